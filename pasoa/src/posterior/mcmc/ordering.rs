//! The coordinates that moves may change, and the shapes that are fitted to them.

use rayon::prelude::*;

use super::kernels::population::Population;
use crate::backends::Columns;
use crate::model::Scope;
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::smc::particles::{BLOCK, Particles, thinned};
use crate::settings::Kernel;

/// A stage's first mixture is fitted to this many particles, with a component for each so many.
pub(super) const FIT_POINTS: usize = 1024;
const POINTS_PER_PIECE: usize = 160;
/// The fewest and the most components, and the steps that fit them.
const PIECES: [usize; 2] = [2, 8];
const EM_STEPS: usize = 2;
/// With many coordinates, a fit takes this many particles for each entry of a covariance.
const POINTS_PER_ENTRY: usize = 8;

/// The order in which proposals see the coordinates.
#[derive(Clone)]
pub(crate) struct Ordering {
    /// The targets' coordinates, then the others, and the prior's width along each.
    pub(crate) order: Vec<usize>,
    pub(crate) widths: Vec<f64>,
    /// How many of `order` stay fixed.
    pub(crate) held: usize,
}

impl Ordering {
    pub(crate) fn new(scope: &Scope, widths: &[f64], hold_targets: bool) -> Self {
        let mut order: Vec<usize> = (0..scope.len()).collect();
        order.sort_by_key(|&column| !scope.coordinates[column].target);
        let targets = scope.coordinates.iter().filter(|coordinate| coordinate.target).count();
        Self {
            widths: order.iter().map(|&column| widths[column]).collect(),
            held: if hold_targets { targets } else { 0 },
            order,
        }
    }

    /// `effort` doubles the mixture's size, for a population that a smaller one did not mix.
    fn population(
        &self,
        (number, sample): (usize, &Columns),
        kernel: Kernel,
        effort: u32,
    ) -> Population<'_> {
        let points = sample.columns(&self.order);
        let pieces = if kernel == Kernel::Mixture {
            (sample.len() / POINTS_PER_PIECE).clamp(PIECES[0], PIECES[1]) << effort
        } else {
            1
        };
        let mixture = Mixture::fit(&points, &self.widths, pieces, EM_STEPS << effort);
        let Self { order, widths, held, .. } = self;
        Population { order, held: *held, scales: widths, points, mixture, number }
    }

    /// A sample for the even blocks and one for the odd, each from the others. A proposal that is
    /// fitted to the very particles it moves thins out the tails, and biases the evidence.
    pub(super) fn samples(&self, particles: &Particles, effort: u32) -> Vec<Columns> {
        let folds = if particles.len() < 2 * BLOCK { 1 } else { 2 };
        let most = FIT_POINTS.max(POINTS_PER_ENTRY * self.order.len().pow(2)) << effort;
        let others = |fold: usize| particles.blocks.iter().skip(folds - 1 - fold).step_by(folds);
        (0..folds).map(|fold| thinned(others(fold), most)).collect()
    }

    pub(super) fn populations(
        &self,
        particles: &Particles,
        kernel: Kernel,
        effort: u32,
    ) -> Vec<Population<'_>> {
        let samples = self.samples(particles, effort);
        samples
            .par_iter()
            .enumerate()
            .map(|sample| self.population(sample, kernel, effort))
            .collect()
    }
}
