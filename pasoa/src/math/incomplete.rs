//! The incomplete gamma and beta functions, in logs and for shapes of any size.

use super::special::{LARGE_SHAPE, LN_SQRT_2PI, ln_complement, ln_gamma, ln_normal_cdf};

/// Series and fractions need about √shape terms. Beyond this shape a saddle point serves instead.
const SADDLE_SHAPE: f64 = 1e6;
const MAX_TERMS: u32 = 100_000;
/// A Beta is a Gamma once one shape is this many times the other to the power 3/2.
const LOPSIDED: f64 = 1e5;
/// Within this many sds of the saddle point, its correction is taken at its limit there.
const CENTRE: f64 = 0.01;

/// ln(1 + x) - x, which is never above 0.
fn fall(x: f64) -> f64 {
    let series = || -x * x * (1.0 / 2.0 - x * (1.0 / 3.0 - x * (1.0 / 4.0 - x / 5.0)));
    if x.abs() < 1e-3 { series() } else { x.min(f64::MAX).ln_1p() - x }
}

/// The log density of ln X at X = `x`, for X ~ Gamma(shape, 1).
pub(super) fn ln_gamma_kernel(shape: f64, x: f64) -> f64 {
    if shape < LARGE_SHAPE || x < 0.5 * shape {
        return shape * x.ln() - x - ln_gamma(shape);
    }
    shape * fall((x - shape) / shape) + 0.5 * shape.ln() - LN_SQRT_2PI - 1.0 / (12.0 * shape)
}

/// The log density of logit X at X = `x`, for X ~ Beta(a, b), where `rest` is 1 - x.
pub(super) fn ln_beta_kernel(a: f64, b: f64, x: f64, rest: f64) -> f64 {
    let total = a + b;
    ln_gamma_kernel(a, total * x) + ln_gamma_kernel(b, total * rest) - ln_gamma_kernel(total, total)
}

/// Both tails by Barndorff-Nielsen's r* (1986), from the log density's `drop` below its peak, the
/// standard `score`, and the distribution's `skewness`.
fn saddle_tails(drop: f64, score: f64, skewness: f64) -> [f64; 2] {
    let root = (2.0 * drop).sqrt().copysign(score);
    let correction = match root.abs() {
        ..CENTRE => skewness / 6.0,
        f64::INFINITY => 0.0,
        _ => (score / root).ln() / root,
    };
    [ln_normal_cdf(root + correction), ln_normal_cdf(-root - correction)]
}

/// b₀ + a₁/(b₁ + a₂/(b₂ + ...)) by Lentz's method, where `term(k)` is (aₖ, bₖ).
fn continued_fraction(first: f64, term: impl Fn(f64) -> (f64, f64)) -> f64 {
    let nonzero = |x: f64| if x == 0.0 { 1e-300 } else { x };
    let mut value = nonzero(first);
    let mut above = nonzero(first);
    let mut below = 0.0;
    for k in 1..MAX_TERMS {
        let (a, b) = term(f64::from(k));
        below = 1.0 / nonzero(b + a * below);
        above = nonzero(b + a / above);
        value *= above * below;
        if (above * below - 1.0).abs() < 1e-15 || value.is_nan() {
            break;
        }
    }
    value
}

/// ln P(X ≤ x) and ln P(X > x) for X ~ Gamma(shape, 1).
pub(super) fn ln_gamma_tails(shape: f64, x: f64) -> [f64; 2] {
    if x <= 0.0 {
        return [f64::NEG_INFINITY, 0.0];
    }
    if shape == 1.0 || x == f64::INFINITY {
        return [ln_complement(-x), -x];
    }
    if shape > SADDLE_SHAPE {
        let excess = (x - shape) / shape;
        return saddle_tails(-shape * fall(excess), shape.sqrt() * excess, 2.0 / shape.sqrt());
    }
    let front = ln_gamma_kernel(shape, x);
    if x < shape + 1.0 {
        let mut term = 1.0 / shape;
        let mut sum = 1.0 / shape;
        for k in 1..MAX_TERMS {
            term *= x / (shape + f64::from(k));
            sum += term;
            if term < 1e-16 * sum {
                break;
            }
        }
        let lower = (front + sum.ln()).min(0.0);
        return [lower, ln_complement(lower)];
    }
    let start = x + 1.0 - shape;
    let upper = front - continued_fraction(start, |k| (k * (shape - k), start + 2.0 * k)).ln();
    [ln_complement(upper), upper]
}

/// ln P(X ≤ x) and ln P(X > x) for X ~ Beta(a, b), where `rest` is 1 - x.
pub(super) fn ln_beta_tails(a: f64, b: f64, x: f64, rest: f64) -> [f64; 2] {
    if a > b {
        let [above, below] = ln_beta_tails(b, a, rest, x);
        return [below, above];
    }
    if b > LOPSIDED * a.max(1.0).powf(1.5) {
        let ln_rest = if x < 0.5 { (-x).ln_1p() } else { rest.ln() };
        return ln_gamma_tails(a, -(b + 0.5 * (a - 1.0)) * ln_rest);
    }
    if a > SADDLE_SHAPE {
        let mean = a / (a + b);
        let excess = x / mean - 1.0;
        let drop = -a * fall(excess) - b * fall(-excess * a / b);
        let spread = (a * (1.0 - mean)).sqrt();
        return saddle_tails(drop, excess * a / spread, 2.0 * (1.0 - 2.0 * mean) / spread);
    }
    let lower = |a: f64, b: f64, x: f64, rest: f64| {
        let fraction = continued_fraction(1.0, |k| {
            let m = (0.5 * k).floor();
            let top = if k == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
            (top * x / ((a + k - 1.0) * (a + k)), 1.0)
        });
        (ln_beta_kernel(a, b, x, rest) - (a * fraction).ln()).min(0.0)
    };
    if x < (a + 1.0) / (a + b + 2.0) {
        let below = lower(a, b, x, rest);
        [below, ln_complement(below)]
    } else {
        let above = lower(b, a, rest, x);
        [ln_complement(above), above]
    }
}
