//! The quantiles of a count of successes whose rate is drawn from a Beta.

use super::special::normal_quantile;
use super::tails::Law;

/// With more trials than this, the share of successes is taken as a Beta with its mean and variance.
const MOST_WALKED: f64 = 1e4;

/// The least count whose distribution function reaches this `probability`.
pub(super) fn quantile(probability: f64, trials: f64, [a, b]: [f64; 2]) -> f64 {
    if trials > MOST_WALKED {
        let shrinkage = (trials - 1.0) / (trials + a + b);
        let score = normal_quantile(probability.clamp(1e-16, 1.0 - 1e-16));
        let ln_odds = Law::Beta.quantile(score, a * shrinkage, b * shrinkage);
        return (trials / (1.0 + (-ln_odds).exp())).round();
    }
    // Only ratios of neighbouring chances are used, as they keep their digits for any shapes.
    let ln_ratio =
        |k: f64| ((trials - k) * (k + a)).ln() - ((k + 1.0) * (trials - k - 1.0 + b)).ln();
    let mut logs = vec![0.0];
    for k in 0..trials as usize {
        logs.push(logs[k] + ln_ratio(k as f64));
    }
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    let chances: Vec<f64> = logs.iter().map(|log| (log - top).exp()).collect();
    let mut left = probability * chances.iter().sum::<f64>();
    let reached = chances.iter().position(|chance| {
        left -= chance;
        left <= 0.0 && *chance > 0.0
    });
    reached.map_or(trials, |count| count as f64)
}
