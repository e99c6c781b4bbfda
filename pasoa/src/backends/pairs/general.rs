//! Any sum of terms. The sum is formed in `f64`, and only its exponential is narrow.

use std::f64::consts::LOG2_E;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, f64x8};

use super::gaussian::halves;
use super::layout::{OWN, Pairs, Placed, Slopes, WEIGHT};
use super::term::Term;
use crate::backends::columns::Columns;
use crate::backends::simd::vector::{self, finite_or_zero};
use crate::graph::Op;

/// A row's sum is at most e to this times that of the first row with its outcome.
const MOST_RESCALED: f64 = 200.0;
/// A pair whose ratio is below 2 to this counts as 0.
const LEAST_BITS: f32 = -60.0;

#[derive(Default)]
pub(super) struct Wide {
    logs: Columns,
    /// A hash of each row's outcome, and the row.
    outcomes: Vec<(u64, usize)>,
}

impl Wide {
    /// Rows with one outcome differ only in ℓₙ, so they share one pass over the draws.
    /// That makes binary and censored outcomes cost N + L instead of N × L.
    pub(super) fn run(
        &mut self,
        pairs: &Pairs<'_>,
        terms: &[Placed],
        rows: &[usize],
        sums: &mut [f64],
        mut slopes: Option<&mut Slopes>,
    ) {
        let Self { logs, outcomes } = self;
        group_by_outcome(pairs, terms, rows, outcomes);
        logs.reshape(pairs.draw_range.len(), 1);
        let own = &pairs.rows[OWN];
        let weights = &pairs.rows[WEIGHT];
        let logs = logs.padded_mut(0);
        dispatch!(Level::new(), simd => {
            for same in outcomes.chunk_by(|a, b| a.0 == b.0) {
                let first = same[0].1;
                let sum = ratios(simd, pairs, terms, first, logs, slopes.is_some());
                let mut share = 0.0;
                for &(_, row) in same {
                    let gap = (own[first] - own[row]).min(MOST_RESCALED);
                    let rescale = if row == first { 1.0 } else { gap.exp() };
                    sums[row] = sum * rescale;
                    if let Some(slopes) = &mut slopes {
                        let own_share = -pairs.sign * weights[row] / (1.0 + sums[row]);
                        slopes.rows[OWN][row] -= own_share * sums[row];
                        share += own_share * rescale;
                    }
                }
                if let Some(slopes) = &mut slopes {
                    let ratios = &logs[..pairs.draw_range.len().next_multiple_of(16)];
                    for &term in terms.iter().filter(|term| is_active(pairs, term, first)) {
                        add_slopes(simd, pairs, term, first, (share, ratios), slopes);
                    }
                }
            }
        });
    }
}

/// Lists the `rows` with a key each, so that those with one outcome have one key and stand together.
fn group_by_outcome(
    pairs: &Pairs<'_>,
    terms: &[Placed],
    rows: &[usize],
    outcomes: &mut Vec<(u64, usize)>,
) {
    outcomes.clear();
    if terms.iter().all(|placed| placed.term.is_continuous()) {
        return outcomes.extend(rows.iter().map(|&row| (row as u64, row)));
    }
    outcomes.extend(rows.iter().map(|&row| (0, row)));
    let mix = |hash: u64, value: f64| {
        (hash.rotate_left(29) ^ value.to_bits() ^ value.to_bits() >> 37)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    for term in terms {
        let xs = &pairs.rows[term.row];
        let weights = &pairs.rows[term.row + 1];
        for (hash, row) in outcomes.iter_mut() {
            let x = if weights[*row] == 0.0 { 0.0 } else { xs[*row] };
            *hash = mix(mix(*hash, weights[*row]), x);
        }
    }
    outcomes.sort_unstable_by_key(|outcome| outcome.0);
}

#[inline(always)]
fn is_active(pairs: &Pairs<'_>, term: &Placed, row: usize) -> bool {
    pairs.rows[term.row + 1][row] != 0.0
}

/// Returns one row's sum. If `keep`, leaves each pair's exponential in `logs`.
#[inline(always)]
fn ratios<S: Simd>(
    simd: S,
    pairs: &Pairs<'_>,
    terms: &[Placed],
    row: usize,
    logs: &mut [f64],
    keep: bool,
) -> f64 {
    let count = pairs.draw_range.len();
    let logs = &mut logs[..count.next_multiple_of(16)];
    logs.fill(-pairs.rows[OWN][row]);
    for &term in terms.iter().filter(|term| is_active(pairs, term, row)) {
        add_term(simd, pairs, term, row, logs);
    }
    logs[count..].fill(f64::NEG_INFINITY);
    let mut sum = f32x16::splat(simd, 0.0);
    let zero = f32x16::splat(simd, 0.0);
    for part in logs.as_chunks_mut::<16>().0 {
        let (first, second) = halves(simd, part);
        let bits = first.narrow(second) * LOG2_E as f32;
        // NaN fails the comparison too: a draw with invalid arguments has no likelihood.
        let ratio = bits.simd_gt(LEAST_BITS).select(vector::exp2(bits), zero);
        sum += ratio;
        if keep {
            let (first, second) = ratio.widen();
            *part = bytemuck::cast([*first, *second]);
        }
    }
    sum.reduce_sum().into()
}

/// A term's draw columns (a, b, c) over the range, in vectors. Missing ones repeat the last.
#[inline(always)]
fn columns<'a>(pairs: &'a Pairs<'_>, term: Placed, len: usize) -> [&'a [[f64; 8]]; 3] {
    let mut all: [&[[f64; 8]]; 3] = [&[]; 3];
    for (i, column) in all.iter_mut().enumerate() {
        *column = pairs.draws.padded(term.draw + i.min(term.term.columns() - 1))
            [pairs.draw_range.start..][..len]
            .as_chunks()
            .0;
    }
    all
}

#[inline(always)]
fn add_term<S: Simd>(simd: S, pairs: &Pairs<'_>, term: Placed, row: usize, logs: &mut [f64]) {
    let x = pairs.rows[term.row][row];
    let weight = pairs.rows[term.row + 1][row];
    let [a, b, c] = columns(pairs, term, logs.len());
    let load = |values: &[f64; 8]| f64x8::simd_from(simd, *values);
    let draws = logs.as_chunks_mut::<8>().0.iter_mut().zip(a).zip(b).zip(c);
    macro_rules! each {
        (|$a:pat_param, $b:pat_param, $c:pat_param| $value:expr) => {
            for (((log, $a), $b), $c) in draws {
                *log = *$value.mul_add(weight, load(log));
            }
        };
    }
    match term.term {
        Term::Gaussian => each!(|a, b, c| {
            let residual = (x - load(a)) * load(b);
            (residual * -0.5).mul_add(residual, load(c))
        }),
        Term::Student => each!(|a, b, c| {
            let residual = (x - load(a)) * load(b);
            load(c) * vector::ln(residual.mul_add(residual, 1.0))
        }),
        Term::Gumbel => each!(|a, b, c| {
            let residual = (x - load(a)) * load(b);
            load(c) + residual - vector::exp(residual)
        }),
        Term::Product => each!(|a, _, _| load(a)),
        Term::LnGamma => each!(|a, _, _| vector::ln_gamma(load(a) + x)),
    }
}

#[inline(always)]
fn add_slopes<S: Simd>(
    simd: S,
    pairs: &Pairs<'_>,
    term: Placed,
    row: usize,
    (share, ratios): (f64, &[f64]),
    slopes: &mut Slopes,
) {
    let x = pairs.rows[term.row][row];
    let weight = pairs.rows[term.row + 1][row];
    let [a, b, c] = columns(pairs, term, ratios.len());
    let load = |values: &[f64; 8]| f64x8::simd_from(simd, *values);
    let zero = f64x8::splat(simd, 0.0);
    let mut in_x = zero;
    let mut in_weight = zero;
    for (i, ratio) in ratios.as_chunks::<8>().0.iter().enumerate() {
        let a = load(&a[i]);
        let b = load(&b[i]);
        let c = load(&c[i]);
        let slope = load(ratio) * (share * weight);
        let residual = (x - a) * b;
        let partials = match term.term {
            Term::Gaussian => [residual * b, -residual * (x - a), zero + 1.0],
            Term::Student => {
                let base = residual.mul_add(residual, 1.0);
                let in_residual = c * residual * 2.0 / base;
                [-in_residual * b, in_residual * (x - a), vector::ln(base)]
            }
            Term::Gumbel => {
                let in_residual = -vector::exp_m1(residual);
                [-in_residual * b, in_residual * (x - a), zero + 1.0]
            }
            // Only here can a weight be a continuous function of the design.
            Term::Product => {
                in_weight += finite_or_zero(load(ratio) * a);
                [zero + 1.0; 3]
            }
            Term::LnGamma => [f64x8::from_fn(simd, |lane| Op::Digamma.apply([a[lane] + x; 3])); 3],
        };
        for (column, &partial) in partials.iter().enumerate().take(term.term.columns()) {
            let change = finite_or_zero(slope * partial);
            let total = &mut slopes.draws.padded_mut(term.draw + column)
                [pairs.draw_range.start + 8 * i..][..8];
            (f64x8::from_slice(simd, total) + change).store_slice(total);
            if column == 0 {
                in_x -= change;
            }
        }
    }
    // The x of the other terms is unused or a count, which has no gradient.
    if term.term.is_continuous() {
        slopes.rows[term.row][row] += in_x.reduce_sum();
    }
    slopes.rows[term.row + 1][row] += share * in_weight.reduce_sum();
}
