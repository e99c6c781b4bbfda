//! The search for the best design.
//!
//! One gradient run finds only a local optimum. So candidates are screened on common random
//! numbers, the best are varied and then refined by Adam, and the winner is chosen on fresh samples.

use rayon::prelude::*;

use super::candidates::Candidates;
use super::objective::{Objective, Point};
use super::problem::{ELITE, Problem};
use super::{ascent, bayes};
use crate::error::{Error, Result};
use crate::model::Axis;
use crate::rng::Seed;
use crate::settings::{Optimizer, Settings};

/// `Optimizer::Auto` scores every design of a space up to this size.
const SMALL_SPACE: f64 = 1024.0;
const MAX_EXHAUSTIVE: f64 = 1e6;
/// The fewer the designs of a finite space, the more minibatches each gets, up to this many.
const MAX_EXHAUSTIVE_MINIBATCHES: usize = 64;
const MIN_CANDIDATES: usize = 16;

/// Each further coordinate is one more thing to get right, so this many add one unit of effort.
const COORDINATES_PER_EFFORT: usize = 2;
const MAX_EFFORT: usize = 16;
/// Screening finds less and less among many coordinates, so it grows only up to this effort.
const MAX_SCREENING_EFFORT: usize = 2;
/// A variation changes few coordinates, so rounds grow with the square of the effort up to this.
const MAX_SQUARED_EFFORT: usize = 4;
/// The first round has this many times the candidates of a later one.
const FIRST_ROUND_FACTOR: usize = 4;
/// The share of any time left that variations may use. Adam has the rest.
const VARIATION_TIME: f64 = 0.5;
/// Adam can lose its way, so this many of its starts stay in the final.
const UNREFINED_FINALISTS: usize = 2;

const FINAL_MINIBATCHES: usize = 8;
/// A difference of two bounds is noisy, and a finite space has one right answer. Their finals get
/// this many times the minibatches.
const CAREFUL_FINAL: usize = 4;

/// The best designs found, one after another. Good ones are often near the `earlier` designs,
/// which have the latest last.
pub(crate) fn best_designs(
    problem: Problem<'_>,
    earlier: &[&[f64]],
    seed: Seed,
) -> Result<Vec<f64>> {
    let objective = problem.objective;
    let optimizer = optimizer(&objective, problem.settings)?;
    let candidates = Candidates::new(&objective, earlier, seed.named("candidates"))?;
    let effort = objective.axes().count().div_ceil(COORDINATES_PER_EFFORT).min(MAX_EFFORT);
    let search = Search { problem, candidates, optimizer, effort, seed };
    Ok(objective.designs(&search.run()))
}

/// The search to run, with `Auto` resolved.
fn optimizer(objective: &Objective<'_>, settings: &Settings) -> Result<Optimizer> {
    let count = objective.axes().map(Axis::count).product::<f64>();
    let has_gradients = objective.model.has_gradients();
    match settings.optimizer {
        Optimizer::Auto if count <= SMALL_SPACE => Ok(Optimizer::Exhaustive),
        Optimizer::Auto if has_gradients => Ok(Optimizer::Adam),
        Optimizer::Auto => Ok(Optimizer::Evolution),
        Optimizer::Adam if !has_gradients => Err(Error::Setting(
            "the adam optimizer needs gradients, which a likelihood written by hand lacks".into(),
        )),
        Optimizer::Exhaustive if count > MAX_EXHAUSTIVE => Err(Error::Setting(format!(
            "the exhaustive optimizer needs a finite space of at most {MAX_EXHAUSTIVE} designs"
        ))),
        chosen => Ok(chosen),
    }
}

struct Search<'a> {
    problem: Problem<'a>,
    candidates: Candidates<'a>,
    optimizer: Optimizer,
    /// What rounds, steps and samples are multiplied by.
    effort: usize,
    seed: Seed,
}

impl Search<'_> {
    fn run(mut self) -> Point {
        if self.uses_gradients() && self.problem.settings.candidates == 1 {
            // The paper's method: one climb from a random design.
            return ascent::climb(&self.problem, &self.candidates.uniform(), 1, self.seed);
        }
        let screened = self.screen();
        self.problem.fit_contrastive(&screened[0], self.seed.named("pilot"));
        let elite = match self.optimizer {
            Optimizer::Exhaustive => self.score_all(),
            Optimizer::Bayes => {
                bayes::maximise(&self.problem, &mut self.candidates, self.seed.at(1))
            }
            _ => self.evolve(screened),
        };
        let finalists = if self.uses_gradients() { self.refine(elite) } else { elite };
        self.winner(finalists)
    }

    fn uses_gradients(&self) -> bool {
        self.optimizer == Optimizer::Adam
            && self.problem.settings.steps > 0
            && self.problem.objective.axes().any(Axis::is_real)
    }

    fn candidate_count(&self) -> usize {
        self.problem.settings.candidates.max(MIN_CANDIDATES)
    }

    /// The best of `points` on common random numbers, best first.
    fn survivors(&self, points: Vec<Point>, round: usize) -> Vec<Point> {
        let keep = ELITE.max(self.problem.settings.starts);
        self.problem.race(points, keep, 1, self.seed.at(round))
    }

    fn screen(&mut self) -> Vec<Point> {
        let count = match self.optimizer {
            // These start afresh, and need only a good point to fit L to.
            Optimizer::Exhaustive | Optimizer::Bayes => MIN_CANDIDATES,
            _ => self.candidate_count() * self.effort.min(MAX_SCREENING_EFFORT),
        };
        let points = self.candidates.first(count);
        self.survivors(points, 0)
    }

    fn score_all(&self) -> Vec<Point> {
        let all = self.candidates.all();
        let minibatches = (self.candidate_count() / all.len()).clamp(1, MAX_EXHAUSTIVE_MINIBATCHES);
        self.problem.race(all, ELITE, minibatches, self.seed.at(1))
    }

    /// Rounds in which the elite compete with variations on themselves.
    fn evolve(&mut self, mut elite: Vec<Point>) -> Vec<Point> {
        let rounds =
            self.problem.settings.rounds * self.effort * self.effort.min(MAX_SQUARED_EFFORT);
        let variations = self.candidate_count().div_ceil(FIRST_ROUND_FACTOR);
        let deadline = self.problem.deadline.share(VARIATION_TIME);
        for round in (1..=rounds).take_while(|_| !deadline.passed()) {
            let points = self.candidates.varied(elite, variations);
            elite = self.survivors(points, round);
        }
        elite
    }

    fn refine(&self, elite: Vec<Point>) -> Vec<Point> {
        let seed = self.seed.named("adam");
        let starts = elite.par_iter().take(self.problem.settings.starts).enumerate();
        let mut finalists: Vec<Point> = starts
            .map(|(index, start)| ascent::climb(&self.problem, start, self.effort, seed.at(index)))
            .collect();
        finalists.extend(elite.into_iter().take(UNREFINED_FINALISTS));
        finalists
    }

    fn winner(&self, mut finalists: Vec<Point>) -> Point {
        // No gradient has settled the discrete fields.
        finalists.extend(self.candidates.neighbours(&finalists[0]));
        let mut minibatches = FINAL_MINIBATCHES * self.effort;
        if self.problem.objective.model.prior.has_nuisance()
            || self.optimizer == Optimizer::Exhaustive
        {
            minibatches *= CAREFUL_FINAL;
        }
        self.problem.race(finalists, 1, minibatches, self.seed.named("final")).swap_remove(0)
    }
}
