//! The ways in which a series of residuals can contradict the model, each with its log Bayes
//! factor against independent normal residuals.

use nalgebra::{DMatrix, DVector};

use super::discrepancy::{Discrepancy, features};
use super::regression::Regression;
use super::residuals::Series;
use crate::math::special::ln_add;

/// A spread is judged on residuals that are clipped at this size, so that no one row decides it.
const CLIP: f64 = 3.0;
/// A wrong spread is one of these multiples of the right one.
const WRONG_SPREADS: [f64; 5] = [0.25, 0.5, 1.4, 2.0, 3.0];
/// Outliers have these prior odds in each row, and one of these sds. Up to so many are considered.
const OUTLIER_ODDS: f64 = 0.02;
const OUTLIER_SDS: [f64; 3] = [3.0, 8.0, 20.0];
const MOST_OUTLIERS: usize = 4;

fn ln_mean(logs: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = logs.len() as f64;
    logs.fold(f64::NEG_INFINITY, ln_add) - count.ln()
}

/// The `features`, less the part of them that the model's parameters could imitate.
fn projected(series: &Series, features: DMatrix<f64>) -> DMatrix<f64> {
    let imitated = &series.gradients * series.gradients.tr_mul(&features);
    features - imitated
}

fn regression(series: &Series, projected: &DMatrix<f64>) -> Regression {
    Regression::new(projected, &series.unexplained(), series.freedom())
}

/// A smooth discrepancy along the rows' `positions`, with its fitted value at each row.
pub(super) fn shape(series: &Series, positions: &[f64]) -> (f64, DVector<f64>) {
    let features = projected(series, features(positions));
    let discrepancy = Discrepancy::of(&regression(series, &features));
    (discrepancy.ln_bayes_factor(), features * discrepancy.coefficients())
}

/// The count of some residuals, and the sum of their clipped squares.
fn count_and_squares<'a>(residuals: impl Iterator<Item = &'a f64>) -> (f64, f64) {
    residuals.fold((0.0, 0.0), |(count, total), residual| {
        (count + 1.0, total + residual.abs().min(CLIP).powi(2))
    })
}

/// A spread that is wrong in every row. It comes with the residuals' root mean square.
pub(super) fn spread(series: &Series) -> (f64, f64) {
    let (count, squares) = count_and_squares(series.residuals.iter());
    let ln_ratio = |sd: f64| 0.5 * squares * (1.0 - sd.powi(-2)) - count * sd.ln();
    let root_mean_square = (series.residuals.norm_squared() / count).sqrt();
    (ln_mean(WRONG_SPREADS.into_iter().map(ln_ratio)), root_mean_square)
}

/// A spread that differs between the two halves of an axis, whatever its overall size. It comes
/// with the ratio of the upper half's spread to the lower half's.
pub(super) fn uneven_spread(series: &Series, positions: &[f64]) -> (f64, f64) {
    let half = |is_upper: bool| {
        let pairs = series.residuals.iter().zip(positions);
        count_and_squares(
            pairs
                .filter(|(_, position)| (**position > 0.5) == is_upper)
                .map(|(residual, _)| residual),
        )
    };
    let (lower_count, lower) = half(false);
    let (upper_count, upper) = half(true);
    let ln_ratio = |ratio: f64| {
        let left = (lower + upper / (ratio * ratio)) / (lower + upper);
        -0.5 * (lower_count + upper_count) * left.ln() - upper_count * ratio.ln()
    };
    let ratio = (upper / upper_count * lower_count / lower).sqrt();
    (ln_mean(WRONG_SPREADS.into_iter().map(ln_ratio)), ratio)
}

/// The log of the evidence for a right model that may have a few outliers, over that for one with
/// none. It is at least 0. Only the rows that fit worst are considered.
pub(super) fn outliers(series: &Series) -> f64 {
    let count = series.rows.len();
    let unexplained = series.unexplained();
    // A row with much leverage pulls the fit towards itself, and so hides part of its residual.
    let studentised = |row: usize| {
        let leverage = series.gradients.row(row).norm_squared();
        unexplained[row].powi(2) / (1.0 - leverage).max(f64::EPSILON)
    };
    let mut worst: Vec<(f64, usize)> = (0..count).map(|row| (studentised(row), row)).collect();
    worst.sort_by(|a, b| b.0.total_cmp(&a.0));
    let of_worst = |outliers: usize| {
        let indicators =
            DMatrix::from_fn(count, outliers, |row, outlier| f64::from(row == worst[outlier].1));
        let regression = regression(series, &projected(series, indicators));
        let fits = OUTLIER_SDS.into_iter().map(|sd| regression.fit(DVector::repeat(outliers, sd)));
        let ln_fit =
            ln_mean(fits.map(|fit| fit.map_or(f64::NEG_INFINITY, |fit| fit.ln_bayes_factor)));
        ln_fit + outliers as f64 * OUTLIER_ODDS.ln()
    };
    (1..=MOST_OUTLIERS.min(count)).map(of_worst).fold(0.0, ln_add)
}
