//! Unwraps draws of angles, so that their means, sds and quantiles are those on the circle.

use std::f64::consts::TAU;

use super::weighted::Weighted;
use crate::model::Layout;

/// An angle is shown near 0, and not near 2π, if it is within this many sds of it.
const NEAR_ZERO: f64 = 3.0;

/// Puts each angle within half a turn of its value in `point`.
pub(crate) fn unwrap_near(draws: &mut Weighted, layout: &Layout, point: &[f64]) {
    for column in layout.angles() {
        unwrap(&mut draws.theta[column], point[column]);
    }
}

/// Puts each angle within half a turn of its circular mean.
pub(crate) fn unwrapped(mut draws: Weighted, layout: &Layout) -> Weighted {
    for column in layout.angles() {
        let angles = &mut draws.theta[column];
        let mean_of = |wave: fn(f64) -> f64| -> f64 {
            angles.iter().zip(&draws.weights).map(|(&angle, weight)| weight * wave(angle)).sum()
        };
        let sine = mean_of(f64::sin);
        let cosine = mean_of(f64::cos);
        let mean = sine.atan2(cosine);
        let sd = (-2.0 * sine.hypot(cosine).min(1.0).ln()).sqrt();
        // Angles that run from 0 to 2π keep to that range.
        let is_late = mean + NEAR_ZERO * sd < 0.0 && angles.iter().all(|&angle| angle >= 0.0);
        unwrap(angles, if is_late { mean + TAU } else { mean });
    }
    draws
}

fn unwrap(angles: &mut [f64], centre: f64) {
    angles.iter_mut().for_each(|angle| *angle -= TAU * ((*angle - centre) / TAU).round());
}
