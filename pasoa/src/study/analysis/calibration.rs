//! Simulation-based calibration: the truth's ranks are uniform if the posteriors are right.

use std::ops::RangeInclusive;

use serde::Serialize;

/// The ranks within the central 90% interval.
const CENTRAL: RangeInclusive<f64> = 0.05..=0.95;
const SERIES_TERMS: i32 = 99;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Calibration {
    parameter: String,
    /// How often the central 90% interval held the truth.
    coverage: f64,
    /// The Kolmogorov-Smirnov p-value of the ranks.
    uniformity: f64,
}

impl Calibration {
    pub(crate) fn new(parameter: &str, mut ranks: Vec<f64>) -> Self {
        ranks.sort_by(f64::total_cmp);
        let covered = ranks.iter().filter(|rank| CENTRAL.contains(rank)).count();
        Self {
            parameter: parameter.to_owned(),
            coverage: covered as f64 / ranks.len() as f64,
            uniformity: uniformity(&ranks),
        }
    }
}

/// By Kolmogorov's series, with Stephens's correction for small samples.
fn uniformity(sorted: &[f64]) -> f64 {
    let count = sorted.len() as f64;
    let gaps = sorted.iter().enumerate().map(|(i, rank)| (rank - (i as f64 + 0.5) / count).abs());
    let widest = gaps.fold(0.0, f64::max) + 0.5 / count;
    let scaled = widest * (count.sqrt() + 0.12 + 0.11 / count.sqrt());
    let term = |k: i32| -2.0 * (-1.0f64).powi(k) * (-2.0 * (f64::from(k) * scaled).powi(2)).exp();
    (1..=SERIES_TERMS).map(term).sum::<f64>().clamp(0.0, 1.0)
}
