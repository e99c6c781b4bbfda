//! Conditions and formulas that several distributions share.

use std::f64::consts::TAU;

use crate::graph::{Expr, Op};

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

/// P(low < Z < high) for a standard normal, from whichever tail keeps its precision.
pub(super) fn normal_mass<'g>(low: Expr<'g>, high: Expr<'g>) -> Expr<'g> {
    low.lt(0.0)
        .select(high.normal_cdf() - low.normal_cdf(), (-low).normal_cdf() - (-high).normal_cdf())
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
