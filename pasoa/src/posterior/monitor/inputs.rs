//! All that a check needs to know of the posterior, besides its particles.

use super::comparison::{CONVINCING, Tolerance};
use crate::model::Role;
use crate::posterior::mcmc::rejuvenation::Rejuvenator;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Failure;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::posterior::smc::tempering::Progress;
use crate::rng::Seed;
use crate::settings::Settings;

/// A model with scales restarts when one particle has this many times the mean weight.
const TOP_HEAVY: f64 = 6.0;

/// The posterior just after a row.
pub(crate) struct MonitorInputs<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) settings: &'a Settings,
    /// The prior's width along each of the particles' coordinates.
    pub(crate) widths: &'a [f64],
    pub(crate) rejuvenator: &'a Rejuvenator,
    pub(crate) rows: usize,
    pub(crate) has_moved: bool,
    /// Whether the row taught so much that it may have revealed a narrow mode.
    pub(crate) wants_mode_search: bool,
    pub(crate) may_restart: bool,
    pub(crate) failure: Option<Failure>,
    /// Whether some particles show that the posterior is improper, so that no restart can help.
    pub(crate) is_futile: &'a (dyn Fn(&Particles) -> bool + Sync),
    pub(crate) progress: Progress<'a>,
    pub(crate) seed: Seed,
}

impl MonitorInputs<'_> {
    /// A likelihood with an unknown scale has no upper bound, so a few particles can come to stand
    /// for the whole neck of a funnel while the ESS is still high.
    pub(super) fn is_top_heavy(&self, cloud: &Cloud) -> bool {
        let has_scales = self.target.scope.coordinates.iter().any(|own| own.role == Role::Scale);
        has_scales && cloud.heaviest() > TOP_HEAVY
    }

    pub(super) fn contradict(&self, sample: &Cloud, cloud: &Cloud) -> bool {
        match sample.ess >= CONVINCING {
            true => !Tolerance::ALARM.holds(sample, cloud, self.target.scope),
            false => Tolerance::ALARM.finds_more(sample, cloud),
        }
    }
}
