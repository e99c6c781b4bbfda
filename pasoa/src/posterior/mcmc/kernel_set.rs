//! The kernels that are on offer in one stage.

use super::kernels::differential_evolution::DifferentialEvolution;
use super::kernels::discrete::Discrete;
use super::kernels::fitted_mixture::{Independent, Local};
use super::kernels::gibbs::Gibbs;
use super::kernels::hamiltonian::{Hamiltonian, Langevin};
use super::kernels::kernel::{Kernel, Work};
use super::kernels::newton::Newton;
use super::kernels::random_walk::RandomWalk;
use super::ordering::Ordering;
use super::step_sizes::Steps;
use crate::model::{Role, Split};
use crate::options::MoveOptions;
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::smc::target::Target;
use crate::settings;

/// Kernels that take turns, and are judged together.
type Family<'a> = Vec<Box<dyn Kernel + 'a>>;

pub(crate) struct KernelSet<'a> {
    /// Each family, with the turns that it has had.
    families: Vec<(Family<'a>, usize)>,
    work: Work,
}

impl<'a> KernelSet<'a> {
    /// The one family that the `setting` names, with moves for any discrete parameters.
    pub(crate) fn new(setting: settings::Kernel, ordering: &Ordering, target: &Target<'_>) -> Self {
        let mut family: Family<'a> = match setting {
            settings::Kernel::Mixture if ordering.held > 0 => {
                vec![Box::new(Local), Box::new(Local), Box::new(DifferentialEvolution)]
            }
            settings::Kernel::Mixture => vec![
                Box::new(Independent),
                Box::new(Independent),
                Box::new(Local),
                Box::new(Independent),
                Box::new(DifferentialEvolution),
            ],
            settings::Kernel::RandomWalk => vec![Box::new(RandomWalk)],
            settings::Kernel::Population => vec![Box::new(DifferentialEvolution)],
            settings::Kernel::Mala => vec![Box::new(Langevin)],
            settings::Kernel::Hmc => vec![Box::new(Hamiltonian)],
        };
        let free = &ordering.order[ordering.held..];
        if free.iter().any(|&column| target.scope.coordinates[column].role == Role::Discrete) {
            family.insert(1, Box::new(Discrete));
        }
        Self { families: vec![(family, 0)], work: Work::of(target) }
    }

    /// Adds every other kernel that suits the target, whose Gauss-Newton `expansions` these are.
    pub(super) fn widen(
        &mut self,
        target: &Target<'_>,
        expansions: &'a [(Split, Laplace<'a>)],
        options: &MoveOptions,
    ) {
        let mut others: Family<'a> = vec![Box::new(Gibbs)];
        if target.model.has_gradients() {
            others.push(Box::new(Hamiltonian));
        }
        for (split, laplace) in expansions {
            let values = laplace.rows() * target.model.observations.len();
            let is_early = values <= options.early_values * target.scope.len();
            let is_needed = *split == Split::Linear && is_early;
            others.push(Box::new(Newton::new(laplace, *split, is_needed)));
        }
        others.retain(|kernel| !options.left_out.contains(&kernel.name()));
        self.families.extend(others.into_iter().map(|kernel| (vec![kernel], 0)));
    }

    /// Each family's name, and the cost of one of its moves.
    pub(super) fn costs(&self, steps: &Steps) -> Vec<(&'static str, f64)> {
        let first_kernels = self.families.iter().map(|(family, _)| &*family[0]);
        first_kernels.map(|own| (own.name(), own.cost(&self.work, steps.of(own)))).collect()
    }

    /// The kernel whose turn it is in the family at this `place`.
    pub(crate) fn next(&mut self, place: usize) -> &mut (dyn Kernel + 'a) {
        let (family, turns) = &mut self.families[place];
        let turn = *turns % family.len();
        *turns += 1;
        &mut *family[turn]
    }
}
