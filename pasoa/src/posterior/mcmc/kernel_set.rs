//! The moves that are on offer in one stage, and the shapes that they propose from.

use super::kernel_choice::Family;
use super::kernels::fitted::Move;
use super::kernels::newton::Newton;
use super::kernels::population::Population;
use super::ordering::Ordering;
use crate::model::{Scope, Split};
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::settings::Kernel;

/// A larger mixture is fitted after this many steps, and again each time that the count doubles.
const FIRST_REFIT: usize = 10;
/// It doubles in size at most so many times.
const MAX_EFFORT: u32 = 2;

/// A Gauss-Newton approximation, with the family that moves by it.
pub(crate) type Approximation<'a> = (Family, Laplace<'a>);

/// Those that the target has.
pub(super) fn approximations<'a>(target: &Target<'a>, held: &[usize]) -> Vec<Approximation<'a>> {
    let splits = [(Family::Newton, Split::Smooth), (Family::LinearNewton, Split::Linear)];
    let expand = |(family, split)| Some((family, Laplace::new(target, held, split)?));
    splits.into_iter().filter_map(expand).collect()
}

pub(crate) struct KernelSet<'a> {
    ordering: &'a Ordering,
    kernel: Kernel,
    approximations: &'a [Approximation<'a>],
    /// The kernel's own moves, and how many turns they have had.
    cycle: Vec<Move>,
    turns: usize,
    pub(super) populations: Vec<Population<'a>>,
    effort: u32,
    refit_at: usize,
}

impl<'a> KernelSet<'a> {
    pub(crate) fn new(
        ordering: &'a Ordering,
        kernel: Kernel,
        scope: &Scope,
        approximations: &'a [Approximation<'a>],
        particles: &Particles,
    ) -> Self {
        Self {
            ordering,
            kernel,
            approximations,
            cycle: ordering.cycle(kernel, scope),
            turns: 0,
            populations: ordering.populations(particles, kernel, 0),
            effort: 0,
            refit_at: FIRST_REFIT,
        }
    }

    /// The `family`'s move after so many `sweeps`, with the shapes made ready for it.
    pub(super) fn prepare(&mut self, family: Family, sweeps: usize, particles: &Particles) -> Move {
        if sweeps == self.refit_at {
            self.effort = MAX_EFFORT.min(self.effort + 1);
            self.refit_at *= 2;
            self.populations = self.ordering.populations(particles, self.kernel, self.effort);
        }
        if let Some((_, laplace)) = self.approximations.iter().find(|(own, _)| *own == family) {
            for (population, sample) in
                self.populations.iter_mut().zip(self.ordering.samples(particles, 0))
            {
                population.newton = Some(Newton::new(laplace, &sample));
            }
        }
        match family {
            Family::Cycle => self.next_in_cycle(),
            Family::Gibbs => Move::Gibbs,
            Family::Hamiltonian => Move::Hamiltonian,
            Family::Newton => Move::Newton,
            Family::LinearNewton => Move::LinearNewton,
        }
    }

    fn next_in_cycle(&mut self) -> Move {
        let kind = self.cycle[self.turns % self.cycle.len()];
        self.turns += 1;
        kind
    }
}
