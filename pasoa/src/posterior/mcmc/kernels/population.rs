//! What proposals know of the population of particles.

use crate::backends::Columns;
use crate::posterior::approximation::gaussian::Gaussian;
use crate::posterior::approximation::mixture::Mixture;

/// Held coordinates come first in `order`, so that a Cholesky factor changes the others
/// conditionally on them.
pub(crate) struct Population<'a> {
    pub(crate) order: &'a [usize],
    pub(crate) held: usize,
    /// The points and the mixture have their coordinates in `order`.
    pub(crate) points: Columns,
    /// Its last component covers the whole population.
    pub(crate) mixture: Mixture,
    /// Its place among the populations that the blocks of particles take turns with.
    pub(crate) number: usize,
}

impl Population<'_> {
    /// The mean and covariance of the whole population.
    pub(crate) fn whole(&self) -> &Gaussian {
        &self.mixture.components[self.mixture.weights.len() - 1]
    }

    /// Each coordinate that may move, as its place in `order` and its column.
    pub(crate) fn free(&self) -> impl Iterator<Item = (usize, usize)> {
        self.order.iter().copied().enumerate().skip(self.held)
    }
}
