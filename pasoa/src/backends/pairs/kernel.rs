//! Sends each row to the fastest loop that suits its terms.

use fearless_simd::{Level, dispatch};

use super::layout::{Pairs, Placed, Slopes, is_counted};
use super::term::Term;
use super::{gaussian, general};
use crate::backends::simd::vector;

/// The terms of one likelihood. Rows hold ℓₙ and their weight, and then (x, w) for each term.
#[derive(Debug)]
pub(crate) struct Kernel {
    terms: Vec<Placed>,
    /// Whether the gradient needs any Gaussian term's b or c.
    scales_vary: bool,
}

/// Memory that is kept between calls.
#[derive(Default)]
pub(crate) struct Scratch {
    narrow: gaussian::Narrow,
    wide: general::Wide,
    gaussian_rows: Vec<usize>,
    other_rows: Vec<usize>,
}

impl Kernel {
    /// `varies` says which draw columns depend on the design.
    pub(crate) fn new(terms: &[Term], varies: &[bool]) -> Self {
        let mut placed = Vec::new();
        let mut draw = 0;
        for (index, &term) in terms.iter().enumerate() {
            placed.push(Placed { term, row: 2 + 2 * index, draw });
            draw += term.columns();
        }
        let scaled =
            |p: &Placed| p.term == Term::Gaussian && (varies[p.draw + 1] || varies[p.draw + 2]);
        Self { scales_vary: placed.iter().any(scaled), terms: placed }
    }

    /// Writes Sₙ for the rows in range, NaN for those that are skipped, and adds to `slopes`.
    pub(crate) fn run(
        &self,
        pairs: &Pairs<'_>,
        scratch: &mut Scratch,
        sums: &mut [f64],
        mut slopes: Option<&mut Slopes>,
    ) {
        let Scratch { narrow, wide, gaussian_rows, other_rows } = scratch;
        let mut gaussians = self.terms.iter().filter(|placed| placed.term == Term::Gaussian);
        let lone = gaussians.next().copied().filter(|_| gaussians.next().is_none());
        let counted = pairs.row_range.clone().filter(|&row| is_counted(pairs.rows, row));
        let only_gaussian = |row: usize| {
            self.terms.iter().all(|placed| {
                (pairs.rows[placed.row + 1][row] != 0.0) == (placed.term == Term::Gaussian)
            })
        };
        gaussian_rows.clear();
        other_rows.clear();
        match lone {
            None => other_rows.extend(counted),
            Some(_) if self.terms.len() == 1 => gaussian_rows.extend(counted),
            Some(_) => counted.for_each(|row| {
                if only_gaussian(row) { gaussian_rows.push(row) } else { other_rows.push(row) }
            }),
        }
        sums[pairs.row_range.clone()].fill(f64::NAN);
        if let Some(term) = lone.filter(|_| !gaussian_rows.is_empty()) {
            narrow.run(pairs, (term, self.scales_vary), gaussian_rows, sums, slopes.as_deref_mut());
        }
        if !other_rows.is_empty() {
            wide.run(pairs, &self.terms, other_rows, sums, slopes);
        }
    }
}

/// The ceiling for the kernels: a bare loop of the exponential that they use.
pub(crate) fn bare_exp(values: &[f32]) -> f32 {
    use fearless_simd::{f32x16, prelude::*};
    dispatch!(Level::new(), simd => {
        let mut sum = f32x16::splat(simd, 0.0);
        for &part in values.as_chunks::<16>().0 {
            sum += vector::exp2(part.simd_into(simd));
        }
        sum.reduce_sum()
    })
}
