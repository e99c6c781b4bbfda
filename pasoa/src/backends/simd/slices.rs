//! Vectorised reductions and maps over slices, for the samplers' bookkeeping.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};

use super::lanes::{load, store, vectorised};
use super::vector;

/// The mean of the squared `values`, under `weights` that add up to 1.
pub(crate) fn mean_square(values: &[f64], weights: &[f64]) -> f64 {
    let mut weighted = values.to_vec();
    multiply(&mut weighted, weights);
    dot(&weighted, values)
}

/// Gives no density to the `logs` that are NaN or +∞, as they are where arguments are invalid.
pub(crate) fn rule_out_undefined(logs: &mut [f64]) {
    for log in logs {
        *log = if *log < f64::INFINITY { *log } else { f64::NEG_INFINITY };
    }
}

pub(crate) fn sum(values: &[f64]) -> f64 {
    dispatch!(Level::new(), simd => {
        let mut totals = [f64x8::splat(simd, 0.0); 2];
        let (whole, rest) = values.as_chunks::<16>();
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
        let (left, left_rest) = left.as_chunks::<32>();
        let (right, right_rest) = right.as_chunks::<32>();
        for (left, right) in left.iter().zip(right) {
            for (i, total) in totals.iter_mut().enumerate() {
                let factor = load(simd, &left[8 * i..], 0.0);
                *total = factor.mul_add(load(simd, &right[8 * i..], 0.0), *total);
            }
        }
        let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
        ((totals[0] + totals[1]) + (totals[2] + totals[3])).reduce_sum() + rest
    })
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

/// The greatest of `sign` times the values, passing over NaN.
pub(crate) fn max_signed(values: &[f64], sign: f64) -> f64 {
    dispatch!(Level::new(), simd => {
        let mut tops = [f64x8::splat(simd, f64::NEG_INFINITY); 4];
        let (whole, rest) = values.as_chunks::<32>();
        for parts in whole {
            for (i, top) in tops.iter_mut().enumerate() {
                let part = load(simd, &parts[8 * i..], 0.0) * sign;
                *top = part.simd_gt(*top).select(part, *top);
            }
        }
        let top = tops[0].max(tops[1]).max(tops[2].max(tops[3])).reduce_max();
        rest.iter().fold(top, |top, value| top.max(sign * value))
    })
}

/// Whether no value is +∞ or NaN.
pub(crate) fn all_below_infinity(values: &[f64]) -> bool {
    vectorised(
        #[inline(always)]
        || values.iter().fold(true, |all, &value| all & (value < f64::INFINITY)),
    )
}

/// How many values are above 0.
pub(crate) fn count_positive(values: &[f64]) -> usize {
    vectorised(
        #[inline(always)]
        || values.iter().map(|&value| usize::from(value > 0.0)).sum(),
    )
}

/// The same, among the `chosen` ones.
pub(crate) fn count_positive_among(values: &[f64], chosen: &[bool]) -> usize {
    vectorised(
        #[inline(always)]
        || values.iter().zip(chosen).map(|(&value, &on)| usize::from(on & (value > 0.0))).sum(),
    )
}

/// `sums += factor · terms`.
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    vectorised(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term),
    );
}

/// `sums += sign · (a + b + power · c)`, where a power of 0 hides an infinite c.
pub(crate) fn add_tempered(sums: &mut [f64], sign: f64, [a, b, c]: [&[f64]; 3], power: f64) {
    vectorised(
        #[inline(always)]
        || {
            for (sum, ((a, b), c)) in sums.iter_mut().zip(a.iter().zip(b).zip(c)) {
                *sum += sign * (a + b + if power > 0.0 { power * c } else { 0.0 });
            }
        },
    );
}

/// `sums += terms - offset`, or -∞ where that is NaN or not above `floor`. Counts the others.
pub(crate) fn add_above(sums: &mut [f64], terms: &[f64], offset: f64, floor: f64) -> usize {
    vectorised(
        #[inline(always)]
        || {
            let mut above = 0;
            for (sum, term) in sums.iter_mut().zip(terms) {
                let next = *sum + (term - offset);
                *sum = if next > floor { next } else { f64::NEG_INFINITY };
                above += usize::from(next > floor);
            }
            above
        },
    )
}

/// `rests -= shares`. Adds 1 to the count of each rest that stays above 0.
pub(crate) fn count_down(
    rests: &mut [f64],
    shares: impl Iterator<Item = f64>,
    counts: &mut [usize],
) {
    vectorised(
        #[inline(always)]
        || {
            for ((rest, count), share) in rests.iter_mut().zip(counts).zip(shares) {
                *rest -= share;
                *count += usize::from(*rest > 0.0);
            }
        },
    );
}

/// `values -= offset`.
pub(crate) fn subtract(values: &mut [f64], offset: f64) {
    vectorised(
        #[inline(always)]
        || values.iter_mut().for_each(|value| *value -= offset),
    );
}

/// `gaps = values - centre`, and `weighted = gaps · weights`.
pub(crate) fn centre(
    values: &[f64],
    centre: f64,
    weights: &[f64],
    [gaps, weighted]: [&mut [f64]; 2],
) {
    vectorised(
        #[inline(always)]
        || {
            let outputs = gaps.iter_mut().zip(weighted);
            for ((gap, weighted), (value, weight)) in outputs.zip(values.iter().zip(weights)) {
                *gap = value - centre;
                *weighted = *gap * weight;
            }
        },
    );
}

/// `sums += factor · left · right`.
pub(crate) fn add_products(sums: &mut [f64], factor: f64, [left, right]: [&[f64]; 2]) {
    vectorised(
        #[inline(always)]
        || {
            for ((sum, left), right) in sums.iter_mut().zip(left).zip(right) {
                *sum += factor * left * right;
            }
        },
    );
}

/// `out = scale · factors · (ends - starts)`, or 0 where that is not finite.
pub(crate) fn scaled_differences(
    out: &mut [f64],
    [ends, starts]: [&[f64]; 2],
    factors: &[f64],
    scale: f64,
) {
    vectorised(
        #[inline(always)]
        || {
            for (((out, end), start), factor) in out.iter_mut().zip(ends).zip(starts).zip(factors) {
                let value = scale * factor * (end - start);
                *out = if value.abs() < f64::INFINITY { value } else { 0.0 };
            }
        },
    );
}

/// `out = √(factor · values)`.
pub(crate) fn scaled_roots(out: &mut [f64], factor: f64, values: &[f64]) {
    vectorised(
        #[inline(always)]
        || out.iter_mut().zip(values).for_each(|(out, value)| *out = (factor * value).sqrt()),
    );
}

/// `values *= factors`.
pub(crate) fn multiply(values: &mut [f64], factors: &[f64]) {
    vectorised(
        #[inline(always)]
        || values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor),
    );
}

/// `values /= divisors`.
pub(crate) fn divide(values: &mut [f64], divisors: &[f64]) {
    vectorised(
        #[inline(always)]
        || values.iter_mut().zip(divisors).for_each(|(value, divisor)| *value /= divisor),
    );
}

/// NaN becomes `low`.
pub(crate) fn clamp(values: &mut [f64], low: f64, high: f64) {
    vectorised(
        #[inline(always)]
        || values.iter_mut().for_each(|value| *value = value.max(low).min(high)),
    );
}

/// `values = others`, where the margin is above 0.
pub(crate) fn replace_where_positive(values: &mut [f64], others: &[f64], margins: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((value, &other), &margin) in values.iter_mut().zip(others).zip(margins) {
                *value = if margin > 0.0 { other } else { *value };
            }
        },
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
                    let term = load(simd, &terms[8 * i..], 0.0);
                    *total = term.mul_add(f64x8::splat(simd, factor), *total);
                }
            }
            for (i, total) in totals.into_iter().enumerate() {
                store(total + load(simd, &sums[8 * i..], 0.0), &mut sums[8 * i..]);
            }
        }
    });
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
