//! Simulation-based calibration: the truth's ranks are uniform if the posteriors are right.

use std::ops::RangeInclusive;

use serde::Serialize;
use statrs::distribution::Uniform;
use statrs::stats_tests::NaNPolicy;
use statrs::stats_tests::ks_test::{KSOneSampleAlternativeMethod, ks_onesample};

/// The ranks within the central 90% interval.
const CENTRAL: RangeInclusive<f64> = 0.05..=0.95;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Calibration {
    parameter: String,
    /// How often the central 90% interval held the truth.
    coverage: f64,
    /// The Kolmogorov-Smirnov p-value of the ranks.
    uniformity: f64,
}

impl Calibration {
    pub(crate) fn new(parameter: &str, ranks: Vec<f64>) -> Self {
        let covered = ranks.iter().filter(|rank| CENTRAL.contains(rank)).count();
        Self {
            parameter: parameter.to_owned(),
            coverage: covered as f64 / ranks.len() as f64,
            uniformity: uniformity(ranks),
        }
    }
}

/// Twice the exact one-sided p-value, which suits small samples, serves while it is quick to find.
fn uniformity(ranks: Vec<f64>) -> f64 {
    const LARGE_SAMPLE: usize = 100;
    let method = match ranks.len() < LARGE_SAMPLE {
        true => KSOneSampleAlternativeMethod::TwoSidedApproximate,
        false => KSOneSampleAlternativeMethod::TwoSidedAsymptotic,
    };
    let test = ks_onesample(ranks, &Uniform::standard(), method, NaNPolicy::Emit);
    test.map_or(f64::NAN, |(_, p_value)| p_value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The critical values at 5% are 0.409 for 10 ranks, and 1.358 / √n for many.
    #[test]
    fn a_gap_at_the_critical_value_has_a_p_value_of_five_percent() {
        for (count, gap) in [(10, 0.409), (2500, 1.358 / 50.0)] {
            let ranks = (1..=count).map(|rank| (1.0 - gap) * f64::from(rank) / f64::from(count));
            approx::assert_abs_diff_eq!(uniformity(ranks.collect()), 0.05, epsilon = 0.001);
        }
    }
}
