//! Means, intervals and distances of weighted draws.

use rayon::prelude::*;
use serde::Serialize;

use super::relabel::{self, Reference};
use crate::backends::{Columns, slices};
use crate::model::Layout;
use crate::warning::{Warning, WarningDetail};

/// The posterior of one scalar parameter.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Marginal {
    /// As in a CSV header: `rho`, `sources[1][0]`.
    pub name: String,
    /// For a `bool`, the probability of `true`.
    pub mean: f64,
    /// The Monte Carlo standard error of the mean: how much it would change with the seed.
    pub mean_error: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The 2.5% quantile.
    pub lower: f64,
    /// The 50% quantile.
    pub median: f64,
    /// The 97.5% quantile.
    pub upper: f64,
}

/// What has been learnt. Exchangeable items are matched across particles, then sorted by their first mean.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// One for each scalar, in the order declared.
    pub parameters: Vec<Marginal>,
    /// ln p(observations | designs).
    pub log_evidence: f64,
    /// The Monte Carlo standard error of that.
    pub log_evidence_error: f64,
    /// The warnings that still stand.
    pub warnings: Vec<Warning>,
    /// The same warnings, with their kinds, rows and parameters.
    pub warning_details: Vec<WarningDetail>,
}

impl Summary {
    /// The scalar of this name.
    pub fn get(&self, name: &str) -> Option<&Marginal> {
        self.parameters.iter().find(|marginal| marginal.name == name)
    }
}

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
    pub(super) fn thinned(&self, count: usize) -> Self {
        let mut lanes = Vec::with_capacity(count);
        let mut reached = 0.0;
        for (lane, weight) in self.weights.iter().enumerate() {
            reached += weight;
            lanes.resize(
                ((reached * count as f64).round() as usize).clamp(lanes.len(), count),
                lane,
            );
        }
        lanes.resize(count, 0);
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

    /// Reorders each draw's exchangeable items to lie closest to `point`.
    #[cfg(feature = "cli")]
    pub(crate) fn align(&mut self, layout: &Layout, point: &[f64]) {
        relabel::align(&mut self.theta, layout, &Reference::at(point));
    }

    /// Reorders them to be likeliest under the means and spreads of `other`.
    pub(crate) fn align_with(&mut self, layout: &Layout, other: &Self) {
        relabel::align(&mut self.theta, layout, &Reference::of(other));
    }

    /// Reorders them to agree with each other.
    pub(crate) fn relabelled(mut self, layout: &Layout) -> Self {
        if let Some(reference) = relabel::consensus(&self, layout) {
            relabel::align(&mut self.theta, layout, &reference);
        }
        self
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

    /// `redundancy` draws are worth one independent draw.
    pub(crate) fn marginals(&self, layout: &Layout, redundancy: f64) -> Vec<Marginal> {
        let mean = self.mean();
        let marginal = |(column, variance): (usize, f64)| {
            let [lower, median, upper] = self.quantiles(column, [0.025, 0.5, 0.975]);
            let shares = self.theta[column].iter().zip(&self.weights);
            let noise: f64 = shares.map(|(x, weight)| (weight * (x - mean[column])).powi(2)).sum();
            Marginal {
                name: layout.names[column].clone(),
                mean: mean[column],
                mean_error: (redundancy * noise).sqrt(),
                sd: variance.sqrt(),
                lower,
                median,
                upper,
            }
        };
        self.squared_errors(&mean).into_par_iter().enumerate().map(marginal).collect()
    }
}
