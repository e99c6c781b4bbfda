//! Picks the way to the best designs that suits the problem.

use super::candidates::Candidates;
use super::exchange;
use super::folds::{self, Folds};
use super::judge::Judge;
use super::objective::{Objective, Point};
use super::problem::Problem;
use super::search::{self, Search};
use crate::error::Result;
use crate::rng::Seed;
use crate::settings::Optimizer;

/// The share of any time left for the first search. A second is seldom needed.
const FIRST_TIME: f64 = 0.8;

/// The best designs found, one after another. Good ones are often near the `earlier` designs,
/// which have the latest last.
pub(crate) fn best_designs(
    problem: Problem<'_>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    let objective = problem.objective;
    let first = Problem { deadline: problem.deadline.share(FIRST_TIME), ..problem };
    let best = best_point(first, earlier, Vec::new(), seed)?;
    let designs = objective.designs(&best);
    let folds =
        problem.settings.screens().then(|| Folds::new(objective.model, &problem.belief.particles));
    let Some(folds) = folds.flatten().filter(|folds| !folds.are_harmless(&designs)) else {
        return Ok(designs);
    };
    // Only now is it worth counting the folds of every candidate.
    let wary = Problem { objective: Objective { folds: Some(&folds), ..objective }, ..problem };
    let mut gentler = folds::towards_bounds(&best, objective.model.designs.len());
    gentler.retain(|point| objective.allows(point));
    Ok(objective.designs(&best_point(wary, earlier, gentler, seed.named("folds"))?))
}

/// An allowed design (or batch), uniform over the unit cube as far as the requirements let it be.
pub(crate) fn random_design(
    objective: &Objective<'_>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    Ok(objective.designs(&Candidates::new(*objective, earlier, seed)?.uniform()))
}

fn best_point(
    problem: Problem<'_>,
    earlier: &[&[f64]],
    favourites: Vec<Point>,
    seed: Seed,
) -> Result<Point> {
    let Problem { objective, belief, .. } = problem;
    let found = match search::optimizer(&problem)? {
        Optimizer::Exhaustive => objective.estimators.table.best(&objective, belief).cloned(),
        _ => exchange::batch(problem, earlier, seed.named("exchange"))?,
    };
    match found {
        Some(best) => Ok(best),
        None => Ok(Search::new(Judge::new(problem), earlier, favourites, seed)?.run()),
    }
}
