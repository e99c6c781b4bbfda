//! Looks for modes that the particles have missed.
//!
//! A row worth ten nats can put the posterior in a needle that held e⁻¹⁰ of the mass before it.
//! If no particle is there, tempering settles on the best near miss, and no amount of mixing
//! shows it. But a needle's basin is wide even when its mass is not. So scouts start from the
//! prior and climb the posterior by BFGS, and each peak gets a Laplace approximation.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::gaussian::Gaussian;
use super::particles::Particles;
use super::target::Target;
use crate::backends::Columns;
use crate::math::special::LN_SQRT_2PI;
use crate::model::Role;

const MAX_STEPS: usize = 200;
/// Scouts that climb together on one thread.
const PARTY: usize = 128;
const MAX_PEAKS: usize = 24;
/// Peaks with less than e to the minus this of the evidence don't matter.
const MINOR: f64 = 5.0;

/// The Laplace approximations of the peaks that matter, unless the particles already cover them all.
/// `scales` are the prior's widths.
pub(super) fn missed_peaks(
    target: &Target<'_>,
    starts: &Columns,
    scales: &[f64],
    particles: &Particles,
    ln_evidence: f64,
) -> Vec<Gaussian> {
    let parties: Vec<Vec<Scout>> = (0..starts.len().div_ceil(PARTY))
        .into_par_iter()
        .map(|party| {
            climb(
                target,
                (party * PARTY..starts.len().min((party + 1) * PARTY))
                    .map(|lane| starts.lane(lane)),
                scales,
            )
        })
        .collect();
    let mut scouts: Vec<Scout> =
        parties.into_iter().flatten().filter(|scout| scout.height.is_finite()).collect();
    scouts.sort_by(|a, b| b.height.total_cmp(&a.height));

    let size = scales.len() as f64;
    let mut peaks: Vec<(f64, Gaussian)> = Vec::new();
    for scout in &scouts {
        if peaks.len() < MAX_PEAKS && peaks.iter().all(|(_, peak)| !peak.reaches(&scout.point)) {
            let Some(peak) = laplace(target, &scout.point, scales) else { continue };
            peaks.push((scout.height + peak.ln_volume() + size * LN_SQRT_2PI, peak));
        }
    }
    let total = peaks.iter().fold(ln_evidence, |top, peak| top.max(peak.0));
    peaks.retain(|(ln_mass, _)| *ln_mass > total - MINOR);

    let sample = particles.thinned(1024);
    let points: Vec<Vec<f64>> = (0..sample.len()).map(|lane| sample.lane(lane)).collect();
    let covered = |(ln_mass, peak): &(f64, Gaussian)| {
        let share =
            points.iter().filter(|point| peak.reaches(point)).count() as f64 / points.len() as f64;
        (ln_mass - ln_evidence).exp() < 1.5 * share + 0.02
    };
    if peaks.iter().all(covered) {
        Vec::new()
    } else {
        peaks.into_iter().map(|(_, peak)| peak).collect()
    }
}

struct Scout {
    point: Vec<f64>,
    height: f64,
    slope: Vec<f64>,
    /// The estimate of the inverse curvature, row by row.
    inverse: Vec<f64>,
    /// The next step, and the share of it to try.
    direction: Vec<f64>,
    share: f64,
    done: bool,
}

/// Every scout tries one point a round, so that a round is one vectorised evaluation.
fn climb(
    target: &Target<'_>,
    starts: impl Iterator<Item = Vec<f64>>,
    scales: &[f64],
) -> Vec<Scout> {
    let size = scales.len();
    let inverse: Vec<f64> = (0..size * size)
        .map(|i| if i % (size + 1) == 0 { scales[i / size].powi(2) } else { 0.0 })
        .collect();
    let fresh = |point| Scout {
        point,
        height: f64::NEG_INFINITY,
        slope: vec![0.0; size],
        inverse: inverse.clone(),
        direction: vec![0.0; size],
        share: 1.0,
        done: false,
    };
    let mut scouts: Vec<Scout> = starts.map(fresh).collect();
    let mut work = vec![0.0; 2 * size];
    for _ in 0..MAX_STEPS {
        let mut active: Vec<&mut Scout> = scouts.iter_mut().filter(|scout| !scout.done).collect();
        if active.is_empty() {
            break;
        }
        let trial = Columns::from_fn(active.len(), size, |lane, i| {
            active[lane].point[i] + active[lane].share * active[lane].direction[i]
        });
        let heights = target.ln_density(&trial);
        let slopes = target.gradient(&trial);
        for (lane, scout) in active.iter_mut().enumerate() {
            scout.advance(heights[lane], |i| slopes[i][lane], scales, &mut work);
        }
    }
    scouts
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

impl Scout {
    /// Takes the trial point if it is high enough, and otherwise shortens the step.
    fn advance(
        &mut self,
        height: f64,
        slope: impl Fn(usize) -> f64,
        scales: &[f64],
        work: &mut [f64],
    ) {
        let size = scales.len();
        let promised = self.share * dot(&self.slope, &self.direction);
        if !(height.is_finite() && height >= self.height + 1e-4 * promised) {
            // The top of the parabola through what is known.
            let best = 0.5 * promised / (promised + self.height - height);
            self.share *= if best.is_nan() { 0.1 } else { best.clamp(0.05, 0.5) };
            self.done = self.share < 1e-14 || !self.height.is_finite();
            return;
        }
        let (change, bent) = work.split_at_mut(size);
        for (i, change) in change.iter_mut().enumerate() {
            self.direction[i] *= self.share;
            self.point[i] += self.direction[i];
            *change = std::mem::replace(&mut self.slope[i], slope(i)) - slope(i);
        }
        let step = &self.direction;
        let curvature = dot(&self.direction, change);
        if curvature > 0.0 {
            bent.iter_mut()
                .zip(self.inverse.chunks(size))
                .for_each(|(bent, row)| *bent = dot(row, change));
            let inverse = 1.0 / curvature;
            let outer = 1.0 + dot(change, bent) / curvature;
            for (i, row) in self.inverse.chunks_mut(size).enumerate() {
                for (j, entry) in row.iter_mut().enumerate() {
                    *entry += inverse
                        * (outer * step[i] * step[j] - bent[i] * step[j] - step[i] * bent[j]);
                }
            }
        }
        self.direction
            .iter_mut()
            .zip(self.inverse.chunks(size))
            .for_each(|(step, row)| *step = dot(row, &self.slope));
        // No step is longer than the prior is wide.
        self.share = 1.0
            / self
                .direction
                .iter()
                .zip(scales)
                .map(|(step, scale)| step.abs() / scale)
                .fold(1.0, f64::max);
        let promised = dot(&self.slope, &self.direction);
        self.done = promised.is_nan() || (promised < 1e-3 && height - self.height < 1e-3);
        self.height = height;
    }
}

/// The Gaussian with the density's curvature at `point`, and no wider than about the prior.
fn laplace(target: &Target<'_>, point: &[f64], scales: &[f64]) -> Option<Gaussian> {
    const STEP: f64 = 1e-6;
    let size = point.len();
    let discrete = |i: usize| target.scope.coordinates[i].role == Role::Discrete;
    let centre: Vec<f64> =
        (0..size).map(|i| if discrete(i) { point[i].floor() + 0.5 } else { point[i] }).collect();
    let nudged = |lane: usize, i: usize| {
        centre[i] + if lane / 2 == i { [STEP, -STEP][lane % 2] * scales[i] } else { 0.0 }
    };
    let slopes = target.gradient(&Columns::from_fn(2 * size, size, nudged));
    let bend =
        |i: usize, j: usize| (slopes[j][2 * i + 1] - slopes[j][2 * i]) * scales[j] / (2.0 * STEP);
    // A unit cell has variance 1/12.
    let cell =
        |i: usize, j: usize| if i == j && discrete(i) { 12.0 * scales[i].powi(2) } else { 0.0 };
    let curvature =
        DMatrix::from_fn(size, size, |i, j| 0.5 * (bend(i, j) + bend(j, i)) + cell(i, j));
    let mut axes = curvature
        .iter()
        .all(|entry| entry.is_finite())
        .then_some(curvature)?
        .try_symmetric_eigen(f64::EPSILON, 1000)?;
    axes.eigenvalues.apply(|value| *value = 1.0 / value.abs().max(0.5));
    let scaled = axes.recompose();
    Some(Gaussian::new(
        centre,
        DMatrix::from_fn(size, size, |i, j| scaled[(i, j)] * scales[i] * scales[j]),
    ))
}
