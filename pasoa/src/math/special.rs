//! Special functions in `f64`. Tail probabilities stay in logs, where they can't underflow.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

/// ln √(2π).
pub(crate) const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;

pub(crate) fn ln_gamma(x: f64) -> f64 {
    if x <= 0.0 { f64::INFINITY } else { libm::lgamma(x) }
}

pub(crate) fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

pub(crate) fn ln_normal_cdf(x: f64) -> f64 {
    if x > 0.0 {
        (-normal_cdf(-x)).ln_1p()
    } else {
        (0.5 * scaled_erfc(-x * FRAC_1_SQRT_2)).ln() - 0.5 * x * x
    }
}

pub(crate) fn normal_quantile(p: f64) -> f64 {
    if p.is_nan() { p } else { -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * p) }
}

/// exp(x²) erfc(x), for x ≥ 0.
pub(crate) fn scaled_erfc(x: f64) -> f64 {
    if x < 6.0 {
        return (x * x).exp() * libm::erfc(x);
    }
    // Laplace's continued fraction.
    1.0 / (PI.sqrt() * (1..=24).rev().fold(x, |tail, k| x + 0.5 * f64::from(k) / tail))
}

/// ln(1 - eˣ), for x ≤ 0.
pub(crate) fn ln_complement(x: f64) -> f64 {
    if x > -0.7 { (-x.exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// ln(eᵃ + eᵇ).
pub(crate) fn ln_add(a: f64, b: f64) -> f64 {
    let top = a.max(b);
    if top.is_infinite() { top } else { top + (a.min(b) - top).exp().ln_1p() }
}

/// Series and fractions below need about √shape terms, so this covers shapes up to 10⁸.
const MAX_TERMS: u32 = 100_000;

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
pub(crate) fn ln_gamma_tails(shape: f64, x: f64) -> [f64; 2] {
    if x <= 0.0 {
        return [f64::NEG_INFINITY, 0.0];
    }
    if shape == 1.0 || x == f64::INFINITY {
        return [ln_complement(-x), -x];
    }
    let front = shape * x.ln() - x - ln_gamma(shape);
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
pub(crate) fn ln_beta_tails(a: f64, b: f64, x: f64, rest: f64) -> [f64; 2] {
    let lower = |a: f64, b: f64, x: f64, rest: f64| {
        let fraction = continued_fraction(1.0, |k| {
            let m = (0.5 * k).floor();
            let top = if k == 2.0 * m { m * (b - m) } else { -(a + m) * (a + b + m) };
            (top * x / ((a + k - 1.0) * (a + k)), 1.0)
        });
        let ln_beta = ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b);
        a * x.ln() + b * rest.ln() - ln_beta - (a * fraction).ln()
    };
    if x < (a + 1.0) / (a + b + 2.0) {
        let below = lower(a, b, x, rest);
        [below, ln_complement(below)]
    } else {
        let above = lower(b, a, rest, x);
        [ln_complement(above), above]
    }
}
