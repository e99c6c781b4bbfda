//! Conditions and formulas that several distributions share.

use std::f64::consts::TAU;

use crate::graph::{Expr, Op};
use crate::math::special::LN_SQRT_2PI;

pub(super) fn positive(x: Expr<'_>) -> Expr<'_> {
    x.gt(0.0) * x.lt(f64::INFINITY)
}

pub(super) fn finite(x: Expr<'_>) -> Expr<'_> {
    x.abs().lt(f64::INFINITY)
}

pub(super) fn whole(x: Expr<'_>) -> Expr<'_> {
    x.eq(x.floor())
}

/// Allows for rounding, so that a computed 1 + 10⁻¹⁶ is still a probability.
pub(super) fn probability(p: Expr<'_>) -> Expr<'_> {
    (p - 0.5).abs().le(0.5 + 1e-12)
}

pub(super) fn probabilities<'g>(all: &[Expr<'g>]) -> Expr<'g> {
    let graph = all[0].graph;
    let total = graph.sum(all.iter().copied());
    graph.all(all.iter().map(|&p| probability(p))) * (total - 1.0).abs().lt(1e-6)
}

/// `options[index]`.
pub(super) fn pick<'g>(index: Expr<'g>, options: &[Expr<'g>]) -> Expr<'g> {
    let rest = options.iter().enumerate().skip(1);
    rest.fold(options[0], |other, (i, &option)| index.eq(i as f64).select(option, other))
}

/// ln(eᵃ + eᵇ), for any number of terms.
pub(crate) fn ln_sum<'g>(logs: &[Expr<'g>]) -> Expr<'g> {
    if let [only] = logs {
        return *only;
    }
    let graph = logs[0].graph;
    let top = logs.iter().copied().fold(graph.constant(f64::MIN), Expr::max).stop();
    graph.sum(logs.iter().map(|&log| (log - top).exp())).ln() + top
}

/// ln(eᵃ - eᵇ), which is -∞ unless a is above b.
pub(super) fn ln_difference<'g>(a: Expr<'g>, b: Expr<'g>) -> Expr<'g> {
    a.gt(b).select(a + (-(b - a).map(Op::ExpM1)).ln(), f64::NEG_INFINITY)
}

/// From here on, a normal tail is taken from its asymptotic series, which is then good to 10⁻¹².
pub(super) const FAR_TAIL: f64 = 30.0;

/// The log of Mills' ratio, P(Z > x) / φ(x). Unlike the tail itself, it is small far out.
pub(super) fn ln_mills(x: Expr<'_>) -> Expr<'_> {
    let near = (-x).map(Op::LnNormalCdf) + 0.5 * x.square() + LN_SQRT_2PI;
    x.lt(FAR_TAIL).select(near, far_ln_mills(x))
}

fn far_ln_mills(x: Expr<'_>) -> Expr<'_> {
    let u = (1.0 / x).square();
    (u * (u * (3.0 + u * (105.0 * u - 15.0)) - 1.0)).ln_1p() - x.ln()
}

/// The normal score below which lies a probability with this log, however small.
pub(super) fn score_of_ln(ln_probability: Expr<'_>) -> Expr<'_> {
    const ITERATIONS: usize = 4;
    let half_square = -ln_probability - LN_SQRT_2PI;
    let mut far = (2.0 * half_square).sqrt();
    for _ in 0..ITERATIONS {
        far = (2.0 * (half_square + far_ln_mills(far))).sqrt();
    }
    let near = ln_probability.exp().map(Op::NormalQuantile);
    half_square.lt(0.5 * FAR_TAIL * FAR_TAIL).select(near, -far)
}

/// The angle that is a whole number of turns from `x`, from `low` up.
pub(super) fn wrapped(x: Expr<'_>, low: f64, turn: f64) -> Expr<'_> {
    x - turn * ((x - low) / turn).floor()
}

/// The log density of a von Mises distribution at its mean: κ - ln 2π I₀(κ).
pub(super) fn von_mises_peak(concentration: Expr<'_>) -> Expr<'_> {
    /// The power series of I₀ serves below this, and the asymptotic one above. Both are good to 10⁻¹¹.
    const SWITCH: f64 = 16.0;
    const POWERS: u32 = 32;
    const ASYMPTOTIC_TERMS: u32 = 14;
    let one = concentration.graph.constant(1.0);
    let quarter_square = 0.25 * concentration.square();
    let series = (1..=POWERS)
        .rev()
        .fold(one, |rest, k| 1.0 + rest * quarter_square * f64::from(k * k).recip());
    let inverse = 1.0 / concentration;
    let ratio = |k: u32| f64::from((2 * k - 1).pow(2)) / f64::from(8 * k);
    let asymptotic =
        (1..=ASYMPTOTIC_TERMS).rev().fold(one, |rest, k| 1.0 + rest * inverse * ratio(k));
    let small = concentration - (TAU * series).ln();
    concentration.lt(SWITCH).select(small, 0.5 * (concentration / TAU).ln() - asymptotic.ln())
}

/// κ (cos gap - 1), in a form that keeps its digits for a small gap.
pub(super) fn von_mises_fall<'g>(gap: Expr<'g>, concentration: Expr<'g>) -> Expr<'g> {
    -2.0 * concentration * (0.5 * gap).map(Op::Sin).square()
}
