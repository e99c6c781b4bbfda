//! Tempers in all rows together, from the prior.
//!
//! This path passes through no improper posterior if it ends at a proper one, as the path through
//! the rows one by one may.

use std::sync::Arc;

use super::improper::{Detector, ExactFit};
use super::mcmc::rejuvenation::Rejuvenator;
use super::monitor::check::Monitor;
use super::sequential::Posterior;
use super::smc::cloud::Cloud;
use super::smc::diagnostics::{Failure, Stage};
use super::smc::particles::Particles;
use super::smc::target::{Faults, Target};
use super::smc::tempering::{Patience, Progress, Tempering};
use crate::model::{Data, Row, Scope};
use crate::rng::{Rng, Seed};

/// Particles that owe nothing to the order of the rows.
pub(super) struct FromPrior {
    pub(super) scope: Arc<Scope>,
    pub(super) cloud: Cloud,
    rejuvenator: Rejuvenator,
    pub(super) stages: Vec<Stage>,
    pub(super) failure: Option<Failure>,
    pub(super) faults: Faults,
}

impl FromPrior {
    /// Particles for the `data`, which end with the `newest` row. There are none if no draw of the
    /// prior can give the data.
    pub(super) fn new(
        posterior: &Posterior,
        scope: Arc<Scope>,
        (data, newest): (&Data, &Row),
        progress: Progress<'_>,
        seed: Seed,
    ) -> Option<Self> {
        let Posterior { model, settings, prior_quartiles, exact_fit, .. } = posterior;
        let seed = seed.named("restart");
        let no_rows = Data::default();
        let prior = Target::past(model, &scope, settings.backend, &no_rows);
        let target = Target { newest: Some(data), ..prior };
        let draw = |count: usize, rng: &mut Rng| target.prior_draws(count, rng);
        let mut particles =
            Particles::drawn(&target, settings.particles, seed.named("prior"), draw);
        particles.drop_those_without_prior();
        if particles.weights(f64::MIN_POSITIVE).ess() == 0.0 {
            return None;
        }
        let detector = Detector::new(&target, prior_quartiles, newest, exact_fit.as_ref());
        let mut rejuvenator = Rejuvenator::new(&scope, &posterior.widths(), false);
        let mut faults = Faults::default();
        let mut tempering = Tempering {
            settings,
            patience: Patience::USUAL,
            rejuvenator: &mut rejuvenator,
            faults: &mut faults,
            is_improper: &|particles| detector.find(particles).is_some(),
            progress,
            seed,
        };
        let mut cloud = Cloud::new(particles);
        let (stages, failure) = tempering.run(&mut cloud, target, false);
        cloud.particles.add_newest_to_past();
        Some(Self { scope, cloud, rejuvenator, stages, failure, faults })
    }

    /// Puts these particles in the place of the posterior's.
    pub(super) fn replace(self, posterior: &mut Posterior, exact_fit: Option<ExactFit>) {
        posterior.scope = self.scope;
        posterior.cloud = self.cloud;
        posterior.rejuvenator = self.rejuvenator;
        posterior.monitor = Monitor::default();
        posterior.exact_fit = exact_fit;
    }
}
