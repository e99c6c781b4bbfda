//! Special functions in `f64`. Tail probabilities stay in logs, where they can't underflow.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};

/// ln √(2π).
pub(crate) const LN_SQRT_2PI: f64 = 0.918_938_533_204_672_8;
/// From here on, a difference of ln Γ is taken from Stirling's series, whose first term is then enough.
pub(crate) const LARGE_SHAPE: f64 = 1e4;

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
