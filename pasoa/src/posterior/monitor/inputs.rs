//! All that a check needs to know of the posterior, besides its particles.

use crate::posterior::mcmc::rejuvenation::Mover;
use crate::posterior::smc::diagnostics::Trouble;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::posterior::smc::tempering::Progress;
use crate::rng::Seed;
use crate::settings::Settings;

/// The posterior just after a row.
pub(crate) struct Subject<'a> {
    pub(crate) target: Target<'a>,
    pub(crate) settings: &'a Settings,
    /// The prior's.
    pub(crate) widths: &'a [f64],
    pub(crate) mover: &'a Mover,
    pub(crate) rows: usize,
    pub(crate) has_moved: bool,
    /// Whether the row taught so much that it may have revealed a narrow mode.
    pub(crate) wants_scouts: bool,
    pub(crate) may_mend: bool,
    pub(crate) trouble: Option<Trouble>,
    /// See `Tempering`.
    pub(crate) is_futile: &'a (dyn Fn(&Particles) -> bool + Sync),
    pub(crate) progress: Progress<'a>,
    pub(crate) seed: Seed,
}
