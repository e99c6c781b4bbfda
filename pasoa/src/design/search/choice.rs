//! Picks the way to the best designs that suits the problem.

use std::sync::Arc;

use super::arbitration::best_point;
use super::evaluator::Evaluator;
use super::stages;
use super::tabulated;
use crate::design::aliasing::{self, Aliasing};
use crate::design::criterion::fisher::criterion::FisherCriterion;
use crate::design::criterion::guard::GuardCriterion;
use crate::design::criterion::interface::Criterion;
use crate::design::objective::Objective;
use crate::design::problem::Problem;
use crate::design::space::candidates::Candidates;
use crate::design::space::{repetition, rounding};
use crate::error::Result;
use crate::posterior::Room;
use crate::rng::Seed;
use crate::settings::{Optimizer, Settings};

/// The share of any time left for the first search. A second is seldom needed.
const FIRST_TIME: f64 = 0.8;

/// The best designs found, one after another. Good ones are often near the `earlier` designs,
/// which have the latest last.
pub(crate) fn best_designs(
    problem: Problem<'_>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    let Problem { objective, belief, settings, .. } = problem;
    let fisher = || FisherCriterion::new(&objective, belief, seed.named("fisher"));
    if let Some(criterion) = objective.prefers_fisher().then(fisher).flatten() {
        return best_by(problem, Arc::new(criterion), earlier, seed);
    }
    if stages::optimizer(&problem)? == Optimizer::Exhaustive
        && let Some(best) = tabulated::best(&objective, belief)
    {
        return Ok(objective.designs(best));
    }
    let aliasing = (!settings.pce_only && settings.options.search.avoids_aliasing)
        .then(|| Aliasing::new(objective.outset, objective.batch(), &belief.particles))
        .flatten();
    let mut evaluator =
        Evaluator::new(Problem { deadline: problem.deadline.share(FIRST_TIME), ..problem });
    let mut best = best_point(&mut evaluator, earlier, Vec::new(), seed)?;
    // Only now is it known whether to look for aliasing in every candidate.
    let aliasing =
        aliasing.as_ref().filter(|aliasing| !aliasing.are_harmless(&objective.designs(&best)));
    evaluator.problem = Problem { objective: Objective { aliasing, ..objective }, ..problem };
    if aliasing.is_some() {
        let mut gentler = aliasing::towards_bounds(&best, objective.model.designs.len());
        gentler.retain(|point| objective.allows(point));
        best = best_point(&mut evaluator, earlier, gentler, seed.named("folds"))?;
    }
    let seed = seed.named("rounding");
    let repeated = repetition::repeated(&mut evaluator, &best, earlier, seed);
    Ok(repeated.unwrap_or_else(|| rounding::rounded(&mut evaluator, &best, seed)))
}

/// The design that tells most about a discrepancy, for which the rows leave this `room`.
pub(crate) fn best_guard(
    problem: Problem<'_>,
    room: Vec<(usize, Room)>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    // The user's settings are about the search for information, and this criterion has no gradient.
    let settings = Settings { steps: 0, ..Settings::default() };
    let criterion = GuardCriterion { axes: &problem.objective.model.space.axes, room };
    best_by(Problem { settings: &settings, ..problem }, Arc::new(criterion), earlier, seed)
}

/// The best designs by one `criterion`.
fn best_by<'a>(
    problem: Problem<'a>,
    criterion: Arc<dyn Criterion + Send + 'a>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    let mut evaluator = Evaluator::on(problem, Vec::new());
    evaluator.given = Some(criterion);
    let best = stages::Search::new(&mut evaluator, earlier, Vec::new(), seed)?.run();
    Ok(rounding::rounded(&mut evaluator, &best, seed.named("rounding")))
}

/// An allowed design (or batch), uniform over the unit cube as far as the requirements let it be.
pub(crate) fn random_design(
    objective: &Objective<'_>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    Ok(objective.designs(&Candidates::new(*objective, earlier, seed)?.uniform()))
}

/// The design at this `point` of the unit cube if it is allowed, or else an allowed one near it.
pub(crate) fn nearest_design(
    objective: &Objective<'_>,
    earlier: &[&[f64]],
    point: &[f64],
    seed: Seed,
) -> Result<Vec<f64>> {
    if objective.allows(point) {
        return Ok(objective.designs(point));
    }
    Ok(objective
        .designs(&Candidates::new(*objective, earlier, seed)?.feasible.nearest(point.to_vec())))
}
