//! Combinations of ln Γ that keep their digits at any size.
//!
//! ln Γ(10¹⁶) is only known to within about 50, so a difference of two such values is rounding
//! error, and a sampler will settle on its highest spike. For large arguments, these forms cancel
//! the leading terms of Stirling's series on paper (Loader, 2000).

use crate::graph::Expr;
use crate::math::special::{LARGE_SHAPE, LN_SQRT_2PI};

/// Degrees of freedom or a dispersion above this are as good as infinite, and products of them
/// still fit in an `f64`.
pub(super) const AS_GOOD_AS_INFINITE: f64 = 1e150;

/// What is left of ln Γ(x) beyond Stirling's formula, for a large x.
fn stirling_error(x: Expr<'_>) -> Expr<'_> {
    1.0 / (12.0 * x)
}

/// ln Γ(base + count) - ln Γ(base), for a count of at least 0.
pub(super) fn ln_rising<'g>(base: Expr<'g>, count: Expr<'g>) -> Expr<'g> {
    let top = base + count;
    let leading = count * base.ln() + ((top - 0.5) * (count / base).ln_1p() - count);
    let large = leading + (stirling_error(top) - stirling_error(base));
    base.lt(LARGE_SHAPE).select(top.ln_gamma() - base.ln_gamma(), large)
}

/// The log density of ln X at X = `x`, for X ~ Gamma(`shape`, 1) with a large shape.
fn ln_saddle<'g>(shape: Expr<'g>, x: Expr<'g>) -> Expr<'g> {
    let ratio = (x / shape).min(f64::MAX);
    // The fall from the peak is never a rise, however it is rounded.
    let fall = (ratio.ln() - (ratio - 1.0)).min(0.0);
    shape * fall + (0.5 * shape.ln() - LN_SQRT_2PI - stirling_error(shape))
}

/// The log density at `y` of a variable whose multiple or inverse, `scaled`, is a Gamma(`shape`, 1).
/// The `plain` form of it serves unless the shape is large.
pub(super) fn gamma_density<'g>(
    plain: Expr<'g>,
    shape: Expr<'g>,
    [y, scaled]: [Expr<'g>; 2],
) -> Expr<'g> {
    let large = y.gt(0.0).select(ln_saddle(shape, scaled) - y.ln(), f64::NEG_INFINITY);
    shape.lt(LARGE_SHAPE).select(plain, large)
}

/// The log density of a Dirichlet with these `shapes`, at some `shares` whose `logs` are given. It is
/// that of independent Gammas over that of their sum. The `plain` form serves unless that is large.
pub(super) fn dirichlet_density<'g>(
    plain: Expr<'g>,
    shapes: &[Expr<'g>],
    [shares, logs]: [&[Expr<'g>]; 2],
) -> Expr<'g> {
    let graph = plain.graph;
    let total = graph.sum(shapes.iter().copied());
    let part = |((&shape, &share), &log): ((&Expr<'g>, &Expr<'g>), &Expr<'g>)| {
        let scaled = total * share;
        let own = (shape - 1.0).times(log) + shape * total.ln() - scaled - shape.ln_gamma();
        gamma_density(own, shape, [share, scaled])
    };
    let parts = graph.sum(shapes.iter().zip(shares).zip(logs).map(part));
    total.lt(LARGE_SHAPE).select(plain, parts - ln_saddle(total, total))
}

/// The log density of Student's t with `df` degrees of freedom at 0.
pub(super) fn student_peak(df: Expr<'_>) -> Expr<'_> {
    let plain = (0.5 * (df + 1.0)).ln_gamma()
        - (0.5 * df).ln_gamma()
        - 0.5 * (df * std::f64::consts::PI).ln();
    df.lt(LARGE_SHAPE).select(plain, -LN_SQRT_2PI - 0.25 / df)
}

/// The log chance of `y` successes in so many `trials`, at a rate that is Beta with these `shapes`.
pub(super) fn beta_binomial_density<'g>(
    y: Expr<'g>,
    trials: Expr<'g>,
    shapes: [Expr<'g>; 2],
) -> Expr<'g> {
    let [a, b] = shapes;
    let failures = trials - y;
    let ways = ln_rising(failures + 1.0, y) - (y + 1.0).ln_gamma();
    let ln_chance = ln_rising(a, y) + ln_rising(b, failures) - ln_rising(a + b, trials);
    failures.ge(0.0).select(ways + ln_chance, f64::NEG_INFINITY)
}

/// ln B(a, b), which keeps its digits when one shape is far above the other.
pub(super) fn ln_beta<'g>(a: Expr<'g>, b: Expr<'g>) -> Expr<'g> {
    let smaller = a.min(b);
    smaller.ln_gamma() - ln_rising(a.max(b), smaller)
}
