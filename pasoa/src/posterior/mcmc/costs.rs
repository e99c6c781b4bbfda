//! What each family of moves costs, for the schedule to weigh against how it mixes.

use super::kernel_choice::Family;
use super::kernel_set::Approximation;
use super::kernels::fitted::Move;
use super::kernels::hamiltonian;
use super::step_sizes::Steps;
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::smc::target::Target;

/// About how many operations a particle's move takes.
pub(crate) struct Costs {
    cycle: f64,
    scan: Option<f64>,
    leap: Option<f64>,
    newtons: Vec<(Family, f64)>,
}

impl Costs {
    /// Unless the kernel `chooses`, only its own cycle is on offer.
    pub(crate) fn new(
        target: &Target<'_>,
        chooses: bool,
        approximations: &[Approximation<'_>],
    ) -> Self {
        // Fitted to profiles of models with 2 to 100 parameters.
        const PER_COORDINATE: f64 = 200.0;
        const PER_PAIR: f64 = 4.0;
        const PER_GRADIENT: f64 = 4.0;
        // A leap's overhead and a Newton move's, beside a plain move's.
        const LEAP_OVERHEAD: f64 = 0.25;
        const NEWTON_OVERHEAD: f64 = 3.0;
        let size = target.scope.len() as f64;
        let density = target.work() as f64;
        let overhead = PER_COORDINATE * size;
        let leap = PER_GRADIENT * density + size * size + LEAP_OVERHEAD * overhead;
        // A trajectory needs a restart's origin only at its end, and a scan at every step.
        let density = density + target.origin.map_or(0, |origin| origin.work()) as f64;
        // It expands once for the way there, and once for the way back.
        let newton = |laplace: &Laplace<'_>| {
            density + NEWTON_OVERHEAD * overhead + 2.0 * laplace.work() as f64
        };
        Self {
            cycle: density + overhead + PER_PAIR * size * size,
            scan: chooses.then_some(size * (density + PER_COORDINATE + PER_PAIR * size)),
            leap: (chooses && target.model.has_gradients()).then_some(leap),
            newtons: approximations
                .iter()
                .map(|(family, laplace)| (*family, newton(laplace)))
                .collect(),
        }
    }

    pub(super) fn of_sweeps(&self, steps: &Steps) -> Vec<(Family, f64)> {
        let gradients = hamiltonian::leaps(steps.of(Move::Hamiltonian)) + 1;
        let mut costs = vec![(Family::Cycle, self.cycle)];
        costs.extend(self.scan.map(|scan| (Family::Gibbs, scan)));
        costs.extend(self.leap.map(|leap| (Family::Hamiltonian, leap * gradients as f64)));
        costs.extend(&self.newtons);
        costs
    }
}
