//! The coefficients from which the vector and tensor back ends both make their functions.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::math::special;

/// 1/k!.
pub(super) const FACTORIALS: [f64; 22] = {
    let mut all = [1.0; 22];
    let mut k = 1;
    while k < all.len() {
        all[k] = all[k - 1] / k as f64;
        k += 1;
    }
    all
};

/// atan(x) / x, in powers of -x².
pub(super) const ATAN: [f64; 9] = [
    1.0,
    1.0 / 3.0,
    1.0 / 5.0,
    1.0 / 7.0,
    1.0 / 9.0,
    1.0 / 11.0,
    1.0 / 13.0,
    1.0 / 15.0,
    1.0 / 17.0,
];

/// Stirling's series for ln Γ(x), times x, in powers of 1/x². It serves from this x on.
pub(super) const STIRLING: [f64; 6] =
    [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360_360.0];
pub(super) const STIRLING_FROM: u32 = 8;

/// Where the map t = (x - c)/(x + c) of the half line onto (-1, 1) has its centre.
pub(super) const ERFC_CENTRE: f64 = 3.75;

/// (1 + 2x) exp(x²) erfc(x) as a polynomial in t, interpolated at Chebyshev points.
pub(super) static ERFC: LazyLock<[f64; 22]> = LazyLock::new(|| {
    const N: usize = 22;
    let angle = |j: usize| PI * (j as f64 + 0.5) / N as f64;
    let height = |j: usize| {
        let x = ERFC_CENTRE * (1.0 + angle(j).cos()) / (1.0 - angle(j).cos());
        (1.0 + 2.0 * x) * special::scaled_erfc(x)
    };
    // Starting from T₋₁ = t and T₀ = 1, the recurrence gives every Chebyshev polynomial.
    let mut powers = [0.0; N];
    let mut previous = [0.0; N];
    let mut current = [0.0; N];
    previous[1] = 1.0;
    current[0] = 1.0;
    for k in 0..N {
        let sum: f64 = (0..N).map(|j| height(j) * (k as f64 * angle(j)).cos()).sum();
        let weight = sum * if k == 0 { 1.0 } else { 2.0 } / N as f64;
        powers = std::array::from_fn(|i| powers[i] + weight * current[i]);
        let next =
            std::array::from_fn(|i| if i == 0 { 0.0 } else { 2.0 * current[i - 1] } - previous[i]);
        previous = current;
        current = next;
    }
    powers
});
