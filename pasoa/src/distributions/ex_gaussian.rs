//! A standard normal plus an exponential whose mean is the `tail`, in the graph.
//!
//! Its quantile needs a search, so `math` has the same formulas on plain numbers.

use super::pieces::{ln_mills, ln_sum};
use crate::graph::{Expr, Op};
use crate::math::special::LN_SQRT_2PI;

/// The log probability that the normal is below `e`, and the exponential carries the sum above it.
fn ln_carried<'g>(e: Expr<'g>, tail: Expr<'g>) -> Expr<'g> {
    let rate = 1.0 / tail;
    let gap = rate - e;
    // The usual form's two terms cancel when the tail is short, so Mills' ratio takes over there.
    let long = rate * (0.5 * rate - e) + (-gap).map(Op::LnNormalCdf);
    let short = ln_mills(gap) - 0.5 * e.square() - LN_SQRT_2PI;
    gap.lt(0.0).select(long, short)
}

pub(super) fn ln_density<'g>(e: Expr<'g>, tail: Expr<'g>) -> Expr<'g> {
    ln_carried(e, tail) - tail.ln()
}

/// ln P(X ≤ e) and ln P(X > e).
pub(super) fn ln_tails<'g>(e: Expr<'g>, tail: Expr<'g>) -> [Expr<'g>; 2] {
    /// Below this, the two terms of the lower tail agree to most of their digits.
    const SLOW: f64 = 1e-6;
    let ln_carried = ln_carried(e, tail);
    let ln_normal = e.map(Op::LnNormalCdf);
    // This is the mean of e - Z, given that Z is below e.
    let excess = e.lt(-1e3).select(-1.0 / e, e + (-ln_mills(-e)).exp());
    let ln_share =
        e.lt(0.0).select(ln_mills(1.0 / tail - e) - ln_mills(-e), ln_carried - ln_normal);
    let ln_share = (excess / tail).lt(SLOW).select(-excess / tail, ln_share);
    let ln_below = ln_normal + (-ln_share.map(Op::ExpM1)).ln();
    let ln_above = ln_sum(&[(-e).map(Op::LnNormalCdf), ln_carried]);
    let is_finite = e.abs().lt(f64::INFINITY);
    [is_finite.select(ln_below, e.min(0.0)), is_finite.select(ln_above, (-e).min(0.0))]
}
