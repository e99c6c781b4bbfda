//! One figure, over many rollouts.

use serde::Serialize;

use crate::math::mean_and_error;

/// A figure over the rollouts in which it is finite.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Statistic {
    /// Its mean.
    pub mean: f64,
    /// Its median.
    pub median: f64,
    /// The standard error of the mean, which is NaN for one rollout.
    pub standard_error: f64,
    /// How many rollouts count.
    pub count: usize,
}

impl Statistic {
    pub(crate) fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let mut values: Vec<f64> = values.collect();
        values.sort_by(f64::total_cmp);
        let (mean, standard_error) = mean_and_error(&values);
        let count = values.len();
        (count > 0).then(|| Self {
            mean,
            median: 0.5 * (values[count / 2] + values[(count - 1) / 2]),
            standard_error,
            count,
        })
    }
}
