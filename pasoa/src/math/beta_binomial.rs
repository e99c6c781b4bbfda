//! The quantiles of a count of successes whose rate is drawn from a Beta.

/// The least count whose distribution function reaches this `probability`.
pub(super) fn quantile(probability: f64, trials: f64, [a, b]: [f64; 2]) -> f64 {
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
