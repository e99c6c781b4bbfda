//! Where the kernels find their numbers, and leave their slopes.

use std::ops::Range;

use super::term::Term;
use crate::backends::columns::Columns;

/// The row column that holds ℓₙ.
pub(crate) const OWN: usize = 0;
/// The row column that holds the row's weight in the bound.
pub(crate) const WEIGHT: usize = 1;
/// Rows lighter than this are not worth their pairs.
pub(crate) const NEGLIGIBLE: f64 = 1e-7;

/// Whether a row is worth its pairs.
#[inline]
pub(crate) fn is_counted(rows: &Columns, row: usize) -> bool {
    rows[WEIGHT][row] > NEGLIGIBLE && rows[OWN][row].is_finite()
}

/// A term, with the row column of its x (w is the next) and the draw column of its a.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placed {
    pub(super) term: Term,
    pub(super) row: usize,
    pub(super) draw: usize,
}

/// Slopes of -Σₙ weightₙ ln(1 + Sₙ) in the columns of the rows and of the draws.
#[derive(Default)]
pub(crate) struct Slopes {
    pub(crate) rows: Columns,
    pub(crate) draws: Columns,
}

/// Which rows meet which draws.
pub(crate) struct Pairs<'a> {
    pub(crate) rows: &'a Columns,
    pub(crate) draws: &'a Columns,
    pub(crate) row_range: Range<usize>,
    /// Starts and ends on a multiple of 16, or at the last draw.
    pub(crate) draw_range: Range<usize>,
    /// What the slopes are multiplied by.
    pub(crate) sign: f64,
}
