//! Elementary functions on vectors, good to about 10⁻¹³ in `f64`.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LN_2, LOG2_E, PI};

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8, u32x16, u64x8};

use crate::backends::series::{ATAN, ERFC, ERFC_CENTRE, FACTORIALS, STIRLING, STIRLING_FROM};
use crate::math::special::LN_SQRT_2PI;

#[inline(always)]
fn splat<S: Simd>(like: f64x8<S>, value: f64) -> f64x8<S> {
    f64x8::splat(like.simd, value)
}

/// Σ coefficientₖ xᵏ, by Horner's rule of second order. Each product waits for the one before it, so
/// the even and the odd powers are summed side by side.
#[inline(always)]
fn polynomial<S: Simd>(x: f64x8<S>, coefficients: &[f64]) -> f64x8<S> {
    let square = x * x;
    let (lowest, pairs) = coefficients.as_rchunks::<2>();
    let [lower, higher] = pairs[pairs.len() - 1];
    let mut lower = splat(x, lower);
    let mut higher = splat(x, higher);
    for pair in pairs.iter().rev().skip(1) {
        lower = lower.mul_add(square, pair[0]);
        higher = higher.mul_add(square, pair[1]);
    }
    let sum = higher.mul_add(x, lower);
    match lowest {
        [constant] => sum.mul_add(x, *constant),
        _ => sum,
    }
}

#[inline(always)]
pub(in crate::backends) fn finite_or_zero<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.abs().simd_lt(f64::INFINITY).select(x, splat(x, 0.0))
}

#[inline(always)]
pub(in crate::backends) fn exp<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    // Adding this rounds to an integer, and leaves it in the low bits with the exponent's bias.
    const ROUND: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
    let rounded = x.mul_add(LOG2_E, ROUND);
    let rest = (rounded - ROUND).mul_add(-LN_2, x);
    let power: f64x8<S> = (rounded.bitcast::<u64x8<S>>() << 52).bitcast();
    let value = polynomial(rest, &FACTORIALS[..12]) * power;
    x.simd_lt(-708.0).select(splat(x, 0.0), x.simd_gt(709.4).select(splat(x, f64::INFINITY), value))
}

#[inline(always)]
pub(in crate::backends) fn exp_m1<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    x.abs().simd_lt(0.3).select(x * polynomial(x, &FACTORIALS[1..13]), exp(x) - 1.0)
}

#[inline(always)]
pub(in crate::backends) fn tanh<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let drop = exp_m1(x.abs() * -2.0);
    (drop / (drop + 2.0)).copysign(x)
}

#[inline(always)]
pub(in crate::backends) fn atan<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let one = splat(x, 1.0);
    let is_steep = x.abs().simd_gt(1.0);
    let mut tangent = is_steep.select(one / x.abs(), x.abs());
    // Halving the angle twice leaves a tangent below 0.2.
    for _ in 0..2 {
        tangent /= tangent.mul_add(tangent, 1.0).sqrt() + 1.0;
    }
    let angle = tangent * polynomial(-(tangent * tangent), &ATAN) * 4.0;
    is_steep.select(-angle + 0.5 * PI, angle).copysign(x)
}

/// Subnormal numbers count as about 10⁻³⁰⁸.
#[inline(always)]
pub(in crate::backends) fn ln<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    const LOW: u64 = FRAC_1_SQRT_2.to_bits();
    const TWO_52: f64 = (1u64 << 52) as f64;
    const SERIES: [f64; 8] =
        [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0];
    // x = 2ᵏ m with m between √½ and √2, and ln m = 2 atanh((m - 1)/(m + 1)).
    let bits = x.bitcast::<u64x8<S>>() + (1.0f64.to_bits() - LOW);
    let k = ((bits >> 52) | TWO_52.to_bits()).bitcast::<f64x8<S>>() - (TWO_52 + 1023.0);
    let m: f64x8<S> = ((bits & ((1 << 52) - 1)) + LOW).bitcast();
    let s = (m - 1.0) / (m + 1.0);
    let value = s.mul_add(polynomial(s * s, &SERIES), k * LN_2);
    let ordinary = x.simd_gt(0.0) & x.simd_lt(f64::INFINITY);
    if ordinary.all_true() {
        return value;
    }
    let edge = x.simd_gt(0.0).select(x, splat(x, f64::NAN));
    ordinary.select(value, x.simd_eq(0.0).select(splat(x, f64::NEG_INFINITY), edge))
}

#[inline(always)]
pub(in crate::backends) fn ln_1p<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let sum = x + 1.0;
    ln(sum) + finite_or_zero((x - (sum - 1.0)) / sum)
}

/// sin(x + π half_turns). The error grows as 10⁻¹⁶ |x|, like the rounding of x itself.
#[inline(always)]
pub(in crate::backends) fn sine<S: Simd>(x: f64x8<S>, half_turns: f64) -> f64x8<S> {
    const SERIES: [f64; 11] = {
        let mut all = [0.0; 11];
        let mut k = 0;
        while k < all.len() {
            all[k] = FACTORIALS[2 * k + 1];
            k += 1;
        }
        all
    };
    let k = x.mul_add(FRAC_1_PI, half_turns).round_ties_even();
    let rest = (k - half_turns).mul_add(-PI, x);
    let rest = rest.abs().simd_gt(2.0).select(splat(x, 0.0), rest);
    let value = rest * polynomial(-(rest * rest), &SERIES);
    (k * 0.5).floor().simd_eq(k * 0.5).select(value, -value)
}

/// Φ(-|x|) exp(x²/2).
#[inline(always)]
fn scaled_tail<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let x = x.abs() * FRAC_1_SQRT_2;
    let t = 1.0 - 2.0 * ERFC_CENTRE / (x + ERFC_CENTRE);
    polynomial(t, &*ERFC) / x.mul_add(4.0, 2.0)
}

#[inline(always)]
pub(in crate::backends) fn normal_cdf<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let tail = scaled_tail(x) * exp(x * x * -0.5);
    x.simd_lt(0.0).select(tail, 1.0 - tail)
}

#[inline(always)]
pub(in crate::backends) fn ln_normal_cdf<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let scaled = scaled_tail(x);
    let exponent = x * x * -0.5;
    let below = x.simd_lt(0.0);
    let tail = scaled * exp(exponent);
    // Above zero, the second term restores what rounding takes from 1 - tail.
    ln(below.select(scaled, 1.0 - tail)) + below.select(exponent, (1.0 - (1.0 - tail)) - tail)
}

/// Stirling's series, eight steps further out for small x.
#[inline(always)]
pub(in crate::backends) fn ln_gamma<S: Simd>(x: f64x8<S>) -> f64x8<S> {
    let small = x.simd_lt(f64::from(STIRLING_FROM));
    let mut rising = x;
    for k in 1..STIRLING_FROM {
        rising *= x + f64::from(k);
    }
    let far = small.select(x + f64::from(STIRLING_FROM), x);
    let inverse = 1.0 / far;
    let stirling = (far - 0.5) * ln(far) - far
        + LN_SQRT_2PI
        + inverse * polynomial(inverse * inverse, &STIRLING);
    (x.simd_le(0.0) | x.simd_eq(f64::INFINITY))
        .select(splat(x, f64::INFINITY), stirling - ln(small.select(rising, splat(x, 1.0))))
}

/// 2ˣ in `f32` to 10⁻⁵ relative. `x` is held within ±100, so sums of these stay finite.
#[inline(always)]
pub(in crate::backends) fn exp2<S: Simd>(x: f32x16<S>) -> f32x16<S> {
    const ROUND: f32 = 1.5 * (1u32 << 23) as f32;
    // The quartic through 2ˣ at the Chebyshev points of (-½, ½).
    const SERIES: [f32; 5] = [1.0, 0.693121, 0.2402235, 0.055921976, 0.009666368];
    let x = x.max(-100.0).min(100.0);
    let rounded = x + ROUND;
    let rest = x - (rounded - ROUND);
    let mut sum = f32x16::splat(x.simd, SERIES[4]);
    for &coefficient in SERIES.iter().rev().skip(1) {
        sum = sum.mul_add(rest, coefficient);
    }
    (sum.bitcast::<u32x16<S>>() + (rounded.bitcast::<u32x16<S>>() << 23)).bitcast()
}
