//! Picks items by their weights, at given points of the cumulative weight.

/// The item at each of the `points`, which rise from 0 to the total of the `weights`. An item
/// without weight is never picked, even if rounding puts a point beyond the total.
pub(crate) fn inverse_cdf(
    weights: &[f64],
    points: impl Iterator<Item = f64>,
) -> impl Iterator<Item = usize> {
    let last = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    let mut item = 0;
    let mut reached = weights[0];
    points.map(move |point| {
        while reached <= point && item < last {
            item += 1;
            reached += weights[item];
        }
        item
    })
}

/// Systematic resampling: `count` evenly spaced picks among `weights` that have this `total`. The
/// `offset` is between 0 and 1.
pub(crate) fn systematic(
    weights: &[f64],
    total: f64,
    count: usize,
    offset: f64,
) -> impl Iterator<Item = usize> {
    let step = total / count as f64;
    inverse_cdf(weights, (0..count).map(move |pick| (pick as f64 + offset) * step))
}
