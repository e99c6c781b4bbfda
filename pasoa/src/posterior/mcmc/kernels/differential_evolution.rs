//! Differential evolution (ter Braak, 2006): a step by a multiple of the difference of two other particles.

use super::kernel::Kernel;
use super::population::Population;
use super::proposal::Proposal;
use crate::posterior::smc::target::Target;

/// Of so many difference moves, the first few are whole, which jumps between modes.
const DIFFERENCES: usize = 64;
const WHOLE_DIFFERENCES: usize = 8;
/// Up to this one, the next are steps on the prior's scale, shrunk by up to so many powers of a
/// factor. Those revive a population that has collapsed.
const LAST_JITTER: usize = 11;
const JITTER_POWERS: usize = 10;
const JITTER_FACTOR: f64 = 0.125;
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
            let (multiple, jitter) = match rng.below(DIFFERENCES) {
                0..WHOLE_DIFFERENCES => (1.0, 0.0),
                WHOLE_DIFFERENCES..=LAST_JITTER => {
                    (0.0, JITTER_FACTOR.powi(rng.below(JITTER_POWERS) as i32))
                }
                choice => {
                    (*step * MULTIPLES[choice % MULTIPLES.len()] * (0.5 + rng.uniform()), 0.0)
                }
            };
            for (place, column) in population.free() {
                let noise = if jitter > 0.0 {
                    jitter * population.scales[place] * rng.normal()
                } else {
                    0.0
                };
                to[column][lane] += multiple
                    * (population.points[place][first] - population.points[place][second])
                    + noise;
            }
        }
    }
}
