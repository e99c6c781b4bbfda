//! The law of a standard normal plus an exponential, whose mean is the `tail`.

use std::f64::consts::FRAC_1_SQRT_2;

use super::special::{LN_SQRT_2PI, ln_add, ln_complement, ln_normal_cdf, scaled_erfc};

/// The log of Mills' ratio, P(Z > x) / φ(x), for x ≥ 0.
fn ln_mills(x: f64) -> f64 {
    (0.5 * scaled_erfc(x * FRAC_1_SQRT_2)).ln() + LN_SQRT_2PI
}

/// The log probability that the normal is below `x`, and the exponential carries the sum above it.
fn ln_carried(x: f64, tail: f64) -> f64 {
    let rate = 1.0 / tail;
    if x > rate {
        rate * (0.5 * rate - x) + ln_normal_cdf(x - rate)
    } else {
        ln_mills(rate - x) - 0.5 * x * x - LN_SQRT_2PI
    }
}

pub(super) fn ln_density(x: f64, tail: f64) -> f64 {
    ln_carried(x, tail) - tail.ln()
}

/// ln P(X ≤ x) and ln P(X > x).
pub(super) fn ln_tails(x: f64, tail: f64) -> [f64; 2] {
    /// Below this, the two terms of the lower tail agree to most of their digits.
    const SLOW: f64 = 1e-6;
    if x.is_infinite() {
        return [x.min(0.0), (-x).min(0.0)];
    }
    let rate = 1.0 / tail;
    let ln_above = ln_add(ln_normal_cdf(-x), ln_carried(x, tail));
    if ln_above < -1.0 {
        return [ln_complement(ln_above), ln_above];
    }
    let ln_normal = ln_normal_cdf(x);
    // This is the mean of x - Z, given that Z is below x.
    let excess =
        if x < -1e3 { -1.0 / x } else { x + (-0.5 * x * x - LN_SQRT_2PI - ln_normal).exp() };
    let ln_carried_share = match x {
        _ if rate * excess < SLOW => -rate * excess,
        ..0.0 => ln_mills(rate - x) - ln_mills(-x),
        _ => ln_carried(x, tail) - ln_normal,
    };
    let ln_below = ln_normal + ln_complement(ln_carried_share.min(0.0));
    [ln_below, ln_complement(ln_below)]
}

/// The quantile at Φ(score), by Newton's method on the log of the nearer tail. That is concave, so
/// the steps close in from one side.
pub(super) fn quantile(score: f64, tail: f64) -> f64 {
    const MAX_STEPS: usize = 200;
    const TOLERANCE: f64 = 1e-9;
    let side = usize::from(score > 0.0);
    let goal = ln_normal_cdf(-score.abs());
    let exponential = -tail * ln_normal_cdf(-score);
    let mut x = score + exponential;
    for _ in 0..MAX_STEPS {
        let ln_tail = ln_tails(x, tail)[side];
        let reach = (ln_tail - ln_density(x, tail)).exp();
        let step = reach * if score > 0.0 { ln_tail - goal } else { goal - ln_tail };
        if !step.is_finite() {
            break;
        }
        // The sum is never below the normal alone.
        x = (x + step).max(score);
        if step.abs() < TOLERANCE * reach {
            break;
        }
    }
    x
}
