//! Differential evolution (ter Braak, 2006): a step by a multiple of the difference of two other particles.

use super::kernel::Kernel;
use super::population::Population;
use super::proposal::Proposal;
use crate::posterior::smc::target::Target;

/// Of so many difference moves, the first few are whole, which jumps between modes.
const DIFFERENCES: usize = 64;
const WHOLE_DIFFERENCES: usize = 8;
/// The rest are about one of these times the tuned step.
const MULTIPLES: [f64; 4] = [0.1, 0.4, 1.0, 2.0];

pub(crate) struct DifferentialEvolution;

impl Kernel for DifferentialEvolution {
    fn name(&self) -> &'static str {
        "differential-evolution"
    }

    fn propose(&self, population: &Population<'_>, _: &Target<'_>, proposal: &mut Proposal<'_>) {
        let Proposal { to, step, rng, .. } = proposal;
        for lane in 0..to.len() {
            let first = rng.below(population.points.len());
            let second = rng.below(population.points.len());
            let multiple = match rng.below(DIFFERENCES) {
                0..WHOLE_DIFFERENCES => 1.0,
                choice => *step * MULTIPLES[choice % MULTIPLES.len()] * (0.5 + rng.uniform()),
            };
            for (place, column) in population.free() {
                let others = &population.points[place];
                to[column][lane] += multiple * (others[first] - others[second]);
            }
        }
    }
}
