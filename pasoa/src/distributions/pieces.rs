//! Conditions and formulas that several distributions share.

use crate::graph::Expr;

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

/// The log density of Student's t with `df` degrees of freedom at 0.
pub(super) fn student_peak(df: Expr<'_>) -> Expr<'_> {
    (0.5 * (df + 1.0)).ln_gamma() - (0.5 * df).ln_gamma() - 0.5 * (df * std::f64::consts::PI).ln()
}

/// P(low < Z < high) for a standard normal, from whichever tail keeps its precision.
pub(super) fn normal_mass<'g>(low: Expr<'g>, high: Expr<'g>) -> Expr<'g> {
    low.lt(0.0)
        .select(high.normal_cdf() - low.normal_cdf(), (-low).normal_cdf() - (-high).normal_cdf())
}
