//! The particles' weights, and how a rise in λ changes them.

use rayon::prelude::*;

use super::particles::{BLOCK, GRAIN, Particles};
use super::target::Cached;
use crate::backends::{Columns, WeightSums, slices};

impl Particles {
    /// The weights as they would be after raising λ by `step`.
    pub(crate) fn weights(&self, step: f64) -> WeightSums {
        let sums = self.blocks.par_iter().with_min_len(GRAIN).map(|block| {
            let logs = &mut [0.0; BLOCK][..block.len()];
            stepped(block, step, logs);
            WeightSums::of(logs)
        });
        sums.collect::<Vec<_>>().into_iter().fold(WeightSums::EMPTY, WeightSums::merge)
    }

    /// Raises λ by `step`, and returns the gain in log evidence and the new effective sample size.
    pub(crate) fn reweight(&mut self, step: f64) -> (f64, f64) {
        let before = self.weights(0.0).ln_sum();
        let sums = self.weights(step);
        let after = sums.ln_sum();
        self.blocks.par_iter_mut().with_min_len(GRAIN).for_each(|block| {
            let logs = &mut [0.0; BLOCK][..block.len()];
            stepped(block, step, logs);
            Cached::LnWeight
                .of_mut(block)
                .iter_mut()
                .zip(logs)
                .for_each(|(weight, log)| *weight = *log - after);
        });
        (after - before, sums.ess())
    }

    pub(crate) fn normalised_weights(&self) -> Vec<f64> {
        let total = self.weights(0.0).ln_sum();
        let mut weights = vec![0.0; self.len()];
        weights.par_chunks_mut(BLOCK).zip(&self.blocks).with_min_len(GRAIN).for_each(
            |(weights, block)| {
                weights
                    .iter_mut()
                    .zip(Cached::LnWeight.of(block))
                    .for_each(|(weight, log)| *weight = log - total);
                slices::exp(weights);
            },
        );
        weights
    }

    /// The weighted mean log likelihood of the newest row.
    pub(crate) fn mean_newest(&self) -> f64 {
        let weights = self.normalised_weights();
        let parts = weights.par_chunks(BLOCK).zip(&self.blocks).with_min_len(GRAIN).map(
            |(weights, block)| {
                weights
                    .iter()
                    .zip(Cached::Newest.of(block))
                    .map(|(&weight, newest)| if weight > 0.0 { weight * newest } else { 0.0 })
                    .sum()
            },
        );
        parts.collect::<Vec<f64>>().iter().sum()
    }
}

fn stepped(block: &Columns, step: f64, logs: &mut [f64]) {
    logs.copy_from_slice(Cached::LnWeight.of(block));
    if step > 0.0 {
        logs.iter_mut()
            .zip(Cached::Newest.of(block))
            .for_each(|(log, newest)| *log += step * newest);
    }
}
