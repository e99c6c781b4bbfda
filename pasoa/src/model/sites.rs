//! A traced likelihood: independent sites, given θ, the design and the row's unobserved choices.
//!
//! Each way to make those choices is a *component*, with its own arguments for every site. A row's
//! density is their mixture. With a memory, θ here includes the hidden state, and a design the known.

use super::site::{Seen, Site};
use crate::backends::Function;
use crate::distributions::Information;
use crate::graph::{Expr, Graph, Op};

/// A component that is less likely than this does not excuse a surprising value.
const LN_PLAUSIBLE: f64 = -10.0;
/// Keeps what is left of a noise off 0 and 1.
const EDGE: f64 = 1e-15;

pub(crate) struct Sites {
    pub(crate) sites: Vec<Site>,
    /// The model proper: from θ (lanes) and a design (shared) to the sites' arguments in each
    /// component. If there are several, the log of each one's chance follows.
    pub(crate) arguments: Function,
    pub(crate) components: usize,
    /// Which of those outputs depend on θ, or on the component.
    pub(crate) varies: Vec<bool>,
    /// From θ and noise (lanes) and a design (shared) to the observation.
    pub(crate) sampler: Function,
    /// For a mixture, the same to the furthest of its components' quantiles.
    quantiles: Option<Function>,
    /// From a design to the choices among parameters that it makes.
    pub(super) switches: Function,
    pub(super) widths: [usize; 2],
}

/// The outputs of [`Sites::arguments`], in some graph.
pub(crate) struct Mixture<'a, 'g> {
    sites: &'a [Site],
    outputs: Vec<Expr<'g>>,
    count: usize,
}

impl Sites {
    pub(super) fn new(sites: Vec<Site>, arguments: Function, components: usize) -> Self {
        let widths = [arguments.lanes, arguments.shared];
        let [parameters, designs] = widths;
        let graph = Graph::default();
        let lanes = graph.lanes(0..parameters + sites.last().map_or(0, |site| site.values.end));
        let outputs = arguments.inline(&graph, &lanes, &graph.shared(0..designs));
        let mixture = Mixture { sites: &sites, outputs, count: components };
        let mut varies = arguments.reads(|_| true);
        for (_, own) in mixture.components() {
            for ((varies, own), first) in varies.iter_mut().zip(own).zip(&mixture.outputs) {
                *varies |= own.id != first.id;
            }
        }
        let function =
            |outputs: Vec<Expr<'_>>| Function::new(&graph, lanes.len(), designs, &outputs);
        let scores = &lanes[parameters..];
        Self {
            sampler: function(mixture.draws(scores)),
            quantiles: (components > 1).then(|| function(mixture.furthest_quantiles(scores))),
            switches: arguments.switches().into(),
            varies,
            widths,
            components,
            sites,
            arguments,
        }
    }

    /// For each argument, whether it depends on the known state, which follows so many `designs`.
    pub(super) fn reads_known(&self, designs: usize) -> Vec<bool> {
        self.arguments.reads_shared(|place| place >= designs)
    }

    pub(crate) fn is_mixture(&self) -> bool {
        self.components > 1
    }

    /// From θ and scores (lanes) and a design (shared) to how far each value goes at its score.
    pub(crate) fn quantiles(&self) -> &Function {
        self.quantiles.as_ref().unwrap_or(&self.sampler)
    }

    /// From θ (lanes) and a design (shared) to what a fitted curve shows of each value.
    pub(crate) fn centres(&self) -> Function {
        let [parameters, designs] = self.widths;
        let graph = Graph::default();
        let mixture = self.at(&graph, &graph.lanes(0..parameters), &graph.shared(0..designs));
        Function::new(&graph, parameters, designs, &mixture.centres())
    }

    pub(crate) fn at<'g>(
        &self,
        graph: &'g Graph,
        theta: &[Expr<'g>],
        design: &[Expr<'g>],
    ) -> Mixture<'_, 'g> {
        self.of(self.arguments.inline(graph, theta, design))
    }

    pub(super) fn of<'g>(&self, outputs: Vec<Expr<'g>>) -> Mixture<'_, 'g> {
        Mixture { sites: &self.sites, outputs, count: self.components }
    }

    /// How many arguments a component has.
    pub(super) fn stride(&self) -> usize {
        self.varies.len() / self.components - usize::from(self.is_mixture())
    }
}

impl<'g> Mixture<'_, 'g> {
    fn graph(&self) -> &'g Graph {
        self.outputs[0].graph
    }

    /// Each one's log chance, and its arguments.
    pub(super) fn components(&self) -> Vec<(Expr<'g>, &[Expr<'g>])> {
        if self.count == 1 {
            return vec![(self.graph().constant(0.0), &self.outputs)];
        }
        let (arguments, ln_chances) = self.outputs.split_at(self.outputs.len() - self.count);
        ln_chances.iter().copied().zip(arguments.chunks(arguments.len() / self.count)).collect()
    }

    /// Each component's log chance plus its sites' log densities. One that can't occur may have any arguments.
    fn ln_joints(&self, ln_density: impl Fn(&Site, &[Expr<'g>]) -> Expr<'g>) -> Vec<Expr<'g>> {
        let joint = |(ln_chance, arguments): (Expr<'g>, &[Expr<'g>])| {
            let given = self.graph().sum(self.sites.iter().map(|site| ln_density(site, arguments)));
            ln_chance.eq(f64::NEG_INFINITY).select(ln_chance, ln_chance + given)
        };
        self.components().into_iter().map(joint).collect()
    }

    pub(crate) fn ln_density(&self, seen: Seen<'_, 'g>) -> Expr<'g> {
        ln_sum(&self.ln_joints(|site, arguments| site.ln_density(arguments, seen)))
    }

    /// Of `values` that were drawn, and so may lie on a censoring bound.
    pub(crate) fn ln_density_of_draws(&self, values: &[Expr<'g>]) -> Expr<'g> {
        ln_sum(&self.ln_joints(|site, arguments| site.ln_density_of_draws(arguments, values)))
    }

    /// Each component's, weighted by how likely it is to have given the row.
    pub(super) fn information(&self, seen: Seen<'_, 'g>) -> Vec<Information<'g>> {
        let ln_joints = self.ln_joints(|site, arguments| site.ln_density(arguments, seen));
        let ln_total = ln_sum(&ln_joints);
        let mut terms = Vec::new();
        for ((ln_chance, arguments), ln_joint) in self.components().into_iter().zip(ln_joints) {
            let own = self.sites.iter().flat_map(|site| site.information(arguments, seen));
            if self.count == 1 {
                return own.collect();
            }
            let share = (ln_joint - ln_total).exp();
            terms.push(Information { weight: share, quantity: ln_chance });
            terms.extend(own.map(|term| Information { weight: share.times(term.weight), ..term }));
        }
        terms
    }

    /// What a row that has not been seen yet will tell, as if it showed its component too.
    pub(super) fn expected_information(&self) -> Vec<Information<'g>> {
        let mut terms = Vec::new();
        for (ln_chance, arguments) in self.components() {
            let chance = ln_chance.exp();
            let own = self.sites.iter().flat_map(|site| site.expected_information(arguments));
            terms.push(Information { weight: chance, quantity: ln_chance });
            terms.extend(own.map(|term| Information { weight: chance.times(term.weight), ..term }));
        }
        terms
    }

    /// The observation for this noise. The first score also picks the component.
    fn draws(&self, scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        if self.count == 1 {
            return self.draws_under(&self.outputs, scores);
        }
        let (arguments, rest) = self.pick(scores[0].normal_cdf());
        let first = rest.max(EDGE).min(1.0 - EDGE).map(Op::NormalQuantile);
        self.draws_under(&arguments, &[&[first], &scores[1..]].concat())
    }

    /// The same, with a score of its own to pick the component. A value that is no smooth function of
    /// its noise has its gradient stopped, and the log density of those values comes with them.
    pub(crate) fn draws_with(
        &self,
        choice: Expr<'g>,
        scores: &[Expr<'g>],
    ) -> (Vec<Expr<'g>>, Expr<'g>) {
        if self.count > 1 {
            let values = self.draws_under(&self.pick(choice.normal_cdf()).0, scores);
            let values: Vec<_> = values.into_iter().map(Expr::stop).collect();
            let ln_density = self.ln_density_of_draws(&values);
            return (values, ln_density);
        }
        let mut values = self.draws_under(&self.outputs, scores);
        let mut ln_density = self.graph().constant(0.0);
        for site in self.sites.iter().filter(|site| !site.is_smooth()) {
            values[site.values.clone()].iter_mut().for_each(|value| *value = value.stop());
            ln_density = ln_density + site.ln_density_of_draws(&self.outputs, &values);
        }
        (values, ln_density)
    }

    fn draws_under(&self, arguments: &[Expr<'g>], scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        self.sites.iter().flat_map(|site| site.draws(arguments, scores)).collect()
    }

    /// The arguments of the component that a `uniform` falls in, and how far through it that is,
    /// which is uniform again. They are NaN if the chances are invalid.
    fn pick(&self, uniform: Expr<'g>) -> (Vec<Expr<'g>>, Expr<'g>) {
        let components = self.components();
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
    fn furthest_quantiles(&self, scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let signs: Vec<_> = scores.iter().map(|score| score.lt(0.0).select(-1.0, 1.0)).collect();
        let mut furthest = vec![self.graph().constant(f64::NEG_INFINITY); scores.len()];
        for (ln_chance, arguments) in self.components() {
            for ((furthest, own), &sign) in
                furthest.iter_mut().zip(self.draws_under(arguments, scores)).zip(&signs)
            {
                *furthest = ln_chance.gt(LN_PLAUSIBLE).select(furthest.max(sign * own), *furthest);
            }
        }
        furthest.into_iter().zip(signs).map(|(furthest, sign)| sign * furthest).collect()
    }

    fn centres(&self) -> Vec<Expr<'g>> {
        let weighted = self.components().into_iter().map(|(ln_chance, arguments)| -> Vec<_> {
            let centres = self.sites.iter().flat_map(|site| site.centres(arguments));
            centres.map(|centre| ln_chance.exp().times(centre)).collect()
        });
        let add = |sums: Vec<Expr<'g>>, terms: Vec<Expr<'g>>| {
            sums.into_iter().zip(terms).map(|(sum, term)| sum + term).collect()
        };
        weighted.reduce(add).unwrap_or_default()
    }
}

fn ln_sum<'g>(logs: &[Expr<'g>]) -> Expr<'g> {
    if let [only] = logs {
        return *only;
    }
    let graph = logs[0].graph;
    let top = logs.iter().copied().fold(graph.constant(f64::MIN), Expr::max).stop();
    graph.sum(logs.iter().map(|&log| (log - top).exp())).ln() + top
}
