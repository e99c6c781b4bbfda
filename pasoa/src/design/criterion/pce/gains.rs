//! From each row's Sₙ = Σₗ p(yₙ | θₗ) / p(yₙ | θ₀) to its gain ln (L + 1)/(1 + Sₙ), and their mean.

use std::ops::Range;

use crate::backends::pairs::{NEGLIGIBLE, OWN, WEIGHT};
use crate::backends::{Columns, PARTS, slices};
use crate::design::criterion::minibatch::Minibatch;
use crate::design::criterion::score::Score;

/// A row with invalid arguments is reported if it weighs more than this.
const NOTABLE_WEIGHT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    pub(crate) score: Score,
    /// The mean share of θ₀ in the denominator. The bound is about half of this too low.
    pub(crate) saturation: f64,
    pub(crate) undefined: Option<Undefined>,
}

/// The rows that had invalid arguments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undefined {
    pub(crate) count: usize,
    pub(crate) first_row: usize,
}

/// Rows, the draws that they are contrasted with, and the sign of their gains in the bound.
#[derive(Clone)]
pub(super) struct Part {
    pub(super) rows: Range<usize>,
    pub(super) draws: Range<usize>,
    pub(super) sign: f64,
}

/// All rows against all parameters, less each group against its own nuisance.
pub(super) fn parts(minibatch: &Minibatch) -> impl Iterator<Item = Part> {
    let len = minibatch.rows.len();
    let contrastive = minibatch.contrastive;
    let groups = minibatch.groups();
    let given_targets = (0..groups).map(move |group| Part {
        rows: group * len / groups..(group + 1) * len / groups,
        draws: (group + 1) * contrastive..(group + 2) * contrastive,
        sign: -1.0,
    });
    std::iter::once(Part { rows: 0..len, draws: 0..contrastive, sign: 1.0 }).chain(given_targets)
}

#[derive(Default)]
pub(super) struct Gains {
    /// Each row's gain in the last estimate.
    pub(super) by_row: Vec<f64>,
    sums: Vec<f64>,
}

impl Gains {
    /// `rows` has the pair kernel's columns, and `cases` rows for each θ₀. `sum_pairs` writes Sₙ for
    /// the rows of a part, or NaN for those that don't count.
    pub(super) fn estimate(
        &mut self,
        minibatch: &Minibatch,
        rows: &Columns,
        cases: usize,
        mut sum_pairs: impl FnMut(Part, &mut [f64]),
    ) -> Estimate {
        let count = (rows.len() / cases) as f64;
        let ceiling = (minibatch.contrastive as f64 + 1.0).ln();
        self.sums.resize(rows.len(), 0.0);
        self.by_row.clear();
        self.by_row.resize(rows.len(), 0.0);
        let mut estimate = Estimate { undefined: undefined(rows, cases), ..Estimate::default() };
        for part in parts(minibatch) {
            sum_pairs(part.clone(), &mut self.sums);
            let weights = &rows[WEIGHT][part.rows.clone()];
            let denominators = &mut self.sums[part.rows.clone()];
            let mut saturation = 0.0;
            for (sum, weight) in denominators.iter_mut().zip(weights) {
                *sum += 1.0;
                saturation += if sum.is_nan() { 0.0 } else { weight / *sum };
            }
            slices::ln(denominators);
            for (gain, ln_sum) in self.by_row[part.rows].iter_mut().zip(denominators) {
                if !ln_sum.is_nan() {
                    *gain += part.sign * (ceiling - *ln_sum);
                }
            }
            estimate.saturation += part.sign.max(0.0) * saturation / count;
        }
        estimate.score = self.score(&rows[WEIGHT], cases);
        estimate
    }

    /// A weight's slope is its row's gain, less a [`baseline`].
    pub(super) fn weight_slopes(
        &self,
        estimate: &Estimate,
        weights: &[f64],
        cases: usize,
        slopes: &mut [f64],
    ) {
        let count = (weights.len() / cases) as f64;
        let total = estimate.score.value() * count;
        let each = slopes.chunks_mut(cases).zip(self.by_row.chunks(cases));
        for ((slopes, gains), weights) in each.zip(weights.chunks(cases)) {
            let own: f64 =
                gains.iter().zip(weights).map(|(gain, weight)| gain * weight.max(0.0)).sum();
            let baseline = baseline(total, own, count);
            for ((slope, gain), &weight) in slopes.iter_mut().zip(gains).zip(weights) {
                *slope = if weight > NEGLIGIBLE { gain - baseline } else { 0.0 };
            }
        }
    }

    /// The weighted mean gain. Each part is a stretch of rows, so that related ones stay together.
    fn score(&self, weights: &[f64], cases: usize) -> Score {
        let count = weights.len() / cases;
        let stretch = count.div_ceil(PARTS) * cases;
        let mut parts = [0.0; PARTS];
        for (part, (gains, weights)) in
            parts.iter_mut().zip(self.by_row.chunks(stretch).zip(weights.chunks(stretch)))
        {
            // A row that does not count has no gain, and its weight may be NaN.
            *part = gains.iter().zip(weights).map(|(gain, weight)| gain * weight.max(0.0)).sum();
        }
        Score(parts).times(1.0 / count as f64)
    }
}

/// The mean gain of the other θ₀, which takes noise out of a score function and adds no bias.
pub(super) fn baseline(total: f64, own: f64, count: f64) -> f64 {
    (total - own) / (count - 1.0)
}

fn undefined(rows: &Columns, cases: usize) -> Option<Undefined> {
    let is_undefined =
        |(weight, own): (&f64, &f64)| weight.is_nan() || (*weight > NOTABLE_WEIGHT && own.is_nan());
    let flags = || rows[WEIGHT].iter().zip(&rows[OWN]).map(is_undefined);
    let first_row = flags().position(|flag| flag)?;
    Some(Undefined { count: flags().filter(|&flag| flag).count().div_ceil(cases), first_row })
}
