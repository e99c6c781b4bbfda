//! A way in which the rows contradict the model, and the warning that says where and how.

use nalgebra::DVector;

use super::residuals::Series;
use crate::model::{Compiled, Row};
use crate::text::significant;
use crate::warning::WarningDetail;

/// The stretch that a warning names is where the discrepancy has this share of its largest size.
const STRETCH_SHARE: f64 = 0.4;

pub(super) enum Misfit {
    /// A wrong shape along a design `column`, with the fitted discrepancy at each row. The
    /// `rivals` are other columns along which a wrong shape would explain the rows about as well.
    Shape { column: usize, fitted: DVector<f64>, rivals: Vec<usize> },
    /// A drift from row to row, likewise.
    Drift { fitted: DVector<f64> },
    /// The residuals have this `ratio` to the spread that they should have.
    Spread { ratio: f64 },
    /// The spread in the upper half of a design `column` has this `ratio` to that in the lower half.
    UnevenSpread { column: usize, ratio: f64 },
}

impl Misfit {
    pub(super) fn warning(&self, model: &Compiled, rows: &[Row], series: &Series) -> WarningDetail {
        let observation = &model.observations.names[series.place];
        match self {
            Self::Shape { column, fitted, rivals } => {
                let values: Vec<f64> =
                    series.rows.iter().map(|&row| rows[row].design[*column]).collect();
                let (ends, gap) = worst_stretch(series, &values, fitted);
                let [low, high] = ends.map(|end| significant(end, 3));
                let name = |column: &usize| model.designs.names[*column].as_str();
                WarningDetail::wrong_shape(
                    name(column),
                    &rivals.iter().map(name).collect::<Vec<_>>(),
                    [&low, &high],
                    observation,
                    gap,
                )
            }
            Self::Drift { fitted } => {
                let numbers: Vec<f64> = series.rows.iter().map(|row| (row + 1) as f64).collect();
                let (ends, gap) = worst_stretch(series, &numbers, fitted);
                WarningDetail::drift(ends.map(|end| end as usize), observation, gap)
            }
            Self::Spread { ratio } => WarningDetail::wrong_spread(observation, *ratio),
            Self::UnevenSpread { column, ratio } => {
                WarningDetail::uneven_spread(observation, &model.designs.names[*column], *ratio)
            }
        }
    }
}

/// The ends of the stretch of `values` around the largest `fitted` discrepancy, and the mean gap
/// between the rows and the model there.
fn worst_stretch(series: &Series, values: &[f64], fitted: &DVector<f64>) -> ([f64; 2], f64) {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let peak = fitted.iamax();
    let is_large = |entry: usize| entry == peak || fitted[entry] / fitted[peak] > STRETCH_SHARE;
    let mut stretches = order.chunk_by(|&a, &b| is_large(a) && is_large(b));
    let stretch = stretches.find(|stretch| stretch.contains(&peak)).unwrap_or(&order);
    let gap = stretch.iter().map(|&entry| series.gaps[entry]).sum::<f64>() / stretch.len() as f64;
    ([values[stretch[0]], values[stretch[stretch.len() - 1]]], gap)
}
