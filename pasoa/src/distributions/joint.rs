//! Observations whose values are drawn together: counts that share a total, and correlated normals.
//!
//! Missing values are summed or integrated out, so the rest still count.

use super::contrast::{Contrast, LN_NEVER, Outcome, product};
use super::family::Family;
use super::information::{Information, term};
use super::observed::Observed;
use super::prior::{Prior, cholesky, whitened};
use crate::backends::pairs::Term;
use crate::graph::{Expr, Graph, Op};
use crate::math::Law;

/// The values of one draw. `None` is a missing one.
type Values<'a, 'g> = &'a [Option<Expr<'g>>];

#[derive(Clone, Copy)]
pub(crate) struct Joint<'a, 'g> {
    /// Its arguments are the trials and the probabilities, or the mean and the covariance.
    pub(crate) observed: Observed<'a, 'g>,
    pub(crate) size: usize,
}

impl<'g> Joint<'_, 'g> {
    fn graph(self) -> &'g Graph {
        self.observed.arguments[0].graph
    }

    fn is_normal(self) -> bool {
        self.observed.family == Family::MultivariateNormal
    }

    /// The mean and then the Cholesky factor, of the values at these `places`.
    fn marginal(self, places: &[usize]) -> Vec<Expr<'g>> {
        let (mean, covariance) = self.observed.arguments.split_at(self.size);
        let row = |&i: &usize| places.iter().map(move |&j| covariance[i * self.size + j]);
        let covariance: Vec<_> = places.iter().flat_map(row).collect();
        places.iter().map(|&i| mean[i]).chain(cholesky(&covariance, places.len())).collect()
    }

    fn whole(self) -> Vec<Expr<'g>> {
        self.marginal(&(0..self.size).collect::<Vec<_>>())
    }

    /// NaN for invalid arguments.
    pub(crate) fn ln_density(self, values: Values<'_, 'g>) -> Expr<'g> {
        let graph = self.graph();
        let (places, present) = present(values);
        if present.is_empty() {
            return graph.constant(0.0);
        }
        if self.is_normal() {
            return Prior::MultivariateNormal.ln_density(&present, &self.marginal(&places));
        }
        let trials = self.observed.arguments[0];
        let chances = &self.observed.arguments[1..];
        let category = |count: Expr<'g>, chance: Expr<'g>| {
            count.times(chance.max(0.0).ln()) - (count + 1.0).ln_gamma()
        };
        let counted =
            graph.sum(places.iter().zip(&present).map(|(&i, &count)| category(count, chances[i])));
        // The missing categories are one, which has the rest of the trials.
        let rest = graph.sum((0..self.size).filter(|&i| values[i].is_none()).map(|i| chances[i]));
        let value =
            (trials + 1.0).ln_gamma() + counted + category(trials - graph.sum(present), rest);
        self.observed.valid().select(value, f64::NAN)
    }

    pub(crate) fn draws(self, scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let graph = self.graph();
        if self.is_normal() {
            let whole = self.whole();
            let (mean, factor) = whole.split_at(self.size);
            let draw = |(i, row): (usize, &[Expr<'g>])| {
                mean[i] + graph.sum(row[..=i].iter().zip(scores).map(|(&l, &z)| l * z))
            };
            return factor.chunks(self.size).enumerate().map(draw).collect();
        }
        // Each count is a binomial of the trials that the earlier ones have left.
        let chances = &self.observed.arguments[1..];
        let mut left = self.observed.valid().select(self.observed.arguments[0], f64::NAN);
        let mut counts = Vec::new();
        for (i, &score) in scores[..self.size - 1].iter().enumerate() {
            let share = chances[i] / graph.sum(chances[i..].iter().copied()).max(f64::MIN_POSITIVE);
            counts.push(graph.apply(Op::Quantile(Law::Binomial), &[score, left, share.min(1.0)]));
            left = left - counts[i];
        }
        counts.push(left);
        counts
    }

    /// Each value's mean.
    pub(crate) fn centres(self) -> Vec<Expr<'g>> {
        let a = self.observed.arguments;
        if self.is_normal() {
            a[..self.size].to_vec()
        } else {
            a[1..].iter().map(|&chance| a[0] * chance).collect()
        }
    }

    /// Each value's mean and variance.
    pub(crate) fn moments(self) -> Vec<[Expr<'g>; 2]> {
        let a = self.observed.arguments;
        let moments = |(i, mean): (usize, Expr<'g>)| match self.is_normal() {
            true => [mean, a[self.size + i * (self.size + 1)]],
            false => [mean, mean * (1.0 - a[i + 1])],
        };
        self.centres().into_iter().enumerate().map(moments).collect()
    }

    pub(crate) fn information(self, values: Values<'_, 'g>) -> Vec<Information<'g>> {
        let a = self.observed.arguments;
        let (places, present) = present(values);
        if !self.is_normal() {
            return places.iter().map(|&i| term(a[0] / a[i + 1], a[i + 1])).collect();
        }
        if present.is_empty() {
            return Vec::new();
        }
        let marginal = self.marginal(&places);
        let one = self.graph().constant(1.0);
        let sds = marginal[places.len()..].iter().step_by(places.len() + 1);
        let scores = whitened(&present, &marginal).into_iter().map(|score| term(one, score));
        scores.chain(sds.map(|sd| term(2.0 * one, sd.ln()))).collect()
    }

    /// As [`Observed::expected_information`].
    pub(crate) fn expected_information(self) -> Vec<Information<'g>> {
        let at_means: Vec<_> = self.centres().into_iter().map(|mean| Some(mean.stop())).collect();
        self.information(&at_means)
    }

    /// As [`Observed::outcome`], for a draw that is never enumerated.
    pub(crate) fn outcome(self, scores: &[Expr<'g>], varies: &[bool]) -> Outcome<'g> {
        let draws = self.draws(scores);
        if self.is_normal() {
            let terms = if varies[self.size..].contains(&true) {
                self.quadratic_terms(&draws)
            } else {
                self.whitened_terms(&draws)
            };
            return Outcome { terms, weight: self.graph().constant(1.0) };
        }
        let counts: Vec<_> = draws.into_iter().map(Expr::stop).collect();
        let ln_chance = self.ln_density(&counts.iter().copied().map(Some).collect::<Vec<_>>());
        let logs =
            self.observed.arguments[1..].iter().map(|chance| chance.max(0.0).ln().max(LN_NEVER));
        let terms = counts.into_iter().zip(logs).map(|(count, log)| product(count, log)).collect();
        Outcome { terms, weight: (ln_chance - ln_chance.stop()).exp() }
    }

    /// L⁻¹ `values`, for the covariance's factor L.
    fn solved(self, values: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let mut centred = self.whole();
        centred[..self.size].fill(self.graph().constant(0.0));
        whitened(values, &centred)
    }

    /// Where all θ share the covariance, its factor makes the values independent.
    fn whitened_terms(self, draws: &[Expr<'g>]) -> Vec<Contrast<'g>> {
        let zero = self.graph().constant(0.0);
        let one = self.graph().constant(1.0);
        let means = self.solved(&self.observed.arguments[..self.size]);
        let pairs = self.solved(draws).into_iter().zip(means);
        pairs
            .map(|(x, mean)| Contrast {
                term: Term::Gaussian,
                x,
                weight: one,
                draw: vec![mean, one, zero],
            })
            .collect()
    }

    /// The log density as a polynomial in the values.
    fn quadratic_terms(self, draws: &[Expr<'g>]) -> Vec<Contrast<'g>> {
        let graph = self.graph();
        let dot = |a: &[Expr<'g>], b: &[Expr<'g>]| graph.sum(a.iter().zip(b).map(|(&a, &b)| a * b));
        let unit = |i: usize| -> Vec<_> {
            (0..self.size).map(|j| graph.constant(f64::from(i == j))).collect()
        };
        let columns: Vec<_> = (0..self.size).map(|i| self.solved(&unit(i))).collect();
        let mean = self.solved(&self.observed.arguments[..self.size]);
        let at_zero = self.ln_density(&vec![Some(graph.constant(0.0)); self.size]);
        let mut terms = vec![product(graph.constant(1.0), at_zero)];
        for (i, column) in columns.iter().enumerate() {
            terms.push(product(draws[i], dot(column, &mean)));
            terms.push(product(draws[i].square(), -0.5 * dot(column, column)));
            terms.extend((0..i).map(|j| product(draws[i] * draws[j], -dot(column, &columns[j]))));
        }
        terms
    }
}

/// The places of the values that are not missing, and those values.
fn present<'g>(values: Values<'_, 'g>) -> (Vec<usize>, Vec<Expr<'g>>) {
    values.iter().enumerate().filter_map(|(place, value)| Some((place, (*value)?))).unzip()
}
