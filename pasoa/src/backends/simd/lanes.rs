//! Getting at the vector instructions, and moving slices in and out of their lanes.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

/// Runs `work` with the best instruction set, for loops that the compiler vectorises itself.
/// Mark the closure `#[inline(always)]`, or it stays on the baseline instruction set.
#[inline(always)]
pub(super) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(Level::new(), _simd => work())
}

/// The name of the instruction set in use. Results differ between sets in their last digits.
pub(crate) fn instruction_set() -> String {
    format!("{:?}", Level::new())
}

/// Eight values from the start of `values`, with `fill` where it runs out.
#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, values: &[f64], fill: f64) -> f64x8<S> {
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
