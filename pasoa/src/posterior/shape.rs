//! What proposals know of the population of particles.

use super::gaussian::Gaussian;
use super::mixture::Mixture;
use super::newton::Newton;
use crate::backends::Columns;

/// Held coordinates come first in `order`, so that a Cholesky factor changes the others
/// conditionally on them.
pub(super) struct Shape<'a> {
    pub(super) order: &'a [usize],
    pub(super) held: usize,
    /// These three are in `order`. The scales are the prior's widths.
    pub(super) scales: &'a [f64],
    pub(super) points: Columns,
    /// Its last component covers the whole population.
    pub(super) mixture: Mixture,
    /// For the Newton move that was last wanted.
    pub(super) newton: Option<Newton<'a>>,
}

impl Shape<'_> {
    /// The mean and covariance of the whole population.
    pub(super) fn whole(&self) -> &Gaussian {
        &self.mixture.components[self.mixture.weights.len() - 1]
    }

    /// Each coordinate that may move, as its place in `order` and its column.
    pub(super) fn free(&self) -> impl Iterator<Item = (usize, usize)> {
        self.order.iter().copied().enumerate().skip(self.held)
    }
}
