//! What every kind of move reads and writes.

use crate::backends::Columns;
use crate::rng::Rng;

#[derive(Default)]
pub(super) struct Scratch {
    pub(super) ordered: Columns,
    pub(super) densities: Columns,
    pub(super) noise: Columns,
    pub(super) picks: Vec<usize>,
}

pub(super) struct Proposal<'a> {
    pub(super) from: &'a Columns,
    pub(super) to: &'a mut Columns,
    pub(super) ln_ratios: &'a mut [f64],
    /// The lanes whose acceptance tunes the step: all, unless the move says otherwise.
    pub(super) tunes: &'a mut [bool],
    pub(super) step: f64,
    pub(super) rng: &'a mut Rng,
    pub(super) scratch: &'a mut Scratch,
}
