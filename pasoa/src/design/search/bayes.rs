//! Bayesian optimisation: a Gaussian process over the unit cube picks each point to score by its
//! expected improvement. The objective is taken on one fixed sample, so it has little noise.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::comparison::Comparison;
use crate::design::criterion::interface::Criterion;
use crate::design::problem::{ELITE, Problem};
use crate::design::space::candidates::Candidates;
use crate::design::space::region::Point;
use crate::math::special::{LN_SQRT_2PI, normal_cdf};
use crate::rng::Seed;

const SAMPLES: usize = 8;
/// The fit is cubic in the number of points.
const MAX_POINTS: usize = 256;
/// The share of the variance left to noise, which lets the fit pass over jumps.
const NUGGET: f64 = 1e-3;
/// A point costs this many of the evolution's candidates, and at least so many are scored.
const CANDIDATES_PER_POINT: usize = 8;
const MIN_POINTS: usize = 32;
/// A point where the model is undefined scores this, which the fit can still cope with.
const LOWEST_SCORE: f64 = -1e6;
/// The fit takes the likeliest of these correlation lengths.
const LENGTHS: [f64; 4] = [0.01, 0.04, 0.15, 0.5];
/// Each next point is the most promising of this many near the best, and as many anywhere.
const OPTIONS: usize = 48;

struct Scored {
    point: Point,
    score: f64,
}

/// The best points that were scored.
pub(super) fn maximise(
    problem: &Problem<'_>,
    criterion: &dyn Criterion,
    candidates: &mut Candidates<'_>,
    seed: Seed,
) -> Vec<Point> {
    let Problem { settings, deadline, .. } = problem;
    let comparison = Comparison::new(problem, criterion, 0..SAMPLES, seed);
    let score = |point: Point| {
        let score = comparison.mean(&point).unwrap_or(LOWEST_SCORE).max(LOWEST_SCORE);
        Scored { score, point }
    };
    let budget = (settings.candidates / CANDIDATES_PER_POINT).clamp(MIN_POINTS, MAX_POINTS);
    let mut scored = Vec::new();
    for point in candidates.first(budget / 2) {
        scored.push(score(point));
        if deadline.passed() {
            break;
        }
    }
    loop {
        scored.sort_by(|a, b| b.score.total_cmp(&a.score));
        let elite: Vec<Point> = scored.iter().take(ELITE).map(|each| each.point.clone()).collect();
        if scored.len() >= budget || deadline.passed() {
            return elite;
        }
        let Some(next) = most_promising(&scored, &elite, candidates) else { return elite };
        scored.push(score(next));
    }
}

fn most_promising(
    scored: &[Scored],
    elite: &[Point],
    candidates: &mut Candidates<'_>,
) -> Option<Point> {
    let fits = LENGTHS.into_iter().filter_map(|length| Process::fit(scored, length));
    let process = fits.max_by(|a, b| a.ln_likelihood.total_cmp(&b.ln_likelihood))?;
    let near = candidates.varied(elite.to_vec(), OPTIONS).into_iter().skip(ELITE);
    let options = near.chain(candidates.first(OPTIONS));
    let rated = options.map(|point| Scored { score: process.expected_improvement(&point), point });
    rated.max_by(|a, b| a.score.total_cmp(&b.score)).map(|best| best.point)
}

struct Process<'a> {
    /// Best first.
    scored: &'a [Scored],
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
    fn fit(scored: &'a [Scored], length: f64) -> Option<Self> {
        let count = scored.len();
        let mean = scored.iter().map(|each| each.score).sum::<f64>() / count as f64;
        let entry = |i: usize, j: usize| {
            if j > i {
                0.0
            } else {
                correlation(&scored[i].point, &scored[j].point, length) + NUGGET * f64::from(i == j)
            }
        };
        let factor = DMatrix::from_fn(count, count, entry).cholesky()?;
        let residuals = DVector::from_fn(count, |i, _| scored[i].score - mean);
        let coefficients = factor.solve(&residuals);
        let variance = (residuals.dot(&coefficients) / count as f64).max(1e-30);
        let ln_likelihood = -0.5 * (count as f64 * variance.ln() + factor.ln_determinant());
        Some(Self { scored, length, mean, variance, factor, coefficients, ln_likelihood })
    }

    fn expected_improvement(&self, point: &[f64]) -> f64 {
        let links = DVector::from_fn(self.scored.len(), |i, _| {
            correlation(&self.scored[i].point, point, self.length)
        });
        let sd = (self.variance * (1.0 - links.dot(&self.factor.solve(&links))).max(1e-12)).sqrt();
        let score = (self.mean + links.dot(&self.coefficients) - self.scored[0].score) / sd;
        sd * (score * normal_cdf(score) + (-0.5 * score * score - LN_SQRT_2PI).exp())
    }
}
