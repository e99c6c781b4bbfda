//! All that a check needs to know of the posterior, besides its particles.

use super::diagnostics::Trouble;
use super::moves::Mover;
use super::particles::Particles;
use super::target::Target;
use super::tempering::Progress;
use crate::rng::Seed;
use crate::settings::Settings;

/// The posterior just after a row.
pub(super) struct Subject<'a> {
    pub(super) target: Target<'a>,
    pub(super) settings: &'a Settings,
    /// The prior's.
    pub(super) widths: &'a [f64],
    pub(super) mover: &'a Mover,
    pub(super) rows: usize,
    pub(super) has_moved: bool,
    /// Whether the row taught so much that it may have revealed a narrow mode.
    pub(super) wants_scouts: bool,
    pub(super) may_mend: bool,
    pub(super) trouble: Option<Trouble>,
    /// See [`Tempering`](super::tempering::Tempering).
    pub(super) is_futile: &'a (dyn Fn(&Particles) -> bool + Sync),
    pub(super) progress: Progress<'a>,
    pub(super) seed: Seed,
}
