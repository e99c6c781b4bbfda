//! The language's functions that are formulas in the graph's operations.

use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2};

use super::fault::{Fault, Traced};
use crate::graph::{Expr, Op};

/// Below this, 2Φ - 1 has lost its digits, and three terms of erf's series have them all.
const SMALL: f64 = 0.01;

pub(super) fn tan(x: Expr<'_>) -> Expr<'_> {
    x.map(Op::Sin) / x.map(Op::Cos)
}

/// By the half angle, in whichever form has no cancellation.
pub(super) fn atan2<'g>(y: Expr<'g>, x: Expr<'g>) -> Expr<'g> {
    let radius = (x.square() + y.square()).sqrt();
    let tangent = x.gt(0.0).select(y / (radius + x), (radius - x) / y);
    radius.eq(0.0).select(0.0, 2.0 * tangent.map(Op::Atan))
}

pub(super) fn erf(x: Expr<'_>) -> Expr<'_> {
    let series = FRAC_2_SQRT_PI * x * (1.0 - x.square() * (1.0 / 3.0 - 0.1 * x.square()));
    x.abs().lt(SMALL).select(series, 2.0 * (SQRT_2 * x).normal_cdf() - 1.0)
}

pub(super) fn softmax<'g>(values: &[Expr<'g>]) -> Vec<Expr<'g>> {
    let top = values.iter().copied().fold(values[0], Expr::max).stop();
    let powers: Vec<_> = values.iter().map(|&value| (value - top).exp()).collect();
    let share = 1.0 / top.graph.sum(powers.iter().copied());
    powers.into_iter().map(|power| power * share).collect()
}

/// Linear between the points, and flat beyond them. NaN unless the `xs` rise.
pub(super) fn interpolate<'g>(xs: &[Expr<'g>], ys: &[Expr<'g>], x: Expr<'g>) -> Traced<Expr<'g>> {
    if xs.len() != ys.len() {
        return Err(Fault::new(format!("`interpolate` has {} xs but {} ys", xs.len(), ys.len())));
    }
    let mut value = ys[0];
    for (point, (xs, ys)) in xs.windows(2).zip(ys.windows(2)).enumerate() {
        let rises = xs[1].gt(xs[0]);
        if rises.value() == Some(0.0) {
            let next = point + 1;
            return Err(Fault::new(format!(
                "the xs of `interpolate` must rise, but the one at index {next} does not"
            )));
        }
        let share = ((x - xs[0]) * (1.0 / (xs[1] - xs[0]))).min(1.0);
        value = rises.select(x.lt(xs[0]).select(value, ys[0] + share * (ys[1] - ys[0])), f64::NAN);
    }
    Ok(value)
}

/// The value for the latest of the `times` that is not after `t`. NaN if the times fall.
pub(super) fn hold<'g>(times: &[Expr<'g>], values: &[Expr<'g>], t: Expr<'g>) -> Traced<Expr<'g>> {
    if times.len() != values.len() {
        return Err(Fault::new(format!(
            "`hold` has {} times but {} values",
            times.len(),
            values.len()
        )));
    }
    let mut value = values[0];
    let mut rises = t.graph.constant(1.0);
    for index in 1..times.len() {
        rises = rises.and(times[index].ge(times[index - 1]));
        if rises.value() == Some(0.0) {
            return Err(Fault::new(format!(
                "the times of `hold` must rise, but the one at index {index} does not"
            )));
        }
        value = t.lt(times[index]).select(value, values[index]);
    }
    Ok(rises.select(value, f64::NAN))
}

/// The chance of each category, where a logistic variable at `location` is cut at the `cutpoints`.
pub(super) fn ordered_logistic<'g>(location: Expr<'g>, cutpoints: &[Expr<'g>]) -> Vec<Expr<'g>> {
    let below = |cut: Expr<'g>| (cut - location).sigmoid();
    let above = |cut: Expr<'g>| (location - cut).sigmoid();
    // As a product, a difference of sigmoids keeps its digits in both tails.
    let between = cutpoints
        .windows(2)
        .map(|cuts| above(cuts[0]) * below(cuts[1]) * -(cuts[0] - cuts[1]).map(Op::ExpM1));
    [below(cutpoints[0])]
        .into_iter()
        .chain(between)
        .chain([above(cutpoints[cutpoints.len() - 1])])
        .collect()
}
