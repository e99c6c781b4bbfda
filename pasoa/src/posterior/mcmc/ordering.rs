//! The coordinates that moves may change, and the shapes that are fitted to them.

use rayon::prelude::*;

use super::kernels::fitted::Move;
use super::kernels::population::Population;
use crate::backends::Columns;
use crate::model::{Role, Scope};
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

    /// The moves that a kernel cycles through.
    pub(super) fn cycle(&self, kernel: Kernel, scope: &Scope) -> Vec<Move> {
        let mut cycle = match kernel {
            Kernel::Mixture if self.held > 0 => vec![Move::Local, Move::Local, Move::Difference],
            Kernel::Mixture => vec![
                Move::Independent,
                Move::Independent,
                Move::Local,
                Move::Independent,
                Move::Difference,
            ],
            Kernel::RandomWalk => vec![Move::Walk],
            Kernel::Population => vec![Move::Difference],
            Kernel::Mala => vec![Move::Langevin],
            Kernel::Hmc => vec![Move::Hamiltonian],
        };
        let free = &self.order[self.held..];
        if free.iter().any(|&column| scope.coordinates[column].role == Role::Discrete) {
            cycle.insert(1, Move::Discrete);
        }
        cycle
    }

    /// `effort` doubles the mixture's size, for a population that a smaller one did not mix.
    pub(crate) fn population(
        &self,
        sample: &Columns,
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
        Population { order, held: *held, scales: widths, points, mixture, newton: None }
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
        samples.par_iter().map(|sample| self.population(sample, kernel, effort)).collect()
    }
}
