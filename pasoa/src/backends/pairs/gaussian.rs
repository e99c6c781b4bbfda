//! The common case of one Gaussian term, in `f32`.
//!
//! Where a posterior is thin, x and the mean are each split into a high and a low `f32`. Their
//! difference then keeps about 14 digits, and only the standardised residual is narrow.

use std::f64::consts::{LN_2, LOG2_E};

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, f64x8};

use super::layout::{OWN, Pairs, Placed, Slopes, WEIGHT};
use crate::backends::simd::vector::exp2;

/// √(log₂e / 2): a residual scaled by this gives the exponent in bits when squared.
const TO_BITS: f64 = 0.849_321_800_288_019_1;

/// Within this many sds of 0, a plain `f32` puts a residual within 10⁻⁵.
const THIN: f32 = 64.0;
/// Rows that go through the draws together, so that each draw is loaded once for them all.
const TOGETHER: usize = 4;
/// An `f32` can hold the square of this.
const LARGEST: f32 = 1e18;
/// The exponent, in bits, of a draw that has no likelihood.
const NEVER: f32 = -1e30;
/// Pairs with a lower ratio have no slope, since the exponential's floor times their residual may be large.
const FAR: f32 = 1e-12;

/// Sixteen draws.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Draws {
    high: [f32; 16],
    low: [f32; 16],
    scale: [f32; 16],
    offset: [f32; 16],
    /// For the current rows: each pair's exponential, and its scaled residual r.
    current: [[[f32; 16]; 2]; TOGETHER],
    /// With g the slope in a pair's log likelihood: Σ g, Σ g r and Σ g r².
    moments: [[f32; 16]; 3],
}

#[derive(Default)]
pub(super) struct Narrow {
    draws: Vec<Draws>,
    /// Whether some mean is so many sds from 0 that its low part matters.
    thin: bool,
}

impl Narrow {
    /// `scales_vary` says whether the slopes in the term's b and c are needed.
    pub(super) fn run(
        &mut self,
        pairs: &Pairs<'_>,
        (term, scales_vary): (Placed, bool),
        rows: &[usize],
        sums: &mut [f64],
        slopes: Option<&mut Slopes>,
    ) {
        let xs = &pairs.rows[term.row];
        let own = &pairs.rows[OWN];
        let weights = &pairs.rows[WEIGHT];
        dispatch!(Level::new(), simd => {
            self.load(simd, pairs, term);
            let groups = rows.chunks(TOGETHER).map(|group| (group, padded(group)));
            let Some(slopes) = slopes else {
                for (group, padded) in groups {
                    let found = self.sums::<_, false>(simd, xs, own, padded);
                    group.iter().zip(found).for_each(|(&row, sum)| sums[row] = sum);
                }
                return;
            };
            for (group, padded) in groups {
                let found = self.sums::<_, true>(simd, xs, own, padded);
                let mut shares = [0.0; TOGETHER];
                for ((&row, sum), share) in group.iter().zip(found).zip(&mut shares) {
                    sums[row] = sum;
                    *share = -pairs.sign * weights[row] / (1.0 + sum);
                    slopes.rows[OWN][row] -= *share * sum;
                }
                let in_x = match scales_vary {
                    true => self.add_moments::<_, true>(simd, shares),
                    false => self.add_moments::<_, false>(simd, shares),
                };
                group.iter().zip(in_x).for_each(|(&row, slope)| slopes.rows[term.row][row] += slope);
            }
            self.unload(pairs, term, scales_vary, slopes);
        });
    }

    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, pairs: &Pairs<'_>, term: Placed) {
        let range = &pairs.draw_range;
        self.thin = false;
        self.draws.resize(range.len().div_ceil(16), Draws::zeroed());
        let lane = f32x16::from_fn(simd, |lane| lane as f32);
        let zero = f32x16::splat(simd, 0.0);
        let means = pairs.draws.padded(term.draw);
        let scales = pairs.draws.padded(term.draw + 1);
        let offsets = pairs.draws.padded(term.draw + 2);
        for (draws, start) in self.draws.iter_mut().zip(range.clone().step_by(16)) {
            let (first, second) = halves(simd, &means[start..]);
            let high = first.narrow(second);
            let (first_high, second_high) = high.widen();
            let low = (first - first_high).narrow(second - second_high);
            let (first, second) = halves(simd, &scales[start..]);
            let scale = (first * TO_BITS).narrow(second * TO_BITS);
            let (first, second) = halves(simd, &offsets[start..]);
            let offset = (first * LOG2_E).narrow(second * LOG2_E);
            // Padding, and draws whose arguments are invalid, have no likelihood.
            let usable = (high.abs() + scale.abs() + offset.abs()).simd_lt(LARGEST)
                & lane.simd_lt((range.end - start) as f32);
            self.thin |= (usable & (high * scale).abs().simd_gt(THIN)).any_true();
            draws.high = *usable.select(high, zero);
            draws.low = *usable.select(low, zero);
            draws.scale = *usable.select(scale, zero);
            draws.offset = *usable.select(offset, zero + NEVER);
            draws.moments = [[0.0; 16]; 3];
        }
    }

    #[inline(always)]
    fn sums<S: Simd, const KEEP: bool>(
        &mut self,
        simd: S,
        xs: &[f64],
        own: &[f64],
        rows: [usize; TOGETHER],
    ) -> [f64; TOGETHER] {
        if self.thin {
            self.sums_with::<S, KEEP, true>(simd, xs, own, rows)
        } else {
            self.sums_with::<S, KEEP, false>(simd, xs, own, rows)
        }
    }

    #[inline(always)]
    fn sums_with<S: Simd, const KEEP: bool, const SPLIT: bool>(
        &mut self,
        simd: S,
        xs: &[f64],
        own: &[f64],
        rows: [usize; TOGETHER],
    ) -> [f64; TOGETHER] {
        let load = |values: [f32; 16]| f32x16::simd_from(simd, values);
        let zero = load([0.0; 16]);
        let mut row_values = [(0.0, 0.0, 0.0); TOGETHER];
        for (values, row) in row_values.iter_mut().zip(rows) {
            let x = xs[row].clamp(-f64::from(LARGEST), f64::from(LARGEST));
            *values = (x as f32, (x - f64::from(x as f32)) as f32, (own[row] * LOG2_E) as f32);
        }
        let mut sums = [zero; TOGETHER];
        for draws in &mut self.draws {
            for (i, (high, low, own)) in row_values.into_iter().enumerate() {
                let gap = high - load(draws.high);
                let residual =
                    if SPLIT { gap + (low - load(draws.low)) } else { gap } * load(draws.scale);
                let ratio = exp2((-residual).mul_add(residual, load(draws.offset) - own));
                sums[i] += ratio;
                if KEEP {
                    draws.current[i] = [*ratio.simd_gt(FAR).select(ratio, zero), *residual];
                }
            }
        }
        let mut totals = [0.0; TOGETHER];
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total = sum.reduce_sum().into();
        }
        totals
    }

    /// Adds the current rows' pairs to the moments, and returns the slope in each row's x.
    #[inline(always)]
    fn add_moments<S: Simd, const ALL: bool>(
        &mut self,
        simd: S,
        shares: [f64; TOGETHER],
    ) -> [f64; TOGETHER] {
        let load = |values: [f32; 16]| f32x16::simd_from(simd, values);
        let mut in_x = [load([0.0; 16]); TOGETHER];
        for draws in &mut self.draws {
            let [mut plain, mut first, mut second] =
                [load(draws.moments[0]), load(draws.moments[1]), load(draws.moments[2])];
            for (i, [ratio, residual]) in draws.current.into_iter().enumerate() {
                let slope = load(ratio) * shares[i] as f32;
                let moment = slope * load(residual);
                in_x[i] = moment.mul_add(load(draws.scale), in_x[i]);
                plain += slope;
                first += moment;
                second = moment.mul_add(load(residual), second);
            }
            draws.moments[1] = *first;
            if ALL {
                draws.moments[0] = *plain;
                draws.moments[2] = *second;
            }
        }
        let mut slopes = [0.0; TOGETHER];
        for (slope, sum) in slopes.iter_mut().zip(in_x) {
            *slope = -2.0 * LN_2 * f64::from(sum.reduce_sum());
        }
        slopes
    }

    /// Turns the moments into slopes in the draws' columns.
    #[inline(always)]
    fn unload(&self, pairs: &Pairs<'_>, term: Placed, scales_vary: bool, slopes: &mut Slopes) {
        for (draws, start) in self.draws.iter().zip(pairs.draw_range.clone().step_by(16)) {
            let [plain, first, second] = draws.moments;
            let mut add = |column: usize, factor: f64, values: [f32; 16]| {
                let totals = &mut slopes.draws.padded_mut(term.draw + column)[start..][..16];
                totals
                    .iter_mut()
                    .zip(values)
                    .for_each(|(total, value)| *total += factor * f64::from(value));
            };
            add(0, 2.0 * LN_2, std::array::from_fn(|i| first[i] * draws.scale[i]));
            if scales_vary {
                add(
                    1,
                    -2.0 * LN_2 * TO_BITS,
                    std::array::from_fn(|i| second[i] / draws.scale[i].max(f32::MIN_POSITIVE)),
                );
                add(2, 1.0, plain);
            }
        }
    }
}

/// A short group repeats its last row, which then counts once.
#[inline(always)]
fn padded(group: &[usize]) -> [usize; TOGETHER] {
    std::array::from_fn(|i| group[i.min(group.len() - 1)])
}

#[inline(always)]
pub(super) fn halves<S: Simd>(simd: S, values: &[f64]) -> (f64x8<S>, f64x8<S>) {
    (f64x8::from_slice(simd, &values[..8]), f64x8::from_slice(simd, &values[8..16]))
}
