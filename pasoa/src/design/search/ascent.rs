//! Stochastic gradient ascent: Adam inside the allowed region, with Polyak averaging.

use super::comparison::Comparison;
use crate::design::criterion::interface::Criterion;
use crate::design::problem::Problem;
use crate::design::space::region::Point;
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
/// A precise gradient is followed for this many times the steps, at rates that start at most this
/// high and fall to 0, which settles on the optimum.
const ANNEALING_STEPS: usize = 4;
const ANNEALING_RATE: f64 = 0.15;
/// Where a precise gradient takes more operations than this, there are fewer steps in proportion.
const ANNEALING_WORK: usize = 3_000_000;
/// In fewer steps than this it would not come back to as good a point as its start.
const LEAST_ANNEALING_STEPS: usize = 16;

/// Climbs from an allowed point, for `effort` times the set number of steps.
pub(crate) fn climb(
    problem: &Problem<'_>,
    criterion: &dyn Criterion,
    start: &[f64],
    effort: usize,
    seed: Seed,
) -> Point {
    let Problem { objective, settings, .. } = problem;
    let effort = if objective.is_plan() { effort.min(MAX_PLAN_EFFORT) } else { effort };
    let precise_work = criterion.precise_gradient_work();
    let anneals = precise_work.is_some() && settings.learning_rate.is_none();
    let steps = match precise_work {
        _ if settings.learning_rate.is_some() => settings.steps,
        None => settings.steps * effort,
        Some(work) => {
            ANNEALING_STEPS * settings.steps * effort * ANNEALING_WORK / work.max(ANNEALING_WORK)
        }
    };
    if steps < LEAST_ANNEALING_STEPS && anneals {
        return start.to_vec();
    }
    let rates = match settings.learning_rate {
        Some(rate) => vec![rate; start.len()],
        None => natural_rates(problem, criterion, start, seed.named("scales")),
    };
    let mut adam = Adam::new(start.len(), MEMORY);
    let mut rng = seed.rng();
    let mut point = start.to_vec();
    let mut average = start.to_vec();
    for step in (0..steps).take_while(|_| !problem.deadline.passed()) {
        let mut slopes = vec![0.0; point.len()];
        let designs = objective.designs(&point);
        let Some(value) = criterion.differentiate(&designs, &mut rng, &mut slopes) else { break };
        let direction = adam.direction(&objective.gradient(&point, value, slopes));
        let left = 1.0 - step as f64 / steps as f64;
        let rate = |i: usize| if anneals { left * rates[i].min(ANNEALING_RATE) } else { rates[i] };
        let next = (0..point.len()).map(|i| (point[i] + rate(i) * direction[i]).clamp(0.0, 1.0));
        point = objective.pull_inside(&point, next.collect());
        // The average runs over the second half.
        let weight = 1.0 / (step + 1).saturating_sub(steps / 2).max(1) as f64;
        for (average, unit) in average.iter_mut().zip(&point) {
            *average += weight * (unit - *average);
        }
    }
    // A region that is not convex may leave the average outside.
    if anneals { point } else { objective.pull_inside(&point, average) }
}

/// A learning rate for each coordinate, from how far it can move before the objective changes.
/// As the posterior narrows, that distance falls by orders of magnitude.
fn natural_rates(
    problem: &Problem<'_>,
    criterion: &dyn Criterion,
    start: &[f64],
    seed: Seed,
) -> Vec<f64> {
    let objective = &problem.objective;
    let comparison = Comparison::new(problem, criterion, 0..1, seed);
    let here = comparison.mean(start).unwrap_or(0.0);
    let tolerance = NOTICEABLE * here.abs() / objective.batch() as f64;
    // A plan's first design stands for all of them.
    let probed = if objective.is_plan() { objective.region.axes.len() } else { start.len() };
    let rates = objective.axes().take(probed).enumerate().map(|(place, axis)| {
        let [mut near, mut far] = REACHES;
        for _ in (0..BISECTIONS).take_while(|_| axis.is_smooth() && !problem.deadline.passed()) {
            let reach = (near * far).sqrt();
            let mut point = start.to_vec();
            point[place] += if start[place] < 0.5 { reach } else { -reach };
            if comparison.mean(&point).is_none_or(|there| (there - here).abs() > tolerance) {
                far = reach;
            } else {
                near = reach;
            }
        }
        near
    });
    rates.collect::<Vec<_>>().repeat(start.len() / probed)
}
