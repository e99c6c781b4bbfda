//! A multi-start search for modes that the particles have missed.
//!
//! A row worth ten nats can put the posterior in a narrow mode that held e⁻¹⁰ of the mass before
//! it. If no particle is there, tempering settles on the best near miss, and no amount of mixing
//! shows that. But such a mode's basin is wide even when its mass is not. So BFGS maximises the
//! posterior from many draws of the prior, and each mode gets a Laplace approximation.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::bfgs::{Optimiser, climb};
use super::gaussian::Gaussian;
use crate::backends::Columns;
use crate::math::special::LN_SQRT_2PI;
use crate::model::Role;
use crate::options::ProposalOptions;
use crate::posterior::smc::gradient::gradient;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;

/// Optimisers that climb together on one thread.
const GROUP: usize = 128;
const MAX_SEPARATE_MODES: usize = 24;
/// Modes with less than e to the minus this of the evidence don't matter, even all together.
const MINOR: f64 = 7.0;
/// A mode is taken to have at least this curvature, in the prior's widths.
const LEAST_CURVATURE: f64 = 0.5;
/// A mode is covered if its mass is under so many times its share of a sample of the particles,
/// plus a slack.
const SAMPLE: usize = 1024;
const COVER: f64 = 1.5;
const SLACK: f64 = 0.02;

/// A mode's Laplace approximation.
pub(super) struct Mode {
    pub(super) gaussian: Gaussian,
    /// The log of its mass, on the scale of the evidence.
    ln_mass: f64,
}

/// The modes that matter beside the evidence, among those that these `starts` lead to. The `scales`
/// are the prior's widths.
pub(super) fn find(
    target: &Target<'_>,
    starts: &[Vec<f64>],
    scales: &[f64],
    ln_evidence: f64,
    options: &ProposalOptions,
) -> Vec<Mode> {
    let climb_from = |group: &[Vec<f64>]| {
        climb(
            target,
            group.iter().cloned(),
            scales,
            options.most_climbing_steps,
            options.most_nats_behind,
        )
    };
    let groups: Vec<Vec<Optimiser>> = starts.par_chunks(GROUP).map(climb_from).collect();
    let mut optimisers: Vec<Optimiser> =
        groups.into_iter().flatten().filter(|optimiser| optimiser.ln_density.is_finite()).collect();
    optimisers.sort_by(|a, b| b.ln_density.total_cmp(&a.ln_density));

    let ln_normaliser = scales.len() as f64 * LN_SQRT_2PI;
    let ln_widest: f64 = scales.iter().map(|scale| (scale / LEAST_CURVATURE.sqrt()).ln()).sum();
    let mut total = ln_evidence;
    let mut modes: Vec<Mode> = Vec::new();
    for optimiser in &optimisers {
        // The rest are lower still, and so could not matter even if they were as wide as the prior.
        let are_minor = optimiser.ln_density + ln_widest + ln_normaliser < total - MINOR;
        if are_minor || modes.len() == MAX_SEPARATE_MODES {
            break;
        }
        if modes.iter().all(|mode| !mode.gaussian.reaches(&optimiser.point)) {
            let Some(gaussian) = laplace(target, &optimiser.point, scales) else { continue };
            let ln_mass = optimiser.ln_density + gaussian.ln_volume() + ln_normaliser;
            total = total.max(ln_mass);
            modes.push(Mode { gaussian, ln_mass });
        }
    }
    modes.retain(|mode| mode.ln_mass > total - MINOR);
    modes
}

/// Whether equally weighted `particles` with this evidence give each of the `modes` about its due.
pub(super) fn are_covered(modes: &[Mode], particles: &Particles, ln_evidence: f64) -> bool {
    if modes.is_empty() {
        return true;
    }
    let sample = particles.thinned(SAMPLE);
    let points: Vec<Vec<f64>> = (0..sample.len()).map(|lane| sample.lane(lane)).collect();
    modes.iter().all(|mode| {
        let reached = points.iter().filter(|point| mode.gaussian.reaches(point)).count();
        let share = reached as f64 / points.len() as f64;
        (mode.ln_mass - ln_evidence).exp() < COVER * share + SLACK
    })
}

/// The Gaussian with the density's curvature at `point`, and no wider than about the prior.
fn laplace(target: &Target<'_>, point: &[f64], scales: &[f64]) -> Option<Gaussian> {
    /// It is in the prior's widths.
    const STEP: f64 = 1e-6;
    const MAX_ROTATIONS: usize = 1000;
    let size = point.len();
    let discrete = |i: usize| target.scope.coordinates[i].role == Role::Discrete;
    let centre: Vec<f64> =
        (0..size).map(|i| if discrete(i) { point[i].floor() + 0.5 } else { point[i] }).collect();
    let nudged = |lane: usize, i: usize| {
        centre[i] + if lane / 2 == i { [STEP, -STEP][lane % 2] * scales[i] } else { 0.0 }
    };
    let slopes = gradient(target, &Columns::from_fn(2 * size, size, nudged));
    let hessian =
        |i: usize, j: usize| (slopes[j][2 * i + 1] - slopes[j][2 * i]) * scales[j] / (2.0 * STEP);
    // A unit cell has variance 1/12.
    let cell =
        |i: usize, j: usize| if i == j && discrete(i) { 12.0 * scales[i].powi(2) } else { 0.0 };
    let curvature =
        DMatrix::from_fn(size, size, |i, j| 0.5 * (hessian(i, j) + hessian(j, i)) + cell(i, j));
    let mut axes = curvature
        .iter()
        .all(|entry| entry.is_finite())
        .then_some(curvature)?
        .try_symmetric_eigen(f64::EPSILON, MAX_ROTATIONS)?;
    axes.eigenvalues.apply(|value| *value = 1.0 / value.abs().max(LEAST_CURVATURE));
    let scaled = axes.recompose();
    Some(Gaussian::new(
        centre,
        DMatrix::from_fn(size, size, |i, j| scaled[(i, j)] * scales[i] * scales[j]),
    ))
}
