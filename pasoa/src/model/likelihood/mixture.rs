//! The distribution of a whole row, at one θ and setting in some graph.
//!
//! It is a mixture over the unobserved choices. In each component, the density is the product of
//! each site's, given the values before it.

use std::borrow::Cow;
use std::ops::Range;

use super::components::Components;
use super::site::Site;
use crate::distributions::{Information, Reading, ln_sum};
use crate::graph::{Expr, Graph, Op, Subgraph};
use crate::model::data::row::Seen;

/// Keeps what is left of a noise off 0 and 1.
const EDGE: f64 = 1e-15;

pub(crate) struct Mixture<'a, 'g> {
    arguments: &'a Subgraph,
    /// See `Sites::stages`.
    stages: &'a [Range<usize>],
    theta: Vec<Expr<'g>>,
    setting: Vec<Expr<'g>>,
    /// Before any value is known.
    start: Components<'a, 'g>,
}

/// A row in which the missing values that are summed over have been filled in.
struct Completion<'g> {
    values: Vec<Expr<'g>>,
    readings: Vec<Reading>,
}

impl<'g> Completion<'g> {
    /// One for each way to fill them in.
    fn all(seen: Seen<'_, 'g>) -> Vec<Self> {
        let mut all = vec![Self { values: seen.values.to_vec(), readings: seen.readings.to_vec() }];
        for summed in seen.summed {
            let filled = |rest: &Self, value: usize| {
                let mut values = rest.values.clone();
                let mut readings = rest.readings.clone();
                values[summed.place] = values[0].graph.constant(value as f64);
                readings[summed.place] = Reading::Exact;
                Self { values, readings }
            };
            let each =
                all.iter().flat_map(|rest| (0..summed.count).map(|value| filled(rest, value)));
            all = each.collect();
        }
        all
    }

    fn seen(&self) -> Seen<'_, 'g> {
        Seen { values: &self.values, readings: &self.readings, summed: &[] }
    }
}

impl<'a, 'g> Mixture<'a, 'g> {
    /// `arguments` is `Sites::arguments` of so many `components`.
    pub(crate) fn new(
        (sites, stages): (&'a [Site], &'a [Range<usize>]),
        (arguments, components): (&'a Subgraph, usize),
        theta: &[Expr<'g>],
        setting: &[Expr<'g>],
    ) -> Self {
        let graph = theta[0].graph;
        let mut shared = setting.to_vec();
        shared.resize(arguments.shared, graph.constant(f64::NAN));
        let outputs = arguments.inline(graph, theta, &shared);
        let start = Components { sites, outputs, count: components };
        Self { arguments, stages, theta: theta.to_vec(), setting: setting.to_vec(), start }
    }

    fn graph(&self) -> &'g Graph {
        self.theta[0].graph
    }

    /// The arguments of the sites that read no earlier value.
    pub(crate) fn start(&self) -> &Components<'a, 'g> {
        &self.start
    }

    /// The arguments of all sites, in a row with these `values`.
    pub(crate) fn given(&self, values: &[Expr<'g>]) -> Cow<'_, Components<'a, 'g>> {
        if self.stages.len() == 1 {
            return Cow::Borrowed(&self.start);
        }
        let shared = [&self.setting[..], values].concat();
        let outputs = self.arguments.inline(self.graph(), &self.theta, &shared);
        Cow::Owned(Components { outputs, ..self.start })
    }

    pub(crate) fn ln_density(&self, seen: Seen<'_, 'g>) -> Expr<'g> {
        let mut ln_joints = Vec::new();
        for completion in Completion::all(seen) {
            let given = self.given(&completion.values);
            ln_joints.extend(given.ln_joints(|site, own| site.ln_density(own, completion.seen())));
        }
        ln_sum(&ln_joints)
    }

    /// Of `values` that were drawn, and so may lie on a censoring bound.
    pub(crate) fn ln_density_of_draws(&self, values: &[Expr<'g>]) -> Expr<'g> {
        self.given(values).ln_density_of_draws(values)
    }

    pub(crate) fn information(&self, seen: Seen<'_, 'g>) -> Vec<Information<'g>> {
        let ln_total = self.ln_density(seen);
        let own = |completion: Completion<'g>| {
            self.given(&completion.values).information(completion.seen(), ln_total)
        };
        Completion::all(seen).into_iter().flat_map(own).collect()
    }

    /// What a row that has not been seen yet will tell, if its earlier values are their medians.
    pub(crate) fn expected_information(&self) -> Vec<Information<'g>> {
        self.given_medians().expected_information()
    }

    /// What a fitted curve shows of each value, if the earlier ones are their medians.
    pub(super) fn centres(&self) -> Vec<Expr<'g>> {
        let sites = self.start.sites;
        self.given_medians()
            .average(|own| sites.iter().flat_map(|site| site.centres(own)).collect())
    }

    pub(super) fn given_medians(&self) -> Cow<'_, Components<'a, 'g>> {
        if self.stages.len() == 1 {
            return Cow::Borrowed(&self.start);
        }
        let zeros = vec![self.graph().constant(0.0); self.arguments.shared - self.setting.len()];
        self.given(&Vec::from_iter(self.draws(&zeros).into_iter().map(Expr::stop)))
    }

    /// The observation for this noise. The first score also picks the component.
    pub(crate) fn draws(&self, scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let uniform = scores[0].normal_cdf();
        let mut scores = scores.to_vec();
        if self.start.count > 1 {
            let (_, rest) = self.start.pick(uniform);
            scores[0] = rest.max(EDGE).min(1.0 - EDGE).map(Op::NormalQuantile);
        }
        self.draws_in_stages(uniform, &scores, |_| false)
    }

    /// The same, with a score of its own to pick the component. A value that is no smooth function of
    /// its noise has its gradient stopped, and the log density of those values comes with them.
    pub(crate) fn draws_with(
        &self,
        choice: Expr<'g>,
        scores: &[Expr<'g>],
    ) -> (Vec<Expr<'g>>, Expr<'g>) {
        let is_rough = |site: &Site| self.start.count > 1 || !site.is_smooth();
        let values = self.draws_in_stages(choice.normal_cdf(), scores, is_rough);
        let given = self.given(&values);
        let zero = self.graph().constant(0.0);
        let ln_joints = given.ln_joints(|site, arguments| match is_rough(site) {
            true => site.ln_density_of_draws(arguments, &values),
            false => zero,
        });
        (values, ln_sum(&ln_joints))
    }

    /// The `uniform` picks the same component at every stage, since no chance reads a value.
    fn draws_in_stages(
        &self,
        uniform: Expr<'g>,
        scores: &[Expr<'g>],
        is_stopped: impl Fn(&Site) -> bool,
    ) -> Vec<Expr<'g>> {
        let mut values = vec![self.graph().constant(f64::NAN); scores.len()];
        for stage in self.stages {
            let given = self.given(&values);
            let arguments = if given.count > 1 { &given.pick(uniform).0 } else { &given.outputs };
            for site in &given.sites[stage.clone()] {
                for (place, draw) in site.values.clone().zip(site.draws(arguments, scores)) {
                    values[place] = if is_stopped(site) { draw.stop() } else { draw };
                }
            }
        }
        values
    }
}
