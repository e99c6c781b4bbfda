//! What every kind of move reads and writes.

use crate::backends::Columns;
use crate::rng::Rng;

#[derive(Default)]
pub(crate) struct Scratch {
    pub(super) ordered: Columns,
    pub(crate) densities: Columns,
    pub(crate) noise: Columns,
    pub(crate) picks: Vec<usize>,
}

pub(crate) struct Proposal<'a> {
    pub(crate) from: &'a Columns,
    pub(crate) to: &'a mut Columns,
    pub(crate) ln_ratios: &'a mut [f64],
    /// The lanes whose acceptance tunes the step: all, unless the move says otherwise.
    pub(crate) tunes: &'a mut [bool],
    pub(crate) step: f64,
    /// Which of the move's parts this is.
    pub(crate) part: usize,
    pub(crate) rng: &'a mut Rng,
    pub(crate) scratch: &'a mut Scratch,
}
