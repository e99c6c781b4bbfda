//! A Bayesian linear regression of residuals r on some features X, with an unknown scale s:
//!
//! r = s (X β + ε), for standard normal ε, independent normal β, and a prior on s of 1/s.
//!
//! Its Bayes factor against β = 0 keeps its size when a wrong shape has inflated the model's noise.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// The residuals count as having at least this variance. Otherwise the rounding errors of data
/// without noise would be a shape.
const LEAST_VARIANCE: f64 = 0.04;

pub(super) struct Regression {
    /// X'X and X'r.
    gram: DMatrix<f64>,
    products: DVector<f64>,
    /// r'r, with the least variance added.
    squares: f64,
    freedom: f64,
}

/// The posterior of β under one prior.
pub(super) struct RegressionFit {
    pub(super) ln_bayes_factor: f64,
    /// The posterior mean of s β.
    pub(super) coefficients: DVector<f64>,
    /// The estimate of s².
    pub(super) scale_squared: f64,
    prior_sds: DVector<f64>,
    /// The posterior precision of β over its prior sds.
    precision: Cholesky<f64, Dyn>,
}

impl Regression {
    /// The `residuals` have so many degrees of `freedom`.
    pub(super) fn new(features: &DMatrix<f64>, residuals: &DVector<f64>, freedom: usize) -> Self {
        let freedom = freedom as f64;
        Self {
            gram: features.tr_mul(features),
            products: features.tr_mul(residuals),
            squares: residuals.norm_squared() + LEAST_VARIANCE * freedom.max(1.0),
            freedom,
        }
    }

    /// It returns `None` if the features are not numbers.
    pub(super) fn fit(&self, prior_sds: DVector<f64>) -> Option<RegressionFit> {
        let size = prior_sds.len();
        let entry = |i: usize, j: usize| {
            f64::from(i == j) + prior_sds[i] * self.gram[(i, j)] * prior_sds[j]
        };
        let precision = DMatrix::from_fn(size, size, entry).cholesky()?;
        let products = self.products.component_mul(&prior_sds);
        let scores = precision.solve(&products);
        let squares_left = self.squares - scores.dot(&products);
        let ln_fit_ratio = 0.5 * self.freedom * (self.squares / squares_left).ln();
        Some(RegressionFit {
            ln_bayes_factor: ln_fit_ratio - 0.5 * precision.ln_determinant(),
            coefficients: scores.component_mul(&prior_sds),
            scale_squared: squares_left / self.freedom.max(1.0),
            prior_sds,
            precision,
        })
    }
}

impl RegressionFit {
    /// The posterior variance of x'β, at these `features` x.
    pub(super) fn variance(&self, features: &DVector<f64>) -> f64 {
        let scaled = features.component_mul(&self.prior_sds);
        scaled.dot(&self.precision.solve(&scaled))
    }
}
