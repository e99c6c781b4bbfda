//! Keeps track of the criterion that a search is using.
//!
//! That is the one which it was given, if any. Otherwise it is a direct sum for as long as that
//! resolves the designs, and from then on the PCE bound or, for payoffs, a regression.

use std::sync::Arc;

use super::comparison::Comparison;
use super::race;
use crate::design::criterion::direct::Sample;
use crate::design::criterion::direct::criterion::SumCriterion;
use crate::design::criterion::interface::Criterion;
use crate::design::criterion::pce::criterion::PceCriterion;
use crate::design::criterion::regression::Regression;
use crate::design::problem::Problem;
use crate::design::space::region::Point;
use crate::rng::Seed;

pub(crate) struct Evaluator<'a> {
    pub(crate) problem: Problem<'a>,
    /// While there is such a criterion, it scores everything.
    pub(crate) given: Option<Arc<dyn Criterion + Send + 'a>>,
    sum: Option<SumCriterion<'a>>,
    /// The bound's draws are made on first use.
    bound: Option<PceCriterion<'a>>,
    regression: Option<Regression<'a>>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let Problem { objective, belief, settings, .. } = problem;
        let model = objective.model;
        let options = &settings.options.search;
        let samples = |_| {
            let mut samples = match objective.payoffs {
                Some(payoffs) => Sample::growing_of(payoffs, belief.is_exact()),
                None => Sample::growing(
                    model,
                    &belief.particles,
                    belief.sample(model),
                    options.fewest_summed,
                ),
            };
            let discount = options.particles_per_summed;
            let most = samples[samples.len() - 1].len().next_power_of_two() / discount;
            samples.truncate(samples.partition_point(|sample| sample.len() <= most).max(1));
            samples
        };
        Self::on(problem, objective.direct().map(samples).unwrap_or_default())
    }

    /// An evaluator whose direct sums are over these `samples`, of which the smallest comes first.
    pub(crate) fn on(problem: Problem<'a>, samples: Vec<Arc<Sample>>) -> Self {
        let objective = problem.objective;
        let sum = objective.direct().map(|direct| SumCriterion { objective, direct, samples });
        let regression = objective.payoffs.map(|payoffs| Regression { objective, payoffs });
        Self { problem, given: None, sum, bound: None, regression }
    }

    pub(super) fn uses_sum(&self) -> bool {
        self.given.is_none() && self.sum.is_some()
    }

    pub(super) fn is_saturated(&self) -> bool {
        self.bound.as_ref().is_some_and(PceCriterion::is_saturated)
    }

    /// The criterion for optimisers to follow. It is never the direct sum, which has no gradient.
    pub(crate) fn surrogate(&mut self) -> &dyn Criterion {
        match (&self.given, &self.regression) {
            (Some(given), _) => &**given,
            (_, Some(regression)) => regression,
            _ => self.bound.get_or_insert_with(|| PceCriterion::new(self.problem)),
        }
    }

    /// Races start on the direct sum's second sample from here on, if there is one.
    pub(super) fn drop_smallest_sample(&mut self) {
        if let Some(sum) = self.sum.as_mut().filter(|sum| sum.samples.len() > 1) {
            sum.samples.remove(0);
        }
    }

    /// Fits the bound to a good `point`, unless another criterion takes its place.
    pub(super) fn fit(&mut self, point: &[f64], seed: Seed) {
        let problem = self.problem;
        if self.given.is_none() && self.regression.is_none() {
            let bound = self.bound.get_or_insert_with(|| PceCriterion::new(problem));
            bound.fit(&problem.objective.designs(point), problem.deadline, seed);
        }
    }

    /// The best `wanted` of the `points`, best first. Unless a direct sum scores them, the first
    /// round is on so many `samples`.
    pub(crate) fn race(
        &mut self,
        points: Vec<Point>,
        wanted: usize,
        samples: usize,
        seed: Seed,
    ) -> Vec<Point> {
        let problem = self.problem;
        if let Some(sum) = self.sum.as_ref().filter(|_| self.given.is_none()) {
            match race::run(&problem, sum, points.clone(), wanted, samples, seed) {
                Ok(winners) => return winners,
                Err(_) => self.sum = None,
            }
        }
        let winners = race::run(&problem, self.surrogate(), points, wanted, samples, seed);
        winners.unwrap_or_else(|best_so_far| best_so_far)
    }

    /// The objective at two points on one small sample, which is enough to tell whether they differ.
    pub(crate) fn compare(&mut self, points: [&Point; 2], seed: Seed) -> Option<[f64; 2]> {
        let problem = self.problem;
        let on_sample = |criterion: &dyn Criterion, number: usize| {
            let comparison = Comparison::new(&problem, criterion, number..number + 1, seed);
            Some([comparison.mean(points[0])?, comparison.mean(points[1])?])
        };
        let sum = self.sum.as_ref().filter(|_| self.given.is_none());
        // The smallest sample is too rough for this.
        if let Some(values) = sum.and_then(|sum| on_sample(sum, usize::from(sum.samples.len() > 1)))
        {
            return Some(values);
        }
        if self.bound.is_none() {
            self.fit(points[0], seed);
        }
        on_sample(self.surrogate(), 0)
    }
}
