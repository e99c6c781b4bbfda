//! Weighted draws, with their means, quantiles and distances.

use rayon::prelude::*;

use crate::backends::{Columns, slices};
use crate::math::systematic;

/// Draws of θ, with weights that sum to 1.
#[derive(Clone)]
pub(crate) struct Weighted {
    pub(crate) theta: Columns,
    pub(crate) weights: Vec<f64>,
}

impl Weighted {
    pub(crate) fn equal(theta: Columns) -> Self {
        Self { weights: vec![1.0 / theta.len() as f64; theta.len()], theta }
    }

    /// `count` equally weighted draws, evenly spaced in the weight.
    pub(crate) fn thinned(&self, count: usize) -> Self {
        let lanes = Vec::from_iter(systematic(&self.weights, 1.0, count, 0.5));
        Self::equal(self.theta.select(&lanes))
    }

    pub(crate) fn mean(&self) -> Vec<f64> {
        (0..self.theta.width())
            .map(|column| slices::dot(&self.theta[column], &self.weights))
            .collect()
    }

    /// The mean squared distance from `point`, for each scalar.
    pub(crate) fn squared_errors(&self, point: &[f64]) -> Vec<f64> {
        let error = |(column, centre): (usize, &f64)| {
            self.theta[column]
                .iter()
                .zip(&self.weights)
                .map(|(x, weight)| weight * (x - centre).powi(2))
                .sum()
        };
        point.par_iter().enumerate().map(error).collect()
    }

    pub(crate) fn quantiles<const N: usize>(&self, column: usize, levels: [f64; N]) -> [f64; N] {
        levels.map(|level| quantile(&self.theta[column], &self.weights, level))
    }
}

/// The weighted quantile of the `values` at this `level`. Two order statistics of a small subsample
/// nearly always bracket it, and then only the values between those two have to be sorted.
fn quantile(values: &[f64], weights: &[f64], level: f64) -> f64 {
    const SAMPLE: usize = 64;
    let mut sample = Vec::from_iter(values.iter().copied().step_by(values.len().div_ceil(SAMPLE)));
    sample.sort_unstable_by(f64::total_cmp);
    let rank = level * sample.len() as f64;
    let margin = 2.0 + 2.0 * (rank * (1.0 - level)).sqrt();
    let low = if rank > margin { sample[(rank - margin) as usize] } else { f64::NEG_INFINITY };
    let high = sample.get((rank + margin) as usize).copied().unwrap_or(f64::INFINITY);

    let pairs = || values.iter().copied().zip(weights.iter().copied());
    let below: f64 = pairs().map(|(value, weight)| weight * f64::from(value < low)).sum();
    let between = Vec::from_iter(pairs().filter(|(value, _)| (low..=high).contains(value)));
    let weight_between: f64 = between.iter().map(|pair| pair.1).sum();
    if below < level && level <= below + weight_between {
        by_sorting(between, level - below)
    } else {
        by_sorting(pairs().collect(), level)
    }
}

/// The least value at which the weights add up to this `level`. Each of the `pairs` is a value and
/// its weight.
fn by_sorting(mut pairs: Vec<(f64, f64)>, level: f64) -> f64 {
    pairs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut below = 0.0;
    let reached = pairs.iter().find(|(_, weight)| {
        below += weight;
        below >= level
    });
    reached.unwrap_or(&pairs[pairs.len() - 1]).0
}

#[cfg(test)]
mod tests {
    use super::quantile;
    use crate::rng::Rng;

    #[test]
    fn a_quantile_has_its_level_of_the_weight_at_or_below_it() {
        let mut rng = Rng::new(1);
        for (count, tilt) in [(1, 0.0), (7, 1.0), (2048, 0.0), (2048, 0.3), (2048, 5.0)] {
            let values = Vec::from_iter((0..count).map(|_| (30.0 * rng.normal()).round() / 30.0));
            let total: f64 = values.iter().map(|value| (tilt * value).exp()).sum();
            let weights = Vec::from_iter(values.iter().map(|value| (tilt * value).exp() / total));
            for level in [0.001, 0.025, 0.3, 0.501, 0.975] {
                let found = quantile(&values, &weights, level);
                let weight_up_to = |limit: f64| -> f64 {
                    values.iter().zip(&weights).filter(|own| *own.0 <= limit).map(|own| own.1).sum()
                };
                assert!(weight_up_to(found.next_down()) < level && level <= weight_up_to(found));
            }
        }
    }
}
