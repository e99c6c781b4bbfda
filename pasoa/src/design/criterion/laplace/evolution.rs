//! Improves designs by nested Monte Carlo itself, where neither the criterion nor the bound can.
//!
//! The criterion sees only the mode that each particle is in. So it gives no credit to a design
//! for telling two modes apart, or two values of a discrete parameter.

use std::ops::Range;

use rayon::prelude::*;

use super::nested;
use crate::design::criterion::score::Score;
use crate::design::problem::Problem;
use crate::design::search::evaluator::Scores;
use crate::design::search::race;
use crate::design::space::candidates::Candidates;
use crate::design::space::region::Point;
use crate::error::Result;
use crate::rng::Seed;

/// Each round races this many variations against so many parents, which takes about so many blocks.
const VARIATIONS: usize = 24;
const PARENTS: usize = 2;
const BLOCKS_PER_ROUND: usize = 200;
const FIRST_BLOCKS: usize = 2;
/// The rounds are as many as the operations for each of the settings' `candidates` allow, up to this.
const MOST_ROUNDS: usize = 6;
const WORK_PER_CANDIDATE: usize = 8_000_000;

/// The best of some allowed points and variations on them. `None` if that would take too long.
pub(crate) fn evolve(
    problem: &Problem<'_>,
    earlier: &[&[f64]],
    mut elite: Vec<Point>,
    seed: Seed,
) -> Result<Option<Point>> {
    let Problem { objective, belief, settings, deadline } = problem;
    let pilot = nested::score(objective, belief, &objective.designs(&elite[0]), 1, seed);
    let Some((_, work)) = pilot else { return Ok(None) };
    let rounds = settings.candidates * WORK_PER_CANDIDATE / (BLOCKS_PER_ROUND * work);
    if rounds == 0 {
        return Ok(None);
    }
    let mut candidates = Candidates::new(*objective, earlier, seed.named("candidates"))?;
    for round in (0..rounds.min(MOST_ROUNDS)).take_while(|_| !deadline.passed()) {
        let scores = |points: &[&Point], blocks: Range<usize>| -> Scores {
            let seed = seed.at(round).at(blocks.start);
            let score = |point: &&Point| {
                let designs = objective.designs(point);
                let found = nested::score(objective, belief, &designs, blocks.len(), seed);
                found.map_or(Score::LOWEST, |(information, _)| {
                    objective.worth(information, &designs)
                })
            };
            points.par_iter().map(|point| (!deadline.passed()).then(|| score(point))).collect()
        };
        elite =
            race::by_averages(scores, candidates.varied(elite, VARIATIONS), PARENTS, FIRST_BLOCKS);
    }
    Ok(elite.into_iter().next())
}
