//! The bound for a likelihood in ordinary Rust, which takes a call for every pair.

use std::sync::Arc;

use super::gains::{Estimate, Gains};
use crate::backends::pairs::{OWN, WEIGHT};
use crate::backends::{Columns, slices};
use crate::design::criterion::minibatch::Minibatch;
use crate::model::Likelihood;
use crate::rng::Rng;

pub(super) struct ByHand {
    pub(super) likelihood: Arc<dyn Likelihood>,
    /// The scalars in one design.
    pub(super) width: usize,
    /// How many of the first designs count.
    pub(super) counted: usize,
}

/// Predictions or observations, one for each design of the batch.
type Batch = Vec<Vec<f64>>;

impl ByHand {
    pub(super) fn estimate(&self, minibatch: &Minibatch, designs: &[f64]) -> Estimate {
        let parameters = minibatch.draws.width();
        let predict = |theta: &[f64]| -> Batch {
            designs
                .chunks(self.width)
                .take(self.counted)
                .map(|design| self.likelihood.predict(theta, design))
                .collect()
        };
        let others: Vec<Batch> =
            (0..minibatch.draws.len()).map(|lane| predict(&minibatch.draws.lane(lane))).collect();
        let mut rows = Columns::from_fn(minibatch.rows.len(), WEIGHT + 1, |_, _| 1.0);
        let mut simulated = Vec::new();
        for row in 0..rows.len() {
            let lane = minibatch.rows.lane(row);
            let predictions = predict(&lane[..parameters]);
            let mut rng = Rng::new(lane[parameters].to_bits());
            let observations: Batch = predictions
                .iter()
                .map(|prediction| self.likelihood.simulate(prediction, &mut rng))
                .collect();
            rows[OWN][row] = self.ln_density(&predictions, &observations);
            simulated.push(observations);
        }
        Gains::default().estimate(minibatch, &rows, 1, |part, sums| {
            for row in part.rows {
                sums[row] =
                    self.sum_ratios(&others[part.draws.clone()], &simulated[row], rows[OWN][row]);
            }
        })
    }

    fn ln_density(&self, predictions: &Batch, observations: &Batch) -> f64 {
        let pairs = predictions.iter().zip(observations);
        pairs.map(|(prediction, y)| self.likelihood.log_density(prediction, y)).sum()
    }

    /// Sₙ, for `observations` whose log likelihood under θ₀ is `own`.
    fn sum_ratios(&self, others: &[Batch], observations: &Batch, own: f64) -> f64 {
        if !own.is_finite() {
            return f64::NAN;
        }
        let mut ratios: Vec<f64> =
            others.iter().map(|other| self.ln_density(other, observations) - own).collect();
        slices::exp(&mut ratios);
        ratios.iter().filter(|ratio| ratio.is_finite()).sum()
    }
}
