//! A sparse precision matrix for each lane, P = U' D U, built from weighted rows.
//!
//! Rows enter by Givens rotations without square roots (Gentleman, 1973). P itself is never
//! formed, so widths that differ by a factor of 10¹² keep their digits.

use std::collections::BTreeSet;

use super::lanes::vectorised;
use super::slices;
use crate::backends::columns::{CHUNK, Columns};
use crate::math::special::LN_SQRT_2PI;

/// Keeps a variable that nothing has informed yet from dividing by zero.
const LEAST_PIVOT: f64 = 1e-200;

/// Which entries of U can be other than zero.
pub(crate) struct Sparsity {
    /// For each variable, the later ones that it is tied to, in order.
    later: Vec<Vec<usize>>,
    /// Where each variable's entries start among all entries, and then their number.
    starts: Vec<usize>,
}

impl Sparsity {
    /// For rows that read these sorted sets of variables.
    pub(crate) fn new<'a>(size: usize, rows: impl IntoIterator<Item = &'a [usize]>) -> Self {
        let mut ties = vec![BTreeSet::new(); size];
        for (&first, rest) in rows.into_iter().filter_map(<[usize]>::split_first) {
            ties[first].extend(rest);
        }
        let mut later = Vec::new();
        let mut starts = vec![0];
        for variable in 0..size {
            let own: Vec<usize> = ties[variable].iter().copied().collect();
            // Eliminating a variable ties together all that it was tied to.
            if let Some((&next, rest)) = own.split_first() {
                ties[next].extend(rest);
            }
            starts.push(starts[variable] + own.len());
            later.push(own);
        }
        Self { later, starts }
    }

    pub(crate) fn entries(&self) -> usize {
        self.starts[self.later.len()] + self.later.len()
    }

    /// The variables that a row with this first one passes through.
    fn path(&self, first: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(first), |&variable| self.later[variable].first().copied())
    }

    /// The entries that such a row changes.
    pub(crate) fn entries_changed(&self, first: usize) -> usize {
        self.path(first).map(|variable| self.later[variable].len() + 1).sum()
    }

    /// Each later variable that this one is tied to, and the entry of U that ties them.
    #[inline(always)]
    fn ties(&self, variable: usize) -> impl Iterator<Item = (usize, usize)> {
        self.later[variable].iter().copied().zip(self.starts[variable]..)
    }
}

pub(crate) struct Precision<'a> {
    sparsity: &'a Sparsity,
    diagonal: Columns,
    upper: Columns,
    /// The row that is being taken in. It is zero between rows.
    row: Columns,
}

impl<'a> Precision<'a> {
    /// The diagonal matrix with these entries, which are at least 0.
    pub(crate) fn new(sparsity: &'a Sparsity, mut diagonal: Columns) -> Self {
        let lanes = diagonal.len();
        let size = diagonal.width();
        for variable in 0..size {
            let pivots = diagonal.padded_mut(variable);
            pivots.iter_mut().for_each(|pivot| *pivot = pivot.max(LEAST_PIVOT));
        }
        Self {
            sparsity,
            diagonal,
            upper: Columns::new(lanes, sparsity.starts[size]),
            row: Columns::new(lanes, size),
        }
    }

    /// Adds `weights` · row row'. The row has the column `columns[i]` of `source` at `variables[i]`.
    /// A weight that is negative or not finite counts as 0.
    pub(crate) fn add_row(
        &mut self,
        weights: &[f64],
        variables: &[usize],
        source: &Columns,
        columns: &[usize],
    ) {
        let Self { sparsity, diagonal, upper, row } = self;
        vectorised(
            #[inline(always)]
            || {
                for (chunk, weights) in weights.as_chunks::<CHUNK>().0.iter().enumerate() {
                    for (&variable, &column) in variables.iter().zip(columns) {
                        row.chunks_mut(variable)[chunk] = source.chunks(column)[chunk];
                    }
                    let mut weight = *weights;
                    for weight in &mut weight {
                        *weight = if *weight > 0.0 && *weight < f64::MAX { *weight } else { 0.0 };
                    }
                    for variable in sparsity.path(variables[0]) {
                        let lead =
                            std::mem::replace(&mut row.chunks_mut(variable)[chunk].0, [0.0; CHUNK]);
                        let pivot = &mut diagonal.chunks_mut(variable)[chunk].0;
                        let mut kept = [0.0; CHUNK];
                        let mut taken = [0.0; CHUNK];
                        for lane in 0..CHUNK {
                            let pull = weight[lane] * lead[lane];
                            let grown = pivot[lane] + pull * lead[lane];
                            let inverse = 1.0 / grown;
                            kept[lane] = pivot[lane] * inverse;
                            taken[lane] = pull * inverse;
                            weight[lane] *= kept[lane];
                            pivot[lane] = grown;
                        }
                        for (other, entry) in sparsity.ties(variable) {
                            let rest = &mut row.chunks_mut(other)[chunk].0;
                            let tie = &mut upper.chunks_mut(entry)[chunk].0;
                            for lane in 0..CHUNK {
                                let value = rest[lane];
                                rest[lane] = value - lead[lane] * tie[lane];
                                tie[lane] = kept[lane] * tie[lane] + taken[lane] * value;
                            }
                        }
                    }
                }
            },
        );
    }

    /// `values[to] += sign · U[entry] · values[from]`.
    #[inline(always)]
    fn spread(&self, values: &mut Columns, entry: usize, [from, to]: [usize; 2], sign: f64) {
        for (chunk, tie) in self.upper.chunks(entry).iter().enumerate() {
            let source = values.chunks(from)[chunk].0;
            let target = &mut values.chunks_mut(to)[chunk].0;
            for lane in 0..CHUNK {
                target[lane] += sign * tie.0[lane] * source[lane];
            }
        }
    }

    /// Turns each lane's `slope` into P⁻¹ slope. With standard normal `noise`, it also adds a draw
    /// whose covariance is P⁻¹.
    pub(crate) fn solve(&self, slope: &mut Columns, noise: Option<&Columns>) {
        let size = slope.width();
        vectorised(
            #[inline(always)]
            || {
                for variable in 0..size {
                    for (other, entry) in self.sparsity.ties(variable) {
                        self.spread(slope, entry, [variable, other], -1.0);
                    }
                    let pivots = &self.diagonal[variable];
                    slope[variable].iter_mut().zip(pivots).for_each(|(x, pivot)| *x /= pivot);
                    if let Some(noise) = noise {
                        let draws = noise[variable].iter().zip(pivots);
                        for (x, (score, pivot)) in slope[variable].iter_mut().zip(draws) {
                            *x += score / pivot.sqrt();
                        }
                    }
                }
                for variable in (0..size).rev() {
                    for (other, entry) in self.sparsity.ties(variable) {
                        self.spread(slope, entry, [other, variable], -1.0);
                    }
                }
            },
        );
    }

    /// The log density of Normal(0, P⁻¹) at 0.
    pub(crate) fn ln_peak(&self) -> Vec<f64> {
        let mut totals = vec![0.0; self.diagonal.len()];
        let mut logs = totals.clone();
        for variable in 0..self.diagonal.width() {
            logs.copy_from_slice(&self.diagonal[variable]);
            slices::ln(&mut logs);
            totals.iter_mut().zip(&logs).for_each(|(total, log)| *total += 0.5 * log - LN_SQRT_2PI);
        }
        totals
    }

    /// The log density of Normal(0, P⁻¹) at `gap`.
    pub(crate) fn ln_density(&self, mut gap: Columns) -> Vec<f64> {
        let mut totals = self.ln_peak();
        vectorised(
            #[inline(always)]
            || {
                for variable in 0..gap.width() {
                    for (other, entry) in self.sparsity.ties(variable) {
                        self.spread(&mut gap, entry, [other, variable], 1.0);
                    }
                    let terms = gap[variable].iter().zip(&self.diagonal[variable]);
                    for (total, (x, pivot)) in totals.iter_mut().zip(terms) {
                        *total -= 0.5 * pivot * x * x;
                    }
                }
            },
        );
        totals
    }

    /// One lane's B with B B' = P⁻¹, row by row.
    pub(crate) fn root(&self, lane: usize) -> Vec<Vec<f64>> {
        let size = self.diagonal.width();
        let mut rows = vec![Vec::new(); size];
        for variable in (0..size).rev() {
            let mut row = vec![0.0; size];
            row[variable] = self.diagonal[variable][lane].sqrt().recip();
            for (other, entry) in self.sparsity.ties(variable) {
                let tie = self.upper[entry][lane];
                row.iter_mut().zip(&rows[other]).for_each(|(x, later)| *x -= tie * later);
            }
            rows[variable] = row;
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::rng::Rng;

    #[test]
    fn it_matches_dense_algebra_on_a_pattern_that_fills_in() {
        let patterns: [&[usize]; 4] = [&[0, 2, 4], &[1, 3], &[0, 3], &[2]];
        let sparsity = Sparsity::new(5, patterns);
        let mut rng = Rng::new(1);
        let mut precision = Precision::new(&sparsity, Columns::from_fn(1, 5, |_, _| 0.3));
        let mut dense = DMatrix::identity(5, 5) * 0.3;
        for variables in patterns.into_iter().cycle().take(9) {
            let source = Columns::from_fn(1, 5, |_, _| rng.normal());
            let weight = rng.uniform();
            precision.add_row(&[weight; CHUNK], variables, &source, variables);
            let row = DVector::from_fn(5, |i, _| source[i][0] * f64::from(variables.contains(&i)));
            dense += weight * &row * row.transpose();
        }
        let point = Columns::from_fn(1, 5, |_, _| rng.normal());
        let vector = DVector::from_vec(point.lane(0));
        let inverse = dense.clone().try_inverse().unwrap();
        let root = precision.root(0);
        let root = DMatrix::from_fn(5, 5, |i, j| root[i][j]);
        let mut solved = point.clone();
        precision.solve(&mut solved, Some(&point));
        let wanted = &inverse * &vector + &root * &vector;
        let ln_density =
            0.5 * (dense.determinant().ln() - vector.dot(&(&dense * &vector))) - 5.0 * LN_SQRT_2PI;
        assert!((&root * root.transpose() - inverse).amax() < 1e-12);
        assert!((DVector::from_vec(solved.lane(0)) - wanted).amax() < 1e-12);
        assert_relative_eq!(precision.ln_density(point)[0], ln_density, epsilon = 1e-12);
    }
}
