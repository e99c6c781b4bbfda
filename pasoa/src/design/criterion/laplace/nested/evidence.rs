//! One inner integral by importance sampling, and with it the surprisal -ln p(θ₀ | data).

use super::modes::Modes;
use super::noise::{CYCLE, Noise};
use super::proposal::Proposal;
use crate::backends::{CHUNK, Columns, slices};
use crate::design::criterion::laplace::integrand::Integrand;
use crate::math::special::ln_add;
use crate::rng::Seed;

/// A lane whose draws all miss its posterior says that the proposal has failed, but not by how much.
const MOST_GAP: f64 = 20.0;

/// For one lane.
pub(super) struct Surprisal {
    /// From the draws alone, the integral's log is too low on average. With θ₀ among them it is too
    /// high (Foster et al., 2020). These are the middle of the two, and the distance between them.
    pub(super) middle: f64,
    pub(super) gap: f64,
    /// A control variate with a mean of 0: the log density at θ₀, less its mean over the posterior.
    pub(super) control: f64,
    /// What the mass that no proposal covers may add.
    pub(super) missed: f64,
    pub(super) is_multimodal: bool,
}

/// A point in each lane.
struct Draw {
    ln_densities: Vec<f64>,
    ln_weights: Vec<f64>,
}

/// By about so many `draws`, around the modes that are found from θ₀ and from the other `starts`.
pub(super) fn surprisals(
    integrand: &Integrand<'_>,
    (truth, starts): (&Columns, &[Columns]),
    draws: usize,
    seed: Seed,
) -> Vec<Surprisal> {
    let first = Proposal::near(integrand, truth.clone());
    let Modes { proposals, missed } = Modes::find(integrand, first, starts);

    let noise = Noise::of(integrand);
    let mut rng = seed.rng();
    let mut sample = Vec::new();
    let mut excess = vec![0.0; CHUNK];
    for round in 0..draws.div_ceil(proposals.len()).next_multiple_of(CYCLE) {
        for (index, proposal) in proposals.iter().enumerate() {
            let (scores, own_excess) = noise.draw(round, &mut rng);
            let (z, ln_own) = proposal.draw(&scores);
            sample.push(Draw::new(integrand, &z, &proposals, (index, ln_own)));
            slices::add_scaled(&mut excess, 1.0, &own_excess);
        }
    }
    let own = Draw::new(integrand, truth, &proposals, (0, proposals[0].ln_density(truth)));

    let count = sample.len() as f64;
    let ln_peaks = proposals[0].precision.ln_peak();
    let of_lane = |lane: usize| {
        let ln_own_weight = own.ln_weights[lane];
        let top = sample.iter().map(|draw| draw.ln_weights[lane]).fold(f64::MIN, f64::max);
        let mut total = 0.0;
        let mut total_fall = 0.0;
        for draw in sample.iter().filter(|draw| draw.ln_weights[lane].is_finite()) {
            let weight = (draw.ln_weights[lane] - top).exp();
            total += weight;
            total_fall += weight * (own.ln_densities[lane] - draw.ln_densities[lane]);
        }
        let ln_total = ln_add(top + total.ln(), ln_own_weight);
        let high = ln_total - (count + 1.0).ln();
        let low = (top + (total / count).ln()).max(high - MOST_GAP);
        let ln_kernel = integrand.kernel.as_ref().map_or(0.0, |kernel| kernel.ln_normaliser(lane));
        // A search that stalled has left the proposal at θ₀, so `high` is no bound. Draws cover only
        // the nearest stretch of a ridge, and the Laplace approximation says how long all of it is.
        let ln_laplace = proposals[0].ln_densities[lane] - ln_peaks[lane];
        let uncovered =
            if proposals[0].has_stalled[lane] { (ln_laplace - high).max(0.0) } else { 0.0 };
        Surprisal {
            middle: high.midpoint(low) + ln_kernel - own.ln_densities[lane],
            gap: high - low,
            // The noise's known mean square takes the draws' own scatter out of the control.
            control: total_fall * (top - ln_total).exp() - 0.5 * excess[lane] / (count + 1.0),
            missed: missed[lane].max(uncovered),
            is_multimodal: proposals.len() > 1,
        }
    };
    (0..CHUNK).map(of_lane).collect()
}

impl Draw {
    /// Weighs `z` against the even mixture of the `proposals`, of which one's log density is `known`.
    fn new(
        integrand: &Integrand<'_>,
        z: &Columns,
        proposals: &[Proposal<'_>],
        (known, mut ln_mixture): (usize, Vec<f64>),
    ) -> Self {
        for (_, other) in proposals.iter().enumerate().filter(|&(index, _)| index != known) {
            for (total, ln_density) in ln_mixture.iter_mut().zip(other.ln_density(z)) {
                *total = ln_add(*total, ln_density.max(f64::NEG_INFINITY));
            }
        }
        slices::subtract(&mut ln_mixture, (proposals.len() as f64).ln());
        let ln_densities = integrand.ln_density(z);
        let mut ln_weights = ln_densities.clone();
        slices::add_scaled(&mut ln_weights, -1.0, &ln_mixture);
        Self { ln_densities, ln_weights }
    }
}
