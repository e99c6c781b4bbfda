//! Stochastic gradient ascent on the bound: Adam inside the allowed region, with Polyak averaging.

use super::sample::Minibatch;
use super::{Point, Search};
use crate::math::Adam;
use crate::rng::Seed;

/// The relative change in the objective that sets the length of a step.
const NOTICEABLE: f64 = 0.05;

/// Climbs from an allowed point, for `effort` times the set number of steps.
pub(super) fn climb(search: &Search<'_>, start: &[f64], effort: usize, seed: Seed) -> Point {
    let (objective, settings) = (&search.objective, search.settings);
    let (rates, steps) = match settings.learning_rate {
        Some(rate) => (vec![rate; start.len()], settings.steps),
        None => (natural_rates(search, start, seed.named("scales")), settings.steps * effort),
    };
    let (mut adam, mut rng, mut minibatch) =
        (Adam::new(start.len(), 0.999), seed.rng(), Minibatch::default());
    let (mut point, mut average) = (start.to_vec(), start.to_vec());
    for step in (0..steps).take_while(|_| !search.deadline.passed()) {
        search.pool.fill(objective.bound, false, &mut rng, &mut minibatch);
        let direction = adam.direction(&objective.gradient(&minibatch, &point));
        let next = point
            .iter()
            .zip(direction)
            .zip(&rates)
            .map(|((unit, direction), rate)| (unit + rate * direction).clamp(0.0, 1.0));
        point = objective.pull_inside(&point, next.collect());
        // The average runs over the second half.
        let weight = 1.0 / (step + 1).saturating_sub(steps / 2).max(1) as f64;
        average
            .iter_mut()
            .zip(&point)
            .for_each(|(average, unit)| *average += weight * (unit - *average));
    }
    // A region that is not convex may leave the average outside.
    objective.pull_inside(&point, average)
}

/// A learning rate for each coordinate, from how far it can move before the objective changes.
/// As the posterior narrows, that distance falls by orders of magnitude.
fn natural_rates(search: &Search<'_>, start: &[f64], seed: Seed) -> Vec<f64> {
    let objective = &search.objective;
    let minibatch = search.pool.minibatch(objective.bound, seed);
    let here = objective.value(&minibatch, start);
    let tolerance = NOTICEABLE * here.abs() / objective.bound.batch as f64;
    let rates = objective.axes().enumerate().map(|(place, axis)| {
        // Bisection on the reach's logarithm, to within a factor of 2.
        let (mut near, mut far) = (1e-5f64, 0.5);
        for _ in (0..4).take_while(|_| axis.is_real() && !search.deadline.passed()) {
            let (reach, mut point) = ((near * far).sqrt(), start.to_vec());
            point[place] += if start[place] < 0.5 { reach } else { -reach };
            let changed = (objective.value(&minibatch, &point) - here).abs() > tolerance;
            *(if changed { &mut far } else { &mut near }) = reach;
        }
        near
    });
    rates.collect()
}
