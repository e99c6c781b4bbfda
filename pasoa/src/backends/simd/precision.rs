//! A sparse precision matrix for each lane, P = U' D U, built from weighted rows.
//!
//! Rows enter by Givens rotations without square roots (Gentleman, 1973). P itself is never
//! formed, so widths that differ by a factor of 10¹² keep their digits.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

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

#[derive(Clone)]
pub(crate) struct Precision {
    sparsity: Arc<Sparsity>,
    diagonal: Columns,
    upper: Columns,
    /// The row that is being taken in. It is zero between rows.
    row: Columns,
}

impl Precision {
    /// The diagonal matrix with these entries, which are at least 0.
    pub(crate) fn new(sparsity: &Arc<Sparsity>, mut diagonal: Columns) -> Self {
        let lanes = diagonal.len();
        let size = diagonal.width();
        for variable in 0..size {
            let pivots = diagonal.padded_mut(variable);
            pivots.iter_mut().for_each(|pivot| *pivot = pivot.max(LEAST_PIVOT));
        }
        Self {
            sparsity: Arc::clone(sparsity),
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
        self.solve_first(slope.width(), slope, noise);
    }

    /// The same for the first `size` variables, given that each later one takes the step which
    /// `slope` holds in its place.
    pub(crate) fn solve_first(&self, size: usize, slope: &mut Columns, noise: Option<&Columns>) {
        vectorised(
            #[inline(always)]
            || {
                for variable in 0..size {
                    for (other, entry) in self.sparsity.ties(variable).filter(|tie| tie.0 < size) {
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

    /// row' P⁻¹ row, for a row as [`Self::add_row`] takes it. `work` has a column for each variable.
    pub(crate) fn variance(
        &self,
        variables: &[usize],
        source: &Columns,
        columns: &[usize],
        work: &mut Columns,
    ) -> Vec<f64> {
        let mut totals = vec![0.0; source.len()];
        vectorised(
            #[inline(always)]
            || {
                self.sparsity.path(variables[0]).for_each(|variable| work[variable].fill(0.0));
                for (&variable, &column) in variables.iter().zip(columns) {
                    work[variable].copy_from_slice(&source[column]);
                }
                for variable in self.sparsity.path(variables[0]) {
                    for (other, entry) in self.sparsity.ties(variable) {
                        self.spread(work, entry, [variable, other], -1.0);
                    }
                    let parts = work[variable].iter_mut().zip(&self.diagonal[variable]);
                    for (total, (part, pivot)) in totals.iter_mut().zip(parts) {
                        let scaled = *part / pivot;
                        *total += *part * scaled;
                        *part = scaled;
                    }
                }
            },
        );
        totals
    }

    /// The same, and it leaves P⁻¹ row in the columns of `work` that are the row's own variables.
    pub(crate) fn solve_row(
        &self,
        variables: &[usize],
        source: &Columns,
        columns: &[usize],
        work: &mut Columns,
    ) -> Vec<f64> {
        let variances = self.variance(variables, source, columns, work);
        let path: Vec<usize> = self.sparsity.path(variables[0]).collect();
        vectorised(
            #[inline(always)]
            || {
                for &variable in path.iter().rev() {
                    for (other, entry) in self.sparsity.ties(variable) {
                        self.spread(work, entry, [other, variable], -1.0);
                    }
                }
            },
        );
        variances
    }

    /// The log density of Normal(0, P⁻¹) at 0.
    pub(crate) fn ln_peak(&self) -> Vec<f64> {
        self.ln_peak_of(0..self.diagonal.width())
    }

    /// The log density at 0 of these `variables`, given the later ones.
    pub(crate) fn ln_peak_of(&self, variables: Range<usize>) -> Vec<f64> {
        let mut totals = vec![0.0; self.diagonal.len()];
        let mut logs = totals.clone();
        for variable in variables {
            logs.copy_from_slice(&self.diagonal[variable]);
            slices::ln(&mut logs);
            totals.iter_mut().zip(&logs).for_each(|(total, log)| *total += 0.5 * log - LN_SQRT_2PI);
        }
        totals
    }

    /// The log density of Normal(0, P⁻¹) at `gap`.
    pub(crate) fn ln_density(&self, gap: Columns) -> Vec<f64> {
        self.ln_density_of(0..gap.width(), gap)
    }

    /// The same for these `variables`, given the later ones and whatever the earlier ones are.
    pub(crate) fn ln_density_of(&self, variables: Range<usize>, mut gap: Columns) -> Vec<f64> {
        let mut totals = self.ln_peak_of(variables.clone());
        vectorised(
            #[inline(always)]
            || {
                for variable in variables {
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
        let sparsity = Arc::new(Sparsity::new(5, patterns));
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
        let row = DVector::from_fn(5, |i, _| vector[i] * f64::from(i == 1 || i == 3));
        let mut work = Columns::from_fn(1, 5, |_, _| f64::NAN);
        let variance = precision.solve_row(&[1, 3], &point, &[1, 3], &mut work)[0];
        assert_relative_eq!(variance, row.dot(&(&inverse * &row)), epsilon = 1e-12);
        assert_relative_eq!(work[1][0], (&inverse * &row)[1], epsilon = 1e-12);

        let mut given = point.clone();
        precision.solve_first(3, &mut given, None);
        let balance = &dense * DVector::from_vec(given.lane(0)) - &vector;
        assert!(balance.rows(0, 3).amax() < 1e-12);
        assert_eq!(given.lane(0)[3..], point.lane(0)[3..]);
        let last = inverse[(4, 4)];
        let marginal = -0.5 * (last.ln() + vector[4].powi(2) / last) - LN_SQRT_2PI;
        assert_relative_eq!(
            precision.ln_density_of(4..5, point.clone())[0],
            marginal,
            epsilon = 1e-12
        );

        assert!((&root * root.transpose() - inverse).amax() < 1e-12);
        assert!((DVector::from_vec(solved.lane(0)) - wanted).amax() < 1e-12);
        assert_relative_eq!(precision.ln_density(point)[0], ln_density, epsilon = 1e-12);
    }
}
