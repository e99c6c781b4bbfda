//! The randomised quantile residual of a value (Dunn and Smyth, 1996), found by simulation.
//!
//! It is Φ⁻¹(u), for u uniform between P(Y < y) and P(Y ≤ y). If y follows the distribution, it is
//! standard normal, whether y is continuous, discrete or censored.

use std::f64::consts::TAU;

use crate::backends::Columns;
use crate::math::special::{normal_cdf, normal_quantile};
use crate::model::{Compiled, Source};
use crate::rng::Rng;

/// A grid of normal scores has this many points and this spacing, so it reaches 8 sds each way.
const GRID_POINTS: usize = 64;
const GRID_STEP: f64 = 0.25;
const RANDOM_DRAWS: usize = 256;
/// A value's spread is measured between the quantiles at this normal score and its opposite.
const SPREAD_SCORE: f64 = 1.5;

/// The noise from which a row's replicates are simulated.
#[derive(Clone, Copy)]
pub(super) enum Replicates {
    /// Evenly spaced normal scores. They serve where each value rises with its own score and
    /// depends on no other, and they resolve the far tails.
    Grid,
    /// Independent draws, among which a value's rank is uniform for any model.
    Random,
}

/// Where one value lies among its replicates.
pub(super) struct Located {
    pub(super) residual: f64,
    /// The value less the median of its replicates.
    pub(super) gap: f64,
    /// About the standard deviation of the replicates.
    pub(super) spread: f64,
}

impl Replicates {
    pub(super) fn of(model: &Compiled) -> Self {
        let Source::Traced(likelihood) = &model.source else { return Self::Random };
        let has_joint_draws = likelihood.sites.iter().any(|site| site.values.len() > 1);
        let are_linked = likelihood.is_mixture() || likelihood.is_chained() || has_joint_draws;
        if are_linked { Self::Random } else { Self::Grid }
    }

    pub(super) fn count(self) -> usize {
        match self {
            Self::Grid => GRID_POINTS,
            Self::Random => RANDOM_DRAWS,
        }
    }

    /// The noise for a row with so many `values`. A grid is shifted by `offset`, which is uniform
    /// between 0 and 1, so that its rounding errors have no bias.
    pub(super) fn noise(self, values: usize, offset: f64, rng: &mut Rng) -> Columns {
        match self {
            Self::Grid => {
                Columns::from_fn(GRID_POINTS, values, |point, _| grid_score(point as f64 + offset))
            }
            Self::Random => rng.normal_columns(RANDOM_DRAWS, values),
        }
    }

    /// Locates a `value` among the `draws` that were simulated with this `offset`. The `uniform`
    /// breaks ties. It returns `None` if the model is undefined for any draw.
    pub(super) fn locate(
        self,
        value: f64,
        draws: &mut [f64],
        [offset, uniform]: [f64; 2],
    ) -> Option<Located> {
        if draws.iter().any(|draw| draw.is_nan()) {
            return None;
        }
        draws.sort_unstable_by(f64::total_cmp);
        let below = draws.partition_point(|&draw| draw < value) as f64;
        let up_to = draws.partition_point(|&draw| draw <= value) as f64;
        let count = draws.len() as f64;
        let (residual, tail) = match self {
            Self::Grid => {
                let [low, high] = [below, up_to].map(|rank| grid_score(rank + offset - 0.5));
                (normal_between(low, high, uniform), 0.5 * count - SPREAD_SCORE / GRID_STEP)
            }
            Self::Random => {
                let rank = below + uniform * (up_to - below + 1.0);
                (normal_quantile(rank / (count + 1.0)), normal_cdf(-SPREAD_SCORE) * count)
            }
        };
        let width = draws[draws.len() - 1 - tail as usize] - draws[tail as usize];
        let gap = value - draws[draws.len() / 2];
        Some(Located { residual, gap, spread: width / (2.0 * SPREAD_SCORE) })
    }
}

/// Moves an angle and its `draws` to within half a turn of the middle draw, and returns the angle.
pub(super) fn unwrap(angle: f64, draws: &mut [f64]) -> f64 {
    let centre = draws[draws.len() / 2];
    let unwrapped = |own: f64| own - TAU * ((own - centre) / TAU).round();
    draws.iter_mut().for_each(|draw| *draw = unwrapped(*draw));
    unwrapped(angle)
}

fn grid_score(point: f64) -> f64 {
    (point - 0.5 * GRID_POINTS as f64) * GRID_STEP
}

/// The quantile of a standard normal that is truncated to a range. It works in the lower tail,
/// where probabilities keep their digits.
fn normal_between(low: f64, high: f64, uniform: f64) -> f64 {
    if low == high {
        return low;
    }
    if low + high > 0.0 {
        return -normal_between(-high, -low, 1.0 - uniform);
    }
    let start = normal_cdf(low);
    normal_quantile(start + uniform * (normal_cdf(high) - start))
}
