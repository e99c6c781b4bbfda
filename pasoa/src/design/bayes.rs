//! Bayesian optimisation: a Gaussian process over the unit cube picks each point to score by its
//! expected improvement. The objective is taken on one fixed sample, so it has little noise.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::candidates::Candidates;
use super::objective::Point;
use super::problem::{ELITE, Problem};
use crate::math::special::{LN_SQRT_2PI, normal_cdf};
use crate::rng::Seed;

const MINIBATCHES: usize = 8;
/// The fit is cubic in the number of points.
const MAX_POINTS: usize = 256;
/// The share of the variance left to noise, which lets the fit pass over jumps.
const NUGGET: f64 = 1e-3;

/// The best points that were scored.
pub(super) fn maximise(
    problem: &Problem<'_>,
    candidates: &mut Candidates<'_>,
    seed: Seed,
) -> Vec<Point> {
    let objective = &problem.objective;
    let sample: Vec<_> = (0..MINIBATCHES)
        .map(|index| problem.pool.minibatch(objective.bound, seed.at(index)))
        .collect();
    let score = |point: Point| {
        (
            sample
                .iter()
                .map(|minibatch| objective.value(minibatch, &point).max(-1e6))
                .sum::<f64>(),
            point,
        )
    };
    let budget = (problem.settings.candidates / 8).clamp(32, MAX_POINTS);
    let timely = candidates
        .first(budget / 2)
        .into_iter()
        .enumerate()
        .take_while(|(index, _)| *index == 0 || !problem.deadline.passed());
    let mut scored: Vec<(f64, Point)> = timely.map(|(_, point)| score(point)).collect();
    loop {
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        let elite: Vec<Point> = scored.iter().take(ELITE).map(|(_, point)| point.clone()).collect();
        if scored.len() >= budget || problem.deadline.passed() {
            return elite;
        }
        let fits =
            [0.01, 0.04, 0.15, 0.5].into_iter().filter_map(|length| Process::fit(&scored, length));
        let Some(process) = fits.max_by(|a, b| a.ln_likelihood.total_cmp(&b.ln_likelihood)) else {
            return elite;
        };
        let options = candidates
            .varied(elite.clone(), 48)
            .into_iter()
            .skip(ELITE)
            .chain(candidates.first(48));
        let promising = options
            .map(|point| (process.expected_improvement(&point), point))
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, next)) = promising else { return elite };
        scored.push(score(next));
    }
}

struct Process<'a> {
    /// Best first.
    scored: &'a [(f64, Point)],
    length: f64,
    mean: f64,
    variance: f64,
    factor: Cholesky<f64, Dyn>,
    coefficients: DVector<f64>,
    ln_likelihood: f64,
}

/// The Matérn 3/2 correlation.
fn correlation(a: &[f64], b: &[f64], length: f64) -> f64 {
    let distance =
        (3.0 * a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
            / length;
    (1.0 + distance) * (-distance).exp()
}

impl<'a> Process<'a> {
    fn fit(scored: &'a [(f64, Point)], length: f64) -> Option<Self> {
        let count = scored.len();
        let mean = scored.iter().map(|pair| pair.0).sum::<f64>() / count as f64;
        let entry = |i: usize, j: usize| {
            if j > i {
                0.0
            } else {
                correlation(&scored[i].1, &scored[j].1, length) + NUGGET * f64::from(i == j)
            }
        };
        let factor = DMatrix::from_fn(count, count, entry).cholesky()?;
        let residuals = DVector::from_fn(count, |i, _| scored[i].0 - mean);
        let coefficients = factor.solve(&residuals);
        let variance = (residuals.dot(&coefficients) / count as f64).max(1e-30);
        let ln_likelihood = -0.5 * (count as f64 * variance.ln() + factor.ln_determinant());
        Some(Self { scored, length, mean, variance, factor, coefficients, ln_likelihood })
    }

    fn expected_improvement(&self, point: &[f64]) -> f64 {
        let links = DVector::from_fn(self.scored.len(), |i, _| {
            correlation(&self.scored[i].1, point, self.length)
        });
        let sd = (self.variance * (1.0 - links.dot(&self.factor.solve(&links))).max(1e-12)).sqrt();
        let score = (self.mean + links.dot(&self.coefficients) - self.scored[0].0) / sd;
        sd * (score * normal_cdf(score) + (-0.5 * score * score - LN_SQRT_2PI).exp())
    }
}
