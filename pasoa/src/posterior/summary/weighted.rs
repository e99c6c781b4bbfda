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
        let mut sorted: Vec<(f64, f64)> =
            self.theta[column].iter().copied().zip(self.weights.iter().copied()).collect();
        sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut below = 0.0;
        for pair in &mut sorted {
            below += pair.1;
            pair.1 = below;
        }
        levels.map(|level| {
            sorted[sorted.partition_point(|pair| pair.1 < level).min(sorted.len() - 1)].0
        })
    }
}
