//! Draws from the posterior as it stands.

use super::criticism::prior_conflict;
use super::sequential::Posterior;
use super::smc::target::Faults;
use super::summary::weighted::Weighted;
use crate::backends::Columns;
use crate::error::Result;
use crate::rng::Seed;
use crate::warning::WarningDetail;

/// Moves learn their proposals from the population, so it has at least this many if it can.
const LEAST_POPULATION: usize = 2048;

impl Posterior {
    /// The parameters whose prior is at odds with the rows.
    pub(crate) fn prior_conflicts(&self) -> Vec<WarningDetail> {
        if self.data.is_empty() {
            return Vec::new();
        }
        let theta = self.resampled(prior_conflict::DRAWS, self.seed.named("conflicts"));
        let draws = Weighted::equal(theta).relabelled(&self.model.parameters);
        prior_conflict::find(&self.model, &self.data, &draws)
    }

    /// θ with its weights.
    pub(crate) fn weighted(&self) -> Weighted {
        let particles = &self.cloud.particles;
        Weighted {
            theta: particles.theta(&self.target(), self.seed.named("untouched")),
            weights: particles.normalised_weights(),
        }
    }

    /// Equally weighted θ, in random order, with repeats.
    pub(crate) fn resampled(&self, count: usize, seed: Seed) -> Columns {
        let particles = &self.cloud.particles;
        let mut lanes = particles.ancestors(count, self.settings.resampling, &mut seed.rng());
        seed.named("order").rng().shuffle(&mut lanes);
        particles.gather(&lanes).theta(&self.target(), seed.named("untouched"))
    }

    /// Equally weighted θ, in random order, moved until they are close to independent.
    pub(crate) fn draws(&self, count: usize, seed: Seed) -> Result<Columns> {
        if self.data.is_empty() {
            return self.model.prior.sample(count, &mut seed.rng());
        }
        if self.is_exact() {
            return Ok(self.resampled(count, seed));
        }
        let target = self.target();
        let size = count.max(self.particles().min(LEAST_POPULATION));
        let mut particles = self.cloud.particles.resample(size, self.settings.resampling, seed);
        let effort = (&self.settings, self.settings.max_moves);
        self.rejuvenator.clone().mix(
            &mut particles,
            &target,
            effort,
            seed.named("moves"),
            &mut Faults::default(),
        );
        let mut lanes: Vec<usize> = (0..size).collect();
        seed.named("order").rng().shuffle(&mut lanes);
        Ok(particles.theta(&target, seed.named("untouched")).select(&lanes[..count]))
    }
}
