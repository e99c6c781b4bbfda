//! Sums of weights that are given as logarithms.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::lanes::load;
use super::slices::max;
use super::vector;

/// The squares of smaller weights would be subnormal, which is slow.
const LN_LEAST: f64 = -300.0;

/// Σ w and Σ w² of weights w, held relative to the largest so that neither overflows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WeightSums {
    ln_top: f64,
    sum: f64,
    squares: f64,
}

impl WeightSums {
    pub(crate) const EMPTY: Self = Self { ln_top: f64::NEG_INFINITY, sum: 0.0, squares: 0.0 };

    /// From log weights, none of which is NaN.
    pub(crate) fn of(log_weights: &[f64]) -> Self {
        let ln_top = max(log_weights);
        if ln_top == f64::NEG_INFINITY {
            return Self::EMPTY;
        }
        dispatch!(Level::new(), simd => {
            let mut sum = f64x8::splat(simd, 0.0);
            let mut squares = f64x8::splat(simd, 0.0);
            for part in log_weights.chunks(8) {
                let below_top = load(simd, part, f64::NEG_INFINITY) - ln_top;
                let weight = vector::exp(below_top.max(LN_LEAST));
                sum += weight;
                squares = weight.mul_add(weight, squares);
            }
            Self { ln_top, sum: sum.reduce_sum(), squares: squares.reduce_sum() }
        })
    }

    /// From ln Σ w and ln Σ w².
    pub(crate) fn from_logs(ln_sum: f64, ln_squares: f64) -> Self {
        if ln_sum == f64::NEG_INFINITY {
            return Self::EMPTY;
        }
        Self { ln_top: ln_sum, sum: 1.0, squares: (ln_squares - 2.0 * ln_sum).exp() }
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        let (high, low) = if self.ln_top >= other.ln_top { (self, other) } else { (other, self) };
        let scale = if low.sum == 0.0 { 0.0 } else { (low.ln_top - high.ln_top).exp() };
        Self {
            sum: high.sum + scale * low.sum,
            squares: high.squares + scale * scale * low.squares,
            ..high
        }
    }

    pub(crate) fn ln_sum(self) -> f64 {
        self.ln_top + self.sum.ln()
    }

    /// The effective sample size, (Σ w)² / Σ w².
    pub(crate) fn ess(self) -> f64 {
        if self.sum == 0.0 { 0.0 } else { self.sum * self.sum / self.squares }
    }
}
