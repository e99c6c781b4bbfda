//! Vectorised reductions and maps over slices, for the sampler's bookkeeping.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::vector;

/// Runs `work` with the best instruction set, for loops that the compiler vectorises itself.
/// Mark the closure `#[inline(always)]`, or it stays on the baseline instruction set.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Level::new(), _simd => work())
}

/// Eight values from the start of `values`, with `fill` where it runs out.
#[inline(always)]
fn load<S: Simd>(simd: S, values: &[f64], fill: f64) -> f64x8<S> {
    if let Some(whole) = values.first_chunk::<8>() {
        return (*whole).simd_into(simd);
    }
    let mut padded = [fill; 8];
    padded[..values.len()].copy_from_slice(values);
    padded.simd_into(simd)
}

#[inline(always)]
pub(super) fn store<S: Simd>(vector: f64x8<S>, values: &mut [f64]) {
    match values.first_chunk_mut::<8>() {
        Some(whole) => *whole = *vector,
        None => values.copy_from_slice(&vector.as_slice()[..values.len()]),
    }
}

pub(crate) fn sum(values: &[f64]) -> f64 {
    dispatch!(Level::new(), simd => {
        let (mut totals, (whole, rest)) = ([f64x8::splat(simd, 0.0); 2], values.as_chunks::<16>());
        for part in whole {
            totals = [totals[0] + load(simd, part, 0.0), totals[1] + load(simd, &part[8..], 0.0)];
        }
        (totals[0] + totals[1]).reduce_sum() + rest.iter().sum::<f64>()
    })
}

/// The slices have one length.
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    dispatch!(Level::new(), simd => {
        // Four sums, since one would wait on itself.
        let mut totals = [f64x8::splat(simd, 0.0); 4];
        let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<32>(), right.as_chunks::<32>());
        for (left, right) in left.iter().zip(right) {
            for (i, total) in totals.iter_mut().enumerate() {
                *total = load(simd, &left[8 * i..], 0.0).mul_add(load(simd, &right[8 * i..], 0.0), *total);
            }
        }
        let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
        ((totals[0] + totals[1]) + (totals[2] + totals[3])).reduce_sum() + rest
    })
}

/// `sums += factor · terms`.
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    vectorised(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term),
    );
}

/// `sums += Σ factor · column`, over the pairs. All columns have the padded length of `sums`.
pub(crate) fn add_combination(sums: &mut [f64], pairs: &[(f64, &[f64])]) {
    dispatch!(Level::new(), simd => {
        for (index, sums) in sums.as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let mut totals = [f64x8::splat(simd, 0.0); 4];
            for &(factor, column) in pairs {
                let terms = &column[32 * index..][..32];
                for (i, total) in totals.iter_mut().enumerate() {
                    *total = load(simd, &terms[8 * i..], 0.0).mul_add(f64x8::splat(simd, factor), *total);
                }
            }
            for (i, total) in totals.into_iter().enumerate() {
                store(total + load(simd, &sums[8 * i..], 0.0), &mut sums[8 * i..]);
            }
        }
    });
}

/// The largest value. There must be no NaN.
pub(crate) fn max(values: &[f64]) -> f64 {
    dispatch!(Level::new(), simd => {
        let mut top = f64x8::splat(simd, f64::NEG_INFINITY);
        for part in values.chunks(8) {
            top = top.max(load(simd, part, f64::NEG_INFINITY));
        }
        top.reduce_max()
    })
}

pub(crate) fn exp(values: &mut [f64]) {
    dispatch!(Level::new(), simd => {
        for part in values.chunks_mut(8) {
            store(vector::exp(load(simd, part, 0.0)), part);
        }
    });
}

pub(crate) fn ln(values: &mut [f64]) {
    dispatch!(Level::new(), simd => {
        for part in values.chunks_mut(8) {
            store(vector::ln(load(simd, part, 1.0)), part);
        }
    });
}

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
            let (mut sum, mut squares) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
            for part in log_weights.chunks(8) {
                // Squares of smaller weights would be subnormal, which is slow.
                let weight = vector::exp((load(simd, part, f64::NEG_INFINITY) - ln_top).max(-300.0));
                sum += weight;
                squares = weight.mul_add(weight, squares);
            }
            Self { ln_top, sum: sum.reduce_sum(), squares: squares.reduce_sum() }
        })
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

/// The mean and its standard error, which is NaN for a single value.
pub(crate) fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / (count * (count - 1.0))).sqrt())
}
