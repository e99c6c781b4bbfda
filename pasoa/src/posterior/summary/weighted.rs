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
        let mut pairs: Vec<(f64, f64)> =
            self.theta[column].iter().copied().zip(self.weights.iter().copied()).collect();
        levels.map(|level| quantile(&mut pairs, level))
    }
}

/// The least value at which the weights add up to this `level`. Each of the `pairs` is a value and
/// its weight. This is Hoare's selection, which takes much less time than a sort.
fn quantile(mut pairs: &mut [(f64, f64)], mut level: f64) -> f64 {
    loop {
        let (below, &mut (value, weight), above) =
            pairs.select_nth_unstable_by(pairs.len() / 2, |a, b| a.0.total_cmp(&b.0));
        let weight_below: f64 = below.iter().map(|pair| pair.1).sum();
        if level <= weight_below && !below.is_empty() {
            pairs = below;
        } else if level <= weight_below + weight || above.is_empty() {
            return value;
        } else {
            level -= weight_below + weight;
            pairs = above;
        }
    }
}
