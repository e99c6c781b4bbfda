//! The sites' arguments under each way to make a row's unobserved choices, which is a *component*.

use super::site::Site;
use crate::distributions::{Information, ln_sum};
use crate::graph::{Expr, Graph};
use crate::model::data::row::Seen;

/// A component that is less likely than this does not excuse a surprising value.
const LN_PLAUSIBLE: f64 = -10.0;

/// The outputs of `Sites::arguments`, in some graph.
#[derive(Clone)]
pub(crate) struct Components<'a, 'g> {
    pub(crate) sites: &'a [Site],
    pub(crate) outputs: Vec<Expr<'g>>,
    pub(crate) count: usize,
}

impl<'g> Components<'_, 'g> {
    fn graph(&self) -> &'g Graph {
        self.outputs[0].graph
    }

    /// Each one's log chance, and its arguments.
    pub(crate) fn each(&self) -> Vec<(Expr<'g>, &[Expr<'g>])> {
        if self.count == 1 {
            return vec![(self.graph().constant(0.0), &self.outputs)];
        }
        let (arguments, ln_chances) = self.outputs.split_at(self.outputs.len() - self.count);
        ln_chances.iter().copied().zip(arguments.chunks(arguments.len() / self.count)).collect()
    }

    /// Each component's log chance plus its sites' log densities. One that can't occur may have any arguments.
    pub(super) fn ln_joints(
        &self,
        ln_density: impl Fn(&Site, &[Expr<'g>]) -> Expr<'g>,
    ) -> Vec<Expr<'g>> {
        let joint = |(ln_chance, arguments): (Expr<'g>, &[Expr<'g>])| {
            let given = self.graph().sum(self.sites.iter().map(|site| ln_density(site, arguments)));
            ln_chance.eq(f64::NEG_INFINITY).select(ln_chance, ln_chance + given)
        };
        self.each().into_iter().map(joint).collect()
    }

    /// Of `values` that were drawn, and so may lie on a censoring bound.
    pub(crate) fn ln_density_of_draws(&self, values: &[Expr<'g>]) -> Expr<'g> {
        ln_sum(&self.ln_joints(|site, arguments| site.ln_density_of_draws(arguments, values)))
    }

    /// Each component's, weighted by how likely it is to have given a row with this log density.
    pub(crate) fn information(
        &self,
        seen: Seen<'_, 'g>,
        ln_total: Expr<'g>,
    ) -> Vec<Information<'g>> {
        let ln_joints = self.ln_joints(|site, arguments| site.ln_density(arguments, seen));
        let mut terms = Vec::new();
        for ((ln_chance, arguments), ln_joint) in self.each().into_iter().zip(ln_joints) {
            let own = self.sites.iter().flat_map(|site| site.information(arguments, seen));
            if ln_joint.id == ln_total.id {
                return own.collect();
            }
            let share = (ln_joint - ln_total).exp();
            terms.push(Information { weight: share, quantity: ln_chance });
            terms.extend(own.map(|term| Information { weight: share.times(term.weight), ..term }));
        }
        terms
    }

    /// What a row that has not been seen yet will tell, as if it showed its component too.
    pub(crate) fn expected_information(&self) -> Vec<Information<'g>> {
        let mut terms = Vec::new();
        for (ln_chance, arguments) in self.each() {
            let chance = ln_chance.exp();
            let own = self.sites.iter().flat_map(|site| site.expected_information(arguments));
            terms.push(Information { weight: chance, quantity: ln_chance });
            terms.extend(own.map(|term| Information { weight: chance.times(term.weight), ..term }));
        }
        terms
    }

    /// The arguments of the component that a `uniform` falls in, and how far through it that is,
    /// which is uniform again. They are NaN if the chances are invalid.
    pub(super) fn pick(&self, uniform: Expr<'g>) -> (Vec<Expr<'g>>, Expr<'g>) {
        let components = self.each();
        let mut chosen = components[0].1.to_vec();
        let mut rest = uniform;
        let mut below = self.graph().constant(0.0);
        for (ln_chance, arguments) in components {
            let chance = ln_chance.exp();
            let is_reached = uniform.ge(below) * chance.gt(0.0);
            for (chosen, &own) in chosen.iter_mut().zip(arguments) {
                *chosen = is_reached.select(own, *chosen);
            }
            rest = is_reached.select((uniform - below) / chance, rest);
            below = below + chance;
        }
        (
            chosen.into_iter().map(|argument| below.gt(0.0).select(argument, f64::NAN)).collect(),
            rest,
        )
    }

    /// The lowest quantile among the plausible components for a score below 0, and else the highest.
    pub(super) fn furthest_quantiles(&self, scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let signs: Vec<_> = scores.iter().map(|score| score.lt(0.0).select(-1.0, 1.0)).collect();
        let mut furthest = vec![self.graph().constant(f64::NEG_INFINITY); scores.len()];
        for (ln_chance, arguments) in self.each() {
            let draws = self.sites.iter().flat_map(|site| site.draws(arguments, scores));
            for ((furthest, own), &sign) in furthest.iter_mut().zip(draws).zip(&signs) {
                *furthest = ln_chance.gt(LN_PLAUSIBLE).select(furthest.max(sign * own), *furthest);
            }
        }
        furthest.into_iter().zip(signs).map(|(furthest, sign)| sign * furthest).collect()
    }

    /// The mean over the components of what `of` gives for their arguments.
    pub(super) fn average(&self, of: impl Fn(&[Expr<'g>]) -> Vec<Expr<'g>>) -> Vec<Expr<'g>> {
        let weighted = self.each().into_iter().map(|(ln_chance, arguments)| -> Vec<_> {
            of(arguments).into_iter().map(|value| ln_chance.exp().times(value)).collect()
        });
        let add = |sums: Vec<Expr<'g>>, terms: Vec<Expr<'g>>| {
            sums.into_iter().zip(terms).map(|(sum, term)| sum + term).collect()
        };
        weighted.reduce(add).unwrap_or_default()
    }

    /// Each value's mean and then its variance, by the law of total variance.
    pub(super) fn moments(&self) -> Vec<Expr<'g>> {
        let own = |arguments: &[Expr<'g>]| -> Vec<_> {
            self.sites.iter().flat_map(|site| site.moments(arguments)).collect()
        };
        let means = self.average(own);
        self.average(|arguments| {
            let mut moments = own(arguments);
            for (pair, mean) in moments.chunks_mut(2).zip(means.iter().step_by(2)) {
                pair[1] = pair[1] + (pair[0] - *mean).square();
            }
            moments
        })
    }
}
