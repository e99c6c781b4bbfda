//! What the sampler needs of a kernel. A new kernel is one file with one `impl` of this trait, and a
//! line in `kernel_set`.

use super::population::Population;
use super::proposal::Proposal;
use crate::backends::Columns;
use crate::posterior::smc::target::Target;

pub(crate) trait Kernel: Sync {
    /// Diagnostics show this name, and the kernel's step size is remembered under it.
    fn name(&self) -> &'static str;

    /// Changes `proposal.to`, which starts where the particles are.
    fn propose(
        &self,
        population: &Population<'_>,
        target: &Target<'_>,
        proposal: &mut Proposal<'_>,
    );

    /// A move may be made of several proposals, each accepted or refused before the next.
    fn parts(&self, _population: &Population<'_>, _target: &Target<'_>) -> usize {
        1
    }

    /// Fits the kernel to the particles before a move. `samples` gives one for each population.
    fn calibrate(&mut self, _samples: &dyn Fn() -> Vec<Columns>) {}

    fn tuning(&self) -> Tuning {
        Tuning::USUAL
    }

    /// Roughly the operations in one particle's move. It counts those and not time, so that a seed
    /// decides which kernels run.
    fn cost(&self, work: &Work, _step: f64) -> f64 {
        work.evaluation + work.overhead() + Work::PER_PAIR * work.coordinates * work.coordinates
    }
}

/// How a kernel's step size follows its acceptance rate.
pub(crate) struct Tuning {
    pub(crate) first: f64,
    pub(crate) largest: f64,
    /// The acceptance rate to aim for.
    pub(crate) goal: f64,
    /// The power of the step size by which the acceptance rate falls.
    pub(crate) sharpness: f64,
}

impl Tuning {
    pub(super) const USUAL: Self = Self { first: 1.0, largest: 10.0, goal: 0.25, sharpness: 1.0 };
}

/// The sizes that a kernel's cost depends on.
pub(crate) struct Work {
    pub(super) coordinates: f64,
    /// The operations in the gradient of the model's log density.
    pub(super) gradient: f64,
    /// Those in the log density itself, and in the proposal that a tempered restart starts from.
    pub(super) evaluation: f64,
}

impl Work {
    /// These two are fitted to profiles of models with 2 to 100 parameters.
    pub(super) const PER_COORDINATE: f64 = 200.0;
    pub(super) const PER_PAIR: f64 = 4.0;

    /// A gradient by reverse mode costs this many densities.
    const PER_GRADIENT: f64 = 4.0;

    pub(crate) fn of(target: &Target<'_>) -> Self {
        let density = target.work() as f64;
        let evaluation = density + target.origin.map_or(0, |origin| origin.work()) as f64;
        let coordinates = target.scope.len() as f64;
        // A call is differentiated in each of its arguments in turn.
        let directions = if target.model.has_calls { coordinates } else { 0.0 };
        Self { coordinates, gradient: (Self::PER_GRADIENT + directions) * density, evaluation }
    }

    /// What a move takes besides evaluating the target.
    pub(super) fn overhead(&self) -> f64 {
        Self::PER_COORDINATE * self.coordinates
    }
}
