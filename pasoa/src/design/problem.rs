//! What every stage of a design search works with.

use super::deadline::Deadline;
use super::objective::Objective;
use super::pool::Pool;
use crate::rng::Seed;
use crate::settings::Settings;

/// How many candidates a round passes on.
pub(super) const ELITE: usize = 4;
/// L grows while θ₀ holds more than this share of the bound's denominator.
const SATURATED: f64 = 0.3;

pub(crate) struct Problem<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) pool: &'a mut Pool,
    pub(crate) settings: &'a Settings,
    pub(crate) deadline: Deadline,
}

impl Problem<'_> {
    /// The bound can't pass ln(L + 1), and near there it no longer tells designs apart.
    /// So L grows until a good point is well below that.
    pub(super) fn fit_contrastive(&mut self, point: &[f64], seed: Seed) {
        let bound = self.objective.bound;
        let designs = self.objective.designs(point);
        let most = self.settings.max_pce_contrastive * bound.contrastive_factor();
        while !self.deadline.passed() {
            let estimate = bound.estimate(&self.pool.minibatch(bound, seed), &designs, None);
            if !(estimate.saturation > SATURATED && self.pool.widen(most)) {
                return;
            }
        }
    }
}
