//! The operations that dfdx lacks, composed of those that it has. It takes no custom kernels.
//!
//! The methods and polynomials are those of the vector back end, and as accurate.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use crate::backends::series::{ATAN, ERFC, ERFC_CENTRE, FACTORIALS, STIRLING, STIRLING_FROM};
use crate::graph::{Expr, Node, Op};
use crate::math::special::LN_SQRT_2PI;

/// A comparison gives a mask in dfdx, so each is left only as the condition of a selection.
pub(super) fn composed<'g>(op: Op, operands: [Expr<'g>; 3]) -> Expr<'g> {
    let [a, b, c] = operands;
    match op {
        Op::Less | Op::LessEqual | Op::Equal => a.with(op, b).select(1.0, 0.0),
        Op::Select => match comparison_behind(a) {
            Some(comparison) => comparison.select(b, c),
            None => a.eq(0.0).select(c, b),
        },
        Op::Min => a.lt(b).select(a, a.eq(a).select(b, a)),
        Op::Max => a.gt(b).select(a, a.eq(a).select(b, a)),
        Op::Times => a.eq(0.0).select(0.0, a * b),
        Op::Chain => finite_or_zero(a * b),
        Op::MulAdd => a * b + c,
        Op::Gap => (a - b).square(),
        Op::GapAdd => (a - b).square() + c,
        Op::Stop => a,
        Op::Floor => floor(a),
        Op::ExpM1 => a.abs().lt(0.3).select(a * polynomial(a, &FACTORIALS[1..13]), a.exp() - 1.0),
        Op::Ln1p => ln_1p(a),
        Op::Softplus => a.gt(0.0).select(a, 0.0) + ln_1p((-a.abs()).exp()),
        Op::Atan => atan(a),
        Op::NormalCdf => a.lt(0.0).select(normal_tail(a), 1.0 - normal_tail(a)),
        Op::LnNormalCdf => a.lt(0.0).select(ln_normal_tail(a), ln_1p(-normal_tail(a))),
        Op::NormalQuantile => normal_quantile(a),
        Op::LnGamma => ln_gamma(a),
        Op::Digamma => digamma(a),
        _ => a.graph.apply(op, &operands[..op.arity()]),
    }
}

/// The comparison that this truth value was made from, if it was.
fn comparison_behind(truth: Expr<'_>) -> Option<Expr<'_>> {
    let graph = truth.graph;
    let Node::Apply(Op::Select, operands) = graph.node(truth.id) else { return None };
    let [comparison, yes, no] = operands.map(|id| graph.at(id));
    (yes.value() == Some(1.0) && no.value() == Some(0.0)).then_some(comparison)
}

/// Σ coefficientₖ xᵏ.
fn polynomial<'g>(x: Expr<'g>, coefficients: &[f64]) -> Expr<'g> {
    let top = x.graph.constant(coefficients[coefficients.len() - 1]);
    coefficients.iter().rev().skip(1).fold(top, |sum, &coefficient| sum * x + coefficient)
}

fn finite_or_zero(x: Expr<'_>) -> Expr<'_> {
    x.abs().lt(f64::INFINITY).select(x, 0.0)
}

fn floor(x: Expr<'_>) -> Expr<'_> {
    /// Numbers from here on are whole, so a sum that reaches it is rounded.
    const WHOLE: f64 = (1u64 << 52) as f64;
    let shift = x.lt(0.0).select(-WHOLE, WHOLE);
    let nearest = (x + shift) - shift;
    x.abs().lt(WHOLE).select(x.lt(nearest).select(nearest - 1.0, nearest), x)
}

fn ln_1p(x: Expr<'_>) -> Expr<'_> {
    let sum = x + 1.0;
    sum.ln() + finite_or_zero((x - (sum - 1.0)) / sum)
}

fn atan(x: Expr<'_>) -> Expr<'_> {
    let is_steep = x.abs().gt(1.0);
    let mut tangent = is_steep.select(1.0 / x.abs(), x.abs());
    for _ in 0..2 {
        tangent = tangent / ((tangent.square() + 1.0).sqrt() + 1.0);
    }
    let gentle = 4.0 * tangent * polynomial(-tangent.square(), &ATAN);
    let angle = is_steep.select(FRAC_PI_2 - gentle, gentle);
    x.lt(0.0).select(-angle, angle)
}

/// Φ(-|x|) exp(x²/2).
fn scaled_tail(x: Expr<'_>) -> Expr<'_> {
    let x = x.abs() * FRAC_1_SQRT_2;
    polynomial(1.0 - 2.0 * ERFC_CENTRE / (x + ERFC_CENTRE), &*ERFC) / (4.0 * x + 2.0)
}

/// Φ(-|x|).
fn normal_tail(x: Expr<'_>) -> Expr<'_> {
    scaled_tail(x) * (-0.5 * x.square()).exp()
}

fn ln_normal_tail(x: Expr<'_>) -> Expr<'_> {
    scaled_tail(x).ln() - 0.5 * x.square()
}

/// Newton's method on the log of the nearer tail, from Abramowitz and Stegun's guess 26.2.23.
fn normal_quantile(p: Expr<'_>) -> Expr<'_> {
    const ABOVE: [f64; 3] = [2.515_517, 0.802_853, 0.010_328];
    const BELOW: [f64; 4] = [1.0, 1.432_788, 0.189_269, 0.001_308];
    /// The guess is within 5 × 10⁻⁴, and each step squares the error.
    const STEPS: usize = 2;
    let is_low = p.lt(0.5);
    let tail = is_low.select(p, 1.0 - p);
    let root = (-2.0 * tail.ln()).sqrt();
    let mut distance = (root - polynomial(root, &ABOVE) / polynomial(root, &BELOW)).abs();
    for _ in 0..STEPS {
        let excess = ln_normal_tail(distance) - tail.ln();
        distance = distance + excess * scaled_tail(distance) * LN_SQRT_2PI.exp();
    }
    let distance = tail.le(0.0).select(f64::INFINITY, distance);
    is_low.select(-distance, distance)
}

fn ln_gamma(x: Expr<'_>) -> Expr<'_> {
    let is_small = x.lt(f64::from(STIRLING_FROM));
    let rising = (1..STIRLING_FROM).fold(x, |product, k| product * (x + f64::from(k)));
    let far = is_small.select(x + f64::from(STIRLING_FROM), x);
    let inverse = 1.0 / far;
    let series = inverse * polynomial(inverse.square(), &STIRLING);
    let stirling = (far - 0.5) * far.ln() - far + LN_SQRT_2PI + series;
    let value = stirling - is_small.select(rising, 1.0).ln();
    x.le(0.0).select(f64::INFINITY, x.eq(f64::INFINITY).select(x, value))
}

/// The derivative of the same series.
fn digamma(x: Expr<'_>) -> Expr<'_> {
    let slopes: [f64; 6] = std::array::from_fn(|k| STIRLING[k] * (2 * k + 1) as f64);
    let far = x + f64::from(STIRLING_FROM);
    let inverse = 1.0 / far;
    let series = inverse.square() * polynomial(inverse.square(), &slopes);
    let steps = x.graph.sum((0..STIRLING_FROM).map(|k| 1.0 / (x + f64::from(k))));
    x.gt(0.0).select(far.ln() - 0.5 * inverse - series - steps, f64::NAN)
}
