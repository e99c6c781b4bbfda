//! Metropolis within Gibbs: a step along each coordinate in turn.
//!
//! It mixes where parameters are nearly independent but far from normal, as under a sparse prior.
//! A proposal in all of them at once is then almost always wrong in some.

use super::discrete::other_integer;
use super::kernel::{Kernel, Work};
use super::population::Population;
use super::proposal::Proposal;
use crate::distributions::Transform;
use crate::posterior::smc::target::Target;

/// Half of the steps are shrunk, by up to this factor, for where the other coordinates leave little room.
const MOST_SHRINKAGE: f64 = 300.0;

pub(crate) struct Gibbs;

impl Kernel for Gibbs {
    fn name(&self) -> &'static str {
        "gibbs"
    }

    fn parts(&self, population: &Population<'_>, target: &Target<'_>) -> usize {
        directions(population, target).len()
    }

    /// The step is a difference between two other particles, so it is symmetric and has their tails.
    fn propose(
        &self,
        population: &Population<'_>,
        target: &Target<'_>,
        proposal: &mut Proposal<'_>,
    ) {
        let direction = &directions(population, target)[proposal.part];
        let Proposal { to, rng, .. } = proposal;
        let column = population.order[direction[0]];
        if let Transform::Integer { cells } = target.scope.coordinates[column].transform {
            to[column].iter_mut().for_each(|z| *z = other_integer(*z, cells, rng));
            return;
        }
        let others = &population.points[direction[0]];
        for lane in 0..to.len() {
            let difference = others[rng.below(others.len())] - others[rng.below(others.len())];
            let step = difference * MOST_SHRINKAGE.powf((2.0 * rng.uniform() - 1.0).min(0.0));
            direction.iter().for_each(|&place| to[population.order[place]][lane] += step);
        }
    }

    fn cost(&self, work: &Work, _: f64) -> f64 {
        work.coordinates
            * (work.evaluation + Work::PER_COORDINATE + Work::PER_PAIR * work.coordinates)
    }
}

/// The sets of places in `order` that step together. Each coordinate is one. Those of a simplex
/// are ratios to its last share, so that share moves when they all do.
fn directions(population: &Population<'_>, target: &Target<'_>) -> Vec<Vec<usize>> {
    let mut directions: Vec<Vec<usize>> = population.free().map(|(place, _)| vec![place]).collect();
    for simplex in target.model.prior.simplices() {
        let own =
            population.free().filter(|&(_, column)| simplex.contains(&target.scope.places[column]));
        directions.push(own.map(|(place, _)| place).collect());
    }
    directions.retain(|direction| !direction.is_empty());
    directions
}
