//! Proposals from a mixture of Student t distributions that is fitted to the particles.

use super::kernel::{Kernel, Tuning};
use super::population::Population;
use super::proposal::{Proposal, Scratch};
use crate::backends::{Columns, slices};
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::smc::target::Target;
use crate::rng::Rng;

/// A local step is up to this many times the tuned one.
const LOCAL_REACH: f64 = 3.0;

/// The independence sampler: a fresh draw from the mixture.
pub(crate) struct Independent;

impl Kernel for Independent {
    fn name(&self) -> &'static str {
        "independent"
    }

    fn propose(&self, population: &Population<'_>, _: &Target<'_>, proposal: &mut Proposal<'_>) {
        within_mixture(population, false, proposal);
    }
}

/// An autoregressive step within a component that the particle belongs to.
pub(crate) struct Local;

impl Kernel for Local {
    fn name(&self) -> &'static str {
        "local"
    }

    fn propose(&self, population: &Population<'_>, _: &Target<'_>, proposal: &mut Proposal<'_>) {
        within_mixture(population, true, proposal);
    }

    fn tuning(&self) -> Tuning {
        Tuning { goal: 0.4, ..Tuning::USUAL }
    }
}

/// Leaves the points in the population's order, and their mixture densities in the scratch.
fn weigh<'s>(
    population: &Population<'_>,
    points: &Columns,
    scratch: &'s mut Scratch,
) -> &'s mut [f64] {
    scratch.ordered.reshape(points.len(), population.order.len());
    for (place, &column) in population.order.iter().enumerate() {
        scratch.ordered[place].copy_from_slice(&points[column]);
    }
    population.mixture.densities(&scratch.ordered, &mut scratch.densities);
    &mut scratch.densities[population.mixture.weights.len()]
}

/// Both moves are reversible for the mixture q, so both have the ratio q(from) / q(to).
fn within_mixture(
    population: &Population<'_>,
    local: bool,
    Proposal { from, to, ln_ratios, step, rng, scratch, .. }: &mut Proposal<'_>,
) {
    let size = population.order.len();
    let len = from.len();
    let mut ratios = weigh(population, from, scratch).to_vec();
    pick_components(population, local, rng, scratch);
    let Scratch { ordered, noise, picks, .. } = &mut **scratch;
    // For each particle: its normal scores, then its precision, then the size of its step.
    noise.reshape(len * (size + 2), 1);
    let (normals, rest) = noise[0].split_at_mut(len * size);
    let (precisions, sizes) = rest.split_at_mut(len);
    rng.fill_normal(normals);
    Mixture::precisions(size, local, rng, precisions);
    rng.fill_uniform(sizes);

    let mut point = vec![0.0; size];
    for (lane, (scores, &pick)) in normals.chunks_mut(size).zip(&*picks).enumerate() {
        let component = &population.mixture.components[pick];
        let mut distance = 0.0;
        let mut fresh = 1.0;
        let mut kept = 0.0;
        if local {
            point.iter_mut().enumerate().for_each(|(place, value)| *value = ordered[place][lane]);
            component.whiten(&mut point);
            distance = point.iter().map(|score| score * score).sum();
            // Steps of mixed sizes suit both the thin and the thick parts of a posterior.
            fresh = (*step * LOCAL_REACH * sizes[lane].powi(2)).min(1.0);
            kept = (1.0 - fresh * fresh).sqrt();
        }
        let spread = fresh * ((Mixture::freedom(size) + distance) / precisions[lane]).sqrt();
        scores
            .iter_mut()
            .zip(&point)
            .for_each(|(score, old)| *score = kept * old + spread * *score);
        scores[..population.held].copy_from_slice(&point[..population.held]);
    }
    for (place, column) in population.free() {
        for ((value, scores), &pick) in to[column].iter_mut().zip(normals.chunks(size)).zip(&*picks)
        {
            *value = population.mixture.components[pick].colour(place, scores);
        }
    }

    ratios
        .iter_mut()
        .zip(weigh(population, to, scratch))
        .for_each(|(ratio, after)| *ratio /= *after);
    slices::ln(&mut ratios);
    ln_ratios.iter_mut().zip(ratios).for_each(|(total, ratio)| *total += ratio);
}

/// A component for each weighed point: by its share of the point's density if `local`, or else by weight.
fn pick_components(
    population: &Population<'_>,
    local: bool,
    rng: &mut Rng,
    Scratch { densities, picks, noise, .. }: &mut Scratch,
) {
    let parts = population.mixture.weights.len();
    noise.reshape(densities.len(), 1);
    let rest = &mut noise[0];
    rng.fill_uniform(rest);
    picks.clear();
    picks.resize(rest.len(), 0);
    if local {
        slices::multiply(rest, &densities[parts]);
    }
    for (part, &weight) in population.mixture.weights.iter().enumerate().take(parts - 1) {
        let shares = densities[part].iter().map(|&share| if local { share } else { weight });
        slices::count_down(rest, shares, picks);
    }
}
