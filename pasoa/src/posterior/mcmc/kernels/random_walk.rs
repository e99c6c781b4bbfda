//! The Gaussian random walk: z + step · L ε, where L L' is the population's covariance.

use super::kernel::Kernel;
use super::population::Population;
use super::proposal::Proposal;
use crate::backends::slices;
use crate::posterior::smc::target::Target;

pub(crate) struct RandomWalk;

impl Kernel for RandomWalk {
    fn name(&self) -> &'static str {
        "random-walk"
    }

    fn propose(&self, population: &Population<'_>, _: &Target<'_>, proposal: &mut Proposal<'_>) {
        let Proposal { from, to, step, rng, scratch, .. } = proposal;
        let whole = population.whole();
        let noise = &mut scratch.noise;
        noise.reshape(from.len(), population.order.len());
        for (place, _) in population.free() {
            rng.fill_normal(&mut noise[place]);
        }
        for (place, column) in population.free() {
            for (source, factor) in whole.row(place).iter().enumerate().skip(population.held) {
                slices::add_scaled(&mut to[column], *step * factor, &noise[source]);
            }
        }
    }
}
