//! The warfarin trial of Nyberg et al. (2015), and the criterion by which PopED judges its designs.

use nalgebra::{DMatrix, DVector};

const SUBJECTS: f64 = 32.0;
/// The medians of the typical clearance, volume and absorption, and of their variances.
const TYPICAL: [f64; 3] = [0.15, 8.0, 1.0];
const BETWEEN_SUBJECTS: [f64; 3] = [0.07, 0.02, 0.6];
/// Those of the proportional and the additive variance of a measurement.
const PROPORTIONAL: f64 = 0.01;
const ADDITIVE: f64 = 0.25;

fn concentrations(
    [clearance, volume, absorption]: [f64; 3],
    dose: f64,
    hours: &[f64],
) -> DVector<f64> {
    let rate = clearance / volume;
    let height = dose * absorption / (volume * (absorption - rate));
    DVector::from_fn(hours.len(), |i, _| {
        height * ((-rate * hours[i]).exp() - (-absorption * hours[i]).exp())
    })
}

/// ln det of the block-diagonal, first-order Fisher matrix at the medians, in the parameters' own units.
pub fn poped_criterion(dose: f64, hours: &[f64]) -> f64 {
    let means = concentrations(TYPICAL, dose, hours);
    let slopes = [0, 1, 2].map(|place| {
        let [below, above] = [-1e-6, 1e-6].map(|step| {
            let mut moved = TYPICAL;
            moved[place] += step;
            concentrations(moved, dose, hours)
        });
        (above - below) / 2e-6
    });
    // The covariance is linear in the five variances, and these are its derivatives in them.
    let mut parts: Vec<DMatrix<f64>> = slopes
        .iter()
        .zip(TYPICAL)
        .map(|(slope, typical)| slope * slope.transpose() * typical.powi(2))
        .collect();
    parts.push(DMatrix::from_diagonal(&means.component_mul(&means)));
    parts.push(DMatrix::identity(hours.len(), hours.len()));
    let variances = BETWEEN_SUBJECTS.into_iter().chain([PROPORTIONAL, ADDITIVE]);
    let covariance: DMatrix<f64> =
        parts.iter().zip(variances).map(|(part, variance)| part * variance).sum();
    let precision = covariance.try_inverse().expect("the additive noise makes it invertible");

    let of_means =
        DMatrix::from_fn(3, 3, |i, j| SUBJECTS * slopes[i].dot(&(&precision * &slopes[j])));
    let of_variances = DMatrix::from_fn(parts.len(), parts.len(), |i, j| {
        0.5 * SUBJECTS * (&precision * &parts[i] * &precision * &parts[j]).trace()
    });
    of_means.determinant().ln() + of_variances.determinant().ln()
}
