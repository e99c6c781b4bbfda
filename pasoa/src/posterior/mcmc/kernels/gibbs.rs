//! Metropolis within Gibbs: a step along each coordinate in turn.
//!
//! It mixes where parameters are nearly independent but far from normal, as under a sparse prior.
//! A proposal in all of them at once is then almost always wrong in some.

use super::fitted::other_integer;
use super::population::Population;
use super::proposal::Proposal;
use crate::distributions::Transform;
use crate::posterior::smc::target::Target;

/// Half of the steps are shrunk, by up to this factor, for where the other coordinates leave little room.
const MOST_SHRINKAGE: f64 = 300.0;

impl Population<'_> {
    /// The sets of places in `order` that step together. Each coordinate is one. Those of a simplex
    /// are ratios to its last share, so that share moves when they all do.
    pub(crate) fn directions(&self, target: &Target<'_>) -> Vec<Vec<usize>> {
        let mut directions: Vec<Vec<usize>> = self.free().map(|(place, _)| vec![place]).collect();
        for simplex in target.model.prior.simplices() {
            let own =
                self.free().filter(|&(_, column)| simplex.contains(&target.scope.places[column]));
            directions.push(own.map(|(place, _)| place).collect());
        }
        directions.retain(|direction| !direction.is_empty());
        directions
    }

    /// The step is a difference between two other particles, so it is symmetric and has their tails.
    pub(crate) fn step_along(
        &self,
        direction: &[usize],
        target: &Target<'_>,
        mut proposal: Proposal<'_>,
    ) {
        self.start(&mut proposal);
        let Proposal { to, rng, .. } = proposal;
        let column = self.order[direction[0]];
        if let Transform::Integer { cells } = target.scope.coordinates[column].transform {
            to[column].iter_mut().for_each(|z| *z = other_integer(*z, cells, rng));
            return;
        }
        let others = &self.points[direction[0]];
        for lane in 0..to.len() {
            let difference = others[rng.below(others.len())] - others[rng.below(others.len())];
            let step = difference * MOST_SHRINKAGE.powf((2.0 * rng.uniform() - 1.0).min(0.0));
            direction.iter().for_each(|&place| to[self.order[place]][lane] += step);
        }
    }
}
