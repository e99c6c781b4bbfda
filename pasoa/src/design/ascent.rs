//! Stochastic gradient ascent on the bound: Adam inside the allowed region, with Polyak averaging.

use super::minibatch::Minibatch;
use super::objective::Point;
use super::pool::{Noise, Pool};
use super::problem::Problem;
use crate::math::Adam;
use crate::rng::Seed;

/// The relative change in the objective that sets the length of a step.
const NOTICEABLE: f64 = 0.05;

/// How far a coordinate may be from changing the objective, as shares of its range.
const REACHES: [f64; 2] = [1e-5, 0.5];
/// Enough to find that reach to within a factor of 2.
const BISECTIONS: usize = 4;
/// A plan's steps grow only up to this effort, since one gradient serves all its designs.
const MAX_PLAN_EFFORT: usize = 4;
/// Adam's β₂.
const MEMORY: f64 = 0.999;

/// Climbs from an allowed point, for `effort` times the set number of steps.
pub(super) fn climb(
    problem: &Problem<'_>,
    pool: &Pool,
    start: &[f64],
    effort: usize,
    seed: Seed,
) -> Point {
    let Problem { objective, settings, .. } = problem;
    let effort = if objective.is_plan() { effort.min(MAX_PLAN_EFFORT) } else { effort };
    let (rates, steps) = match settings.learning_rate {
        Some(rate) => (vec![rate; start.len()], settings.steps),
        None => {
            (natural_rates(problem, pool, start, seed.named("scales")), settings.steps * effort)
        }
    };
    let mut adam = Adam::new(start.len(), MEMORY);
    let mut rng = seed.rng();
    let mut minibatch = Minibatch::default();
    let mut point = start.to_vec();
    let mut average = start.to_vec();
    for step in (0..steps).take_while(|_| !problem.deadline.passed()) {
        pool.fill(objective.bound(), Noise::Independent, &mut rng, &mut minibatch);
        let direction = adam.direction(&objective.gradient(&minibatch, &point));
        let next = (0..point.len()).map(|i| (point[i] + rates[i] * direction[i]).clamp(0.0, 1.0));
        point = objective.pull_inside(&point, next.collect());
        // The average runs over the second half.
        let weight = 1.0 / (step + 1).saturating_sub(steps / 2).max(1) as f64;
        for (average, unit) in average.iter_mut().zip(&point) {
            *average += weight * (unit - *average);
        }
    }
    // A region that is not convex may leave the average outside.
    objective.pull_inside(&point, average)
}

/// A learning rate for each coordinate, from how far it can move before the objective changes.
/// As the posterior narrows, that distance falls by orders of magnitude.
fn natural_rates(problem: &Problem<'_>, pool: &Pool, start: &[f64], seed: Seed) -> Vec<f64> {
    let objective = &problem.objective;
    let minibatch = pool.minibatch(objective.bound(), seed);
    let here = objective.value(&minibatch, start);
    let tolerance = NOTICEABLE * here.abs() / objective.batch() as f64;
    // A plan's first design stands for all of them.
    let probed = if objective.is_plan() { objective.region.axes.len() } else { start.len() };
    let rates = objective.axes().take(probed).enumerate().map(|(place, axis)| {
        let [mut near, mut far] = REACHES;
        for _ in (0..BISECTIONS).take_while(|_| axis.is_smooth() && !problem.deadline.passed()) {
            let reach = (near * far).sqrt();
            let mut point = start.to_vec();
            point[place] += if start[place] < 0.5 { reach } else { -reach };
            if (objective.value(&minibatch, &point) - here).abs() > tolerance {
                far = reach;
            } else {
                near = reach;
            }
        }
        near
    });
    rates.collect::<Vec<_>>().repeat(start.len() / probed)
}
