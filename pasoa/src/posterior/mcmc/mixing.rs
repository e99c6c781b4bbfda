//! Measures the particles' autocorrelation with where they started.

use crate::backends::slices;
use crate::posterior::smc::particles::{BLOCK, Particles};
use crate::posterior::smc::target::Target;

/// How many blocks the mixing is measured on.
const WATCHED_BLOCKS: usize = 16;

/// Values are reined in to this many interquartile ranges from their median.
const FARTHEST: f64 = 5.0;
/// Enough values for a rough median.
const SPREAD_SAMPLE: usize = 64;
/// So many copies of a particle are ordinary, however few particles there are.
const FEW_COPIES: usize = 8;

/// The particles before the moves.
pub(crate) struct Start {
    columns: Vec<Vec<f64>>,
    spreads: Vec<(f64, f64)>,
}

impl Start {
    pub(crate) fn new(particles: &Particles, target: &Target<'_>) -> Self {
        let mut columns = watched(particles, target);
        let spreads: Vec<_> = columns.iter().map(|column| spread(column)).collect();
        squash(&mut columns, &spreads);
        Self { columns, spreads }
    }

    /// The largest correlation with the start, over these `coordinates` and the log density.
    pub(crate) fn autocorrelation(
        &self,
        particles: &Particles,
        target: &Target<'_>,
        coordinates: &[usize],
    ) -> f64 {
        let mut now = watched(particles, target);
        squash(&mut now, &self.spreads);
        let columns = coordinates.iter().copied().chain([particles.dimension()]);
        columns.map(|column| correlation(&self.columns[column], &now[column])).fold(0.0, f64::max)
    }
}

/// Whether over this `share` of the particles are copies of one, to judge by one `coordinate`.
///
/// A heavy particle in a narrow corner is resampled many times, and its copies reject most moves.
/// They are too few to raise the autocorrelation, but enough to shift a tail's quantile.
pub(crate) fn has_clump(particles: &Particles, coordinate: usize, share: f64) -> bool {
    let mut values: Vec<f64> =
        particles.blocks.iter().flat_map(|block| &block[coordinate]).copied().collect();
    let most = FEW_COPIES.max((share * values.len() as f64) as usize);
    // Copies share their last bits, so only values whose last bits are common need to be sorted.
    let mut counts = vec![0; values.len().next_power_of_two()];
    let mask = counts.len() - 1;
    let last_bits = |value: &f64| value.to_bits() as usize & mask;
    values.iter().for_each(|value| counts[last_bits(value)] += 1);
    values.retain(|value| counts[last_bits(value)] > most);
    values.sort_unstable_by(f64::total_cmp);
    values.chunk_by(|a, b| a == b).any(|copies| copies.len() > most)
}

/// The coordinates and the log density of some evenly spaced blocks.
fn watched(particles: &Particles, target: &Target<'_>) -> Vec<Vec<f64>> {
    let size = particles.dimension();
    let mut columns =
        vec![Vec::with_capacity(particles.len().min(WATCHED_BLOCKS * BLOCK)); size + 1];
    for block in particles.blocks.iter().step_by(particles.blocks.len().div_ceil(WATCHED_BLOCKS)) {
        (0..size).for_each(|column| columns[column].extend(&block[column]));
        let densities = &mut [0.0; BLOCK][..block.len()];
        target.add_ln_density(block, 1.0, densities);
        columns[size].extend(&*densities);
    }
    columns
}

/// The median and the interquartile range, which exist for any distribution, from a few of the values.
pub(crate) fn spread(values: &[f64]) -> (f64, f64) {
    let mut sorted: Vec<f64> =
        values.iter().copied().step_by(values.len().div_ceil(SPREAD_SAMPLE)).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let range = sorted[3 * sorted.len() / 4] - sorted[sorted.len() / 4];
    (sorted[sorted.len() / 2], if range > 0.0 { range } else { 1.0 })
}

/// Centres each column and reins in its outliers, so that a few far particles don't decide a correlation.
fn squash(columns: &mut [Vec<f64>], spreads: &[(f64, f64)]) {
    for (column, &(median, range)) in columns.iter_mut().zip(spreads) {
        let low = median - FARTHEST * range;
        let high = median + FARTHEST * range;
        slices::clamp(column, low, high);
        let mean = slices::sum(column) / column.len() as f64;
        slices::subtract(column, mean);
    }
}

/// Of centred values. A column that has not varied at all has nothing to forget.
fn correlation(before: &[f64], after: &[f64]) -> f64 {
    let value = slices::dot(before, after)
        / (slices::dot(before, before) * slices::dot(after, after)).sqrt();
    if value.is_finite() { value } else { 0.0 }
}
