//! Another value for one discrete parameter, which is picked at random.

use super::kernel::Kernel;
use super::population::Population;
use super::proposal::Proposal;
use crate::distributions::Transform;
use crate::posterior::smc::target::Target;
use crate::rng::Rng;

/// How far a discrete value may jump, if constants don't fix its range.
const UNBOUNDED_REACH: f64 = 8.0;

pub(crate) struct Discrete;

impl Kernel for Discrete {
    fn name(&self) -> &'static str {
        "discrete"
    }

    fn propose(
        &self,
        population: &Population<'_>,
        target: &Target<'_>,
        proposal: &mut Proposal<'_>,
    ) {
        let Proposal { to, rng, .. } = proposal;
        let integers = population.free().filter_map(|(_, column)| {
            match target.scope.coordinates[column].transform {
                Transform::Integer { cells } => Some((column, cells)),
                _ => None,
            }
        });
        let integers: Vec<_> = integers.collect();
        for lane in 0..to.len() {
            let (column, cells) = integers[rng.below(integers.len())];
            to[column][lane] = other_integer(to[column][lane], cells, rng);
        }
    }
}

/// A neighbouring value or any value, wrapping around so that the proposal is symmetric. `cells`
/// has the lowest value and how many there are, where constants fix them.
pub(super) fn other_integer(z: f64, cells: Option<(f64, f64)>, rng: &mut Rng) -> f64 {
    let reach = match rng.below(2) {
        0 => 1.0,
        _ => cells.map_or(UNBOUNDED_REACH, |(_, count)| count - 1.0),
    };
    let moved = z.floor() + (rng.uniform() * reach).ceil() * [-1.0, 1.0][rng.below(2)];
    cells.map_or(moved, |(low, count)| low + (moved - low).rem_euclid(count)) + rng.uniform()
}
