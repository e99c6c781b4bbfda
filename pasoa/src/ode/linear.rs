//! Solves (σ I - J) x = b by sparse Gaussian elimination, written out as a graph.
//!
//! Lanes can't each swap rows in their own way, so the pivots are the diagonal. A bad pivot gives a
//! large error and so a shorter step, which raises σ until the diagonal dominates.
//!
//! With sensitivities J is block lower triangular, and all its diagonal blocks are the same. So only
//! the first block is factorised.

use std::collections::BTreeMap;

use super::sensitivity::Jacobian;
use crate::graph::Expr;

/// The entries of a row that are not always zero, by their column.
type Row<'g> = BTreeMap<usize, Expr<'g>>;

pub(super) struct Factors<'a, 'g> {
    jacobian: &'a Jacobian<'g>,
    /// In the order of elimination.
    pivots: Vec<Pivot<'g>>,
}

/// The elimination of one unknown.
struct Pivot<'g> {
    unknown: usize,
    reciprocal: Expr<'g>,
    /// The rest of its row of J - σ I, as that is by then.
    row: Row<'g>,
    /// The later rows that it is added to, and its factor in each.
    multipliers: Vec<(usize, Expr<'g>)>,
}

impl<'a, 'g> Factors<'a, 'g> {
    /// The diagonal blocks have this `size`, and the `shift` is σ.
    pub(super) fn new(jacobian: &'a Jacobian<'g>, size: usize, shift: Expr<'g>) -> Self {
        let zero = shift.graph.constant(0.0);
        let mut left: BTreeMap<usize, Row<'g>> =
            (0..size).map(|row| (row, jacobian.in_state(row).collect())).collect();
        let mut pivots = Vec::new();
        while let Some((unknown, mut row)) = take_sparsest(&mut left) {
            let reciprocal = 1.0 / (shift - row.remove(&unknown).unwrap_or(zero));
            let mut multipliers = Vec::new();
            for (&later, other) in &mut left {
                let Some(entry) = other.remove(&unknown) else { continue };
                let multiplier = entry * reciprocal;
                for (&column, &value) in &row {
                    let sum = other.entry(column).or_insert(zero);
                    *sum = *sum + multiplier * value;
                }
                multipliers.push((later, multiplier));
            }
            pivots.push(Pivot { unknown, reciprocal, row, multipliers });
        }
        Self { jacobian, pivots }
    }

    /// Turns b into x.
    pub(super) fn solve(&self, mut values: Vec<Expr<'g>>) -> Vec<Expr<'g>> {
        let size = self.pivots.len();
        for first in (0..values.len()).step_by(size) {
            for row in first..first + size {
                let earlier = self.jacobian.in_state(row).filter(|&(column, _)| column < first);
                values[row] =
                    earlier.fold(values[row], |sum, (column, own)| sum + own * values[column]);
            }
            self.solve_block(&mut values[first..first + size]);
        }
        values
    }

    fn solve_block(&self, values: &mut [Expr<'g>]) {
        for pivot in &self.pivots {
            for &(later, multiplier) in &pivot.multipliers {
                values[later] = values[later] + multiplier * values[pivot.unknown];
            }
        }
        for Pivot { unknown, reciprocal, row, .. } in self.pivots.iter().rev() {
            let sum = row
                .iter()
                .fold(values[*unknown], |sum, (&column, &own)| sum + own * values[column]);
            values[*unknown] = sum * *reciprocal;
        }
    }
}

/// Takes out the row whose elimination changes the fewest entries, which is Markowitz's rule.
fn take_sparsest<'g>(rows: &mut BTreeMap<usize, Row<'g>>) -> Option<(usize, Row<'g>)> {
    let changes = |&unknown: &usize| {
        let readers = rows.values().filter(|row| row.contains_key(&unknown)).count();
        readers.saturating_sub(1) * rows[&unknown].len().saturating_sub(1)
    };
    let sparsest = rows.keys().copied().min_by_key(changes)?;
    rows.remove_entry(&sparsest)
}
