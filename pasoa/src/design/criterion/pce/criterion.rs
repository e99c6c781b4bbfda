//! The PCE bound as a criterion, with minibatches that adapt to how informative the designs are.

use std::cell::RefCell;

use crate::design::criterion::interface::{CommonSample, Criterion, Samples};
use crate::design::criterion::minibatch::Minibatch;
use crate::design::criterion::pool::{Noise, Pool};
use crate::design::deadline::Deadline;
use crate::design::problem::Problem;
use crate::rng::{Rng, Seed};

/// L grows while θ₀ holds more than this share of the bound's denominator.
const GROWTH_SATURATION: f64 = 0.3;
/// If θ₀ still holds this share at the largest L, the bound hardly tells designs apart.
const USELESS_SATURATION: f64 = 0.5;
/// Drawing the pool may use this share of any time that is left.
const POOL_TIME: f64 = 0.4;

thread_local!(static MINIBATCH: RefCell<Minibatch> = RefCell::default());

pub(crate) struct PceCriterion<'a> {
    problem: Problem<'a>,
    pool: Pool,
    /// The share of θ₀ in the denominator, at the designs that were last fitted to.
    saturation: f64,
}

impl<'a> PceCriterion<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let Problem { objective, belief, settings, deadline } = problem;
        let deadline = deadline.share(POOL_TIME);
        let pool =
            Pool::of_belief(belief, &objective, settings, settings.pce_contrastive, deadline);
        Self { problem, pool, saturation: 0.0 }
    }

    pub(crate) fn is_saturated(&self) -> bool {
        self.saturation > USELESS_SATURATION
    }

    /// Fits the minibatches to some good `designs`. The bound can't pass ln(L + 1), and near there
    /// it no longer tells designs apart. So L grows until these designs are well below that.
    pub(crate) fn fit(&mut self, designs: &[f64], deadline: Deadline, seed: Seed) {
        let Problem { objective, settings, .. } = self.problem;
        let bound = objective.bound();
        let most = settings.max_pce_contrastive * bound.contrastive_factor();
        while !deadline.passed() {
            let estimate = objective.information(&self.pool.minibatch(bound, seed), designs);
            // A copy of θ₀ would halve its share, however informative the designs are.
            if !self.pool.is_overdrawn() {
                self.saturation = estimate.saturation;
            }
            if !(estimate.saturation > GROWTH_SATURATION && self.pool.widen(most)) {
                return;
            }
        }
    }
}

impl Criterion for PceCriterion<'_> {
    fn samples(&self) -> Samples {
        Samples::ENDLESS
    }

    fn sample(&self, number: usize, seed: Seed) -> CommonSample<'_> {
        let objective = &self.problem.objective;
        let minibatch = self.pool.minibatch(objective.bound(), seed.at(number));
        let work = objective.bound().work(minibatch.rows.len(), minibatch.draws.len());
        let theta = objective.worth_prefetching(&[&minibatch.rows, &minibatch.draws]);
        let value = move |designs: &[f64]| Some(objective.information(&minibatch, designs).score);
        CommonSample { value: Box::new(value), work, theta }
    }

    fn differentiate(&self, designs: &[f64], rng: &mut Rng, gradient: &mut [f64]) -> Option<f64> {
        let objective = &self.problem.objective;
        let bound = objective.bound();
        let mut minibatch = MINIBATCH.take();
        self.pool.fill(bound, Noise::Independent, rng, &mut minibatch);
        let estimate = bound.estimate(&minibatch, &objective.inputs(designs), Some(gradient));
        MINIBATCH.set(minibatch);
        Some(estimate.score.value())
    }
}
