//! Draws particles by their weights.

use rayon::prelude::*;

use super::particles::{BLOCK, GRAIN, Particles};
use super::target::Cached;
use crate::backends::{Columns, slices};
use crate::rng::{Rng, Seed};
use crate::settings::Resampling;

impl Particles {
    /// `count` particle numbers, in order, drawn by weight.
    pub(crate) fn ancestors(&self, count: usize, scheme: Resampling, rng: &mut Rng) -> Vec<usize> {
        ancestors(&self.normalised_weights(), count, scheme, rng)
    }

    /// These particles, equally weighted.
    pub(crate) fn gather(&self, lanes: &[usize]) -> Self {
        let width = self.blocks[0].width();
        let blocks = lanes.par_chunks(BLOCK).with_min_len(GRAIN).map(|lanes| {
            let mut block = Columns::new(lanes.len(), width);
            let mut filled = 0;
            // Sorted ancestors come in long runs from one block.
            for run in lanes.chunk_by(|a, b| a / BLOCK == b / BLOCK) {
                for column in 0..width - 1 {
                    let source = &self.blocks[run[0] / BLOCK][column];
                    block[column][filled..]
                        .iter_mut()
                        .zip(run)
                        .for_each(|(value, lane)| *value = source[lane % BLOCK]);
                }
                filled += run.len();
            }
            block
        });
        Self { blocks: blocks.collect() }
    }

    pub(crate) fn resample(&self, count: usize, scheme: Resampling, seed: Seed) -> Self {
        self.gather(&self.ancestors(count, scheme, &mut seed.rng()))
    }

    /// Resamples a column at a time, so that a large population is never held twice.
    pub(super) fn resample_in_place(&mut self, scheme: Resampling, seed: Seed) {
        let lanes = self.ancestors(self.len(), scheme, &mut seed.rng());
        let mut values = vec![0.0; lanes.len()];
        for column in 0..self.blocks[0].width() - 1 {
            let sources: Vec<&[f64]> = self.blocks.iter().map(|block| &block[column]).collect();
            let picks =
                values.par_chunks_mut(BLOCK).zip(lanes.par_chunks(BLOCK)).with_min_len(GRAIN);
            picks.for_each(|(values, lanes)| {
                for (value, lane) in values.iter_mut().zip(lanes) {
                    *value = sources[lane / BLOCK][lane % BLOCK];
                }
            });
            let blocks =
                self.blocks.par_iter_mut().zip(values.par_chunks(BLOCK)).with_min_len(GRAIN);
            blocks.for_each(|(block, values)| block[column].copy_from_slice(values));
        }
        self.blocks.iter_mut().for_each(|block| Cached::LnWeight.of_mut(block).fill(0.0));
    }
}

/// `count` of them, in order. The `weights` add up to 1.
fn ancestors(weights: &[f64], count: usize, scheme: Resampling, rng: &mut Rng) -> Vec<usize> {
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let offset = rng.uniform();
    let slice = 1.0 / count as f64;
    let seed = Seed(rng.bits());
    // The weight before each block, so that a run of picks can start anywhere.
    let mut before = vec![0.0];
    for block in weights.par_chunks(BLOCK).with_min_len(GRAIN).map(slices::sum).collect::<Vec<_>>()
    {
        before.push(before[before.len() - 1] + block);
    }
    // Each multinomial point depends on the one before it.
    let run = if scheme == Resampling::Multinomial { count } else { GRAIN * BLOCK };
    let mut picks = vec![0; count];
    picks.par_chunks_mut(run).enumerate().for_each(|(index, picks)| {
        let mut rng = seed.at(index).rng();
        let mut point = (index * run) as f64 * slice;
        let block =
            before.partition_point(|&weight| weight <= point).saturating_sub(1).min(last / BLOCK);
        let mut lane = block * BLOCK;
        let mut reached = before[block] + weights[block * BLOCK];
        for (i, pick) in (index * run..).zip(picks) {
            point = match scheme {
                // The least of the uniforms that are still to come.
                Resampling::Multinomial => {
                    1.0 - (1.0 - point) * rng.uniform().powf(1.0 / (count - i) as f64)
                }
                Resampling::Stratified => (i as f64 + rng.uniform()) * slice,
                Resampling::Systematic => (i as f64 + offset) * slice,
            };
            while reached <= point && lane < last {
                lane += 1;
                reached += weights[lane];
            }
            *pick = lane;
        }
    });
    picks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systematic_resampling_of_many_gives_each_its_share() {
        let mut rng = Rng::new(2);
        let mut weights: Vec<f64> = (0..9000)
            .map(|lane| if (3000..4000).contains(&lane) { 0.0 } else { rng.uniform().powi(4) })
            .collect();
        let total = weights.iter().sum::<f64>();
        let mut counts = vec![0.0; weights.len()];
        weights.iter_mut().for_each(|weight| *weight /= total);
        ancestors(&weights, 20_000, Resampling::Systematic, &mut rng)
            .iter()
            .for_each(|&lane| counts[lane] += 1.0);
        assert!(
            counts
                .iter()
                .zip(weights)
                .all(|(count, weight)| (count - 20_000.0 * weight).abs() < 1.0)
        );
    }

    #[test]
    fn every_scheme_is_unbiased_and_skips_dead_particles() {
        let weights = [0.0, 0.07, 0.55, 0.0, 0.38, 0.0];
        let repeats = 4000;
        for scheme in [Resampling::Multinomial, Resampling::Stratified, Resampling::Systematic] {
            let mut rng = Rng::new(1);
            let mut counts = [0.0; 6];
            for _ in 0..repeats {
                ancestors(&weights, 5, scheme, &mut rng)
                    .iter()
                    .for_each(|&lane| counts[lane] += 1.0);
            }
            let draws = f64::from(5 * repeats);
            for (count, weight) in counts.iter().zip(weights) {
                assert!(
                    (count / draws - weight).abs()
                        <= 4.0 * (weight * (1.0 - weight) / draws).sqrt(),
                    "{scheme:?}"
                );
            }
        }
    }
}
