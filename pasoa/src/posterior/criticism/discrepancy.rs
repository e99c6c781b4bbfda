//! A smooth discrepancy between the model and the truth (Kennedy and O'Hagan, 2001), along one
//! axis that runs from 0 to 1.
//!
//! It is a Gaussian process with a squared exponential covariance, in units of the noise. A few
//! cosines stand for the process, so that a fit takes time in proportion to the rows.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::regression::{Regression, RegressionFit};
use crate::math::special::ln_add;

const COSINES: usize = 12;
/// The cosines are flat at the ends of their interval, so that reaches this far beyond the axis.
const MARGIN: f64 = 0.15;
/// The prior is an even mixture over these correlation lengths and standard deviations.
const LENGTHS: [f64; 2] = [0.08, 0.25];
const AMPLITUDES: [f64; 3] = [0.5, 2.0, 8.0];
/// Coverage is judged for a discrepancy with this correlation length and standard deviation.
const TYPICAL_LENGTH: f64 = 0.15;
const TYPICAL_AMPLITUDE: f64 = 2.0;

fn frequency(cosine: usize) -> f64 {
    PI * cosine as f64 / (1.0 + 2.0 * MARGIN)
}

/// The cosines at one `position`, by Chebyshev's recurrence.
fn cosines(position: f64) -> [f64; COSINES] {
    let first = (frequency(1) * (position + MARGIN)).cos();
    let mut values = [1.0; COSINES];
    values[1] = first;
    for cosine in 2..COSINES {
        values[cosine] = 2.0 * first * values[cosine - 1] - values[cosine - 2];
    }
    values
}

/// The cosines, with a row for each position.
pub(super) fn features(positions: &[f64]) -> DMatrix<f64> {
    let values = positions.iter().flat_map(|&position| cosines(position));
    DMatrix::from_row_iterator(positions.len(), COSINES, values)
}

/// The prior sd of each cosine, from the spectral density of the process.
fn prior_sds(length: f64, amplitude: f64) -> DVector<f64> {
    // Each cosine but the constant one stands for a positive and a negative frequency.
    let multiplicity = |cosine: usize| if cosine == 0 { 1.0 } else { 2.0 };
    let densities =
        DVector::from_fn(COSINES, |cosine, _| (-0.5 * (frequency(cosine) * length).powi(2)).exp());
    let total = densities.sum();
    DVector::from_fn(COSINES, |cosine, _| {
        amplitude * (multiplicity(cosine) * densities[cosine] / total).sqrt()
    })
}

/// The posterior of a discrepancy, given that there is one.
pub(crate) struct Discrepancy {
    /// The fit under each part of the prior.
    fits: Vec<RegressionFit>,
    ln_total: f64,
}

impl Discrepancy {
    /// A smooth curve through `residuals` that lie at these `positions`.
    pub(crate) fn through(positions: &[f64], residuals: &[f64]) -> Self {
        let residuals = DVector::from_column_slice(residuals);
        Self::of(&Regression::new(&features(positions), &residuals, positions.len()))
    }

    /// From a `regression` on the [`features`].
    pub(super) fn of(regression: &Regression) -> Self {
        let priors = LENGTHS
            .into_iter()
            .flat_map(|length| AMPLITUDES.map(|amplitude| prior_sds(length, amplitude)));
        let fits: Vec<RegressionFit> = priors.filter_map(|prior| regression.fit(prior)).collect();
        let ln_total = fits.iter().map(|fit| fit.ln_bayes_factor).fold(f64::NEG_INFINITY, ln_add);
        Self { fits, ln_total }
    }

    /// The evidence for a discrepancy, against none.
    pub(super) fn ln_bayes_factor(&self) -> f64 {
        self.ln_total - ((LENGTHS.len() * AMPLITUDES.len()) as f64).ln()
    }

    fn weighted(&self) -> impl Iterator<Item = (f64, &RegressionFit)> {
        self.fits.iter().map(|fit| ((fit.ln_bayes_factor - self.ln_total).exp(), fit))
    }

    /// The posterior mean of the cosines' coefficients.
    pub(super) fn coefficients(&self) -> DVector<f64> {
        self.weighted().fold(DVector::zeros(COSINES), |total, (weight, fit)| {
            total + weight * &fit.coefficients
        })
    }

    /// The posterior mean and standard deviation at a `position`.
    pub(crate) fn at(&self, position: f64) -> (f64, f64) {
        let features = DVector::from_column_slice(&cosines(position));
        let mean = self.coefficients().dot(&features);
        let variance = |(weight, fit): (f64, &RegressionFit)| {
            let bias = fit.coefficients.dot(&features) - mean;
            weight * (fit.scale_squared * fit.variance(&features) + bias * bias)
        };
        (mean, self.weighted().map(variance).sum::<f64>().sqrt())
    }
}

/// How much room the rows leave for a discrepancy along one axis.
pub(crate) struct Room {
    /// The fit of a typical discrepancy to the rows' positions alone.
    coverage: Option<RegressionFit>,
    /// The coefficients of a discrepancy that the residuals hint at, times its probability.
    hint: DVector<f64>,
}

impl Room {
    /// For rows at these `positions`, and a `suspect` discrepancy with its probability.
    pub(super) fn new(positions: &[f64], suspect: Option<(f64, Discrepancy)>) -> Self {
        let count = positions.len();
        let regression = Regression::new(&features(positions), &DVector::zeros(count), count);
        let hint =
            suspect.map(|(probability, discrepancy)| probability * discrepancy.coefficients());
        Self {
            coverage: regression.fit(prior_sds(TYPICAL_LENGTH, TYPICAL_AMPLITUDE)),
            hint: hint.unwrap_or_else(|| DVector::zeros(COSINES)),
        }
    }

    /// The expected square of the discrepancy at a `position`, in units of the noise.
    pub(crate) fn at(&self, position: f64) -> f64 {
        let features = DVector::from_column_slice(&cosines(position));
        let variance = self.coverage.as_ref().map_or(0.0, |fit| fit.variance(&features));
        variance + self.hint.dot(&features).powi(2)
    }
}
