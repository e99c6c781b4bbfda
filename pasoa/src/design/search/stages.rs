//! The search for the best design.
//!
//! One gradient run finds only a local optimum. So candidates are screened on common draws, the
//! best are varied and then refined by Adam, and the winner is chosen on the largest sample.

use rayon::prelude::*;

use super::evaluator::Evaluator;
use super::{ascent, bayes};
use crate::design::problem::{ELITE, Problem};
use crate::design::space::candidates::Candidates;
use crate::design::space::region::Point;
use crate::error::{Error, Result};
use crate::model::Axis;
use crate::options::SearchOptions;
use crate::rng::Seed;
use crate::settings::Optimizer;

/// The allowed designs are counted if there are at most this many designs in all.
const COUNTED_SPACE: f64 = 32_768.0;
const MAX_EXHAUSTIVE: f64 = 1e6;
/// The fewer the designs of a finite space, the more minibatches each gets, up to this many.
const MAX_EXHAUSTIVE_MINIBATCHES: usize = 64;
const PILOT_CANDIDATES: usize = 16;
/// Variations may use this share of any time that is left, and Adam has the rest.
const VARIATION_TIME: f64 = 0.5;

/// The search to run, with `Auto` resolved.
pub(crate) fn optimizer(problem: &Problem<'_>) -> Result<Optimizer> {
    let objective = &problem.objective;
    let options = &problem.settings.options.search;
    let count = objective.axes().map(Axis::count).product::<f64>();
    let has_gradients = objective.has_gradients();
    let is_small = || {
        let allowed = objective.listed().len() as f64;
        let factor = if objective.direct().is_some() { options.summed_space_factor } else { 1.0 };
        allowed.powi(objective.batch() as i32) <= factor * options.small_space
    };
    match problem.settings.optimizer {
        Optimizer::Auto if count <= COUNTED_SPACE && is_small() => Ok(Optimizer::Exhaustive),
        Optimizer::Auto if has_gradients => Ok(Optimizer::Adam),
        Optimizer::Auto => Ok(Optimizer::Evolution),
        Optimizer::Adam if !has_gradients => Err(Error::Setting(
            "the adam optimizer needs gradients, which a likelihood lacks if it is written by hand or has unobserved choices".into(),
        )),
        Optimizer::Exhaustive if count > MAX_EXHAUSTIVE => Err(Error::Setting(format!(
            "the exhaustive optimizer needs a finite space of at most {MAX_EXHAUSTIVE} designs"
        ))),
        chosen => Ok(chosen),
    }
}

pub(crate) struct Search<'j, 'a> {
    problem: Problem<'a>,
    options: &'a SearchOptions,
    evaluator: &'j mut Evaluator<'a>,
    candidates: Candidates<'a>,
    /// Points that join the first round.
    favourites: Vec<Point>,
    optimizer: Optimizer,
    coordinates: usize,
    /// What rounds, steps and samples are multiplied by.
    effort: usize,
    seed: Seed,
}

impl<'j, 'a> Search<'j, 'a> {
    /// Good designs are often near the `earlier` ones, which have the latest last.
    pub(crate) fn new(
        evaluator: &'j mut Evaluator<'a>,
        earlier: &[&[f64]],
        favourites: Vec<Point>,
        seed: Seed,
    ) -> Result<Self> {
        let problem = evaluator.problem;
        let options = &problem.settings.options.search;
        let optimizer = optimizer(&problem)?;
        let candidates = Candidates::new(problem.objective, earlier, seed.named("candidates"))?;
        let coordinates = problem.objective.axes().count();
        let effort = coordinates.div_ceil(options.coordinates_per_effort).min(options.most_effort);
        Ok(Self {
            problem,
            options,
            evaluator,
            candidates,
            favourites,
            optimizer,
            coordinates,
            effort,
            seed,
        })
    }

    pub(crate) fn run(&mut self) -> Point {
        if self.uses_gradients() && self.problem.settings.candidates == 1 {
            // The paper's method: one climb from a random design.
            let start = self.candidates.uniform();
            return ascent::climb(&self.problem, self.evaluator.surrogate(), &start, 1, self.seed);
        }
        let screened = self.screen();
        self.finish(screened)
    }

    /// The same, unless it meets designs that are beyond its estimator. The best so far is then the error.
    pub(super) fn run_while_resolved(&mut self) -> Result<Point, Point> {
        let mut screened = self.screen();
        if !self.is_resolved() {
            return Err(screened.swap_remove(0));
        }
        let best = self.finish(screened);
        if self.is_resolved() { Ok(best) } else { Err(best) }
    }

    /// A batch's bound is noisy, and with targets it is a difference, so neither is relied on alone.
    fn is_resolved(&self) -> bool {
        self.is_direct()
            || (self.problem.objective.is_single_and_untargeted() && !self.evaluator.is_saturated())
    }

    fn finish(&mut self, screened: Vec<Point>) -> Point {
        let elite = match self.optimizer {
            Optimizer::Exhaustive => self.score_all(),
            Optimizer::Bayes => bayes::maximise(
                &self.problem,
                self.evaluator.surrogate(),
                &mut self.candidates,
                self.seed.at(1),
            ),
            _ => self.evolve(screened),
        };
        let finalists = if self.uses_gradients() { self.refine(elite) } else { elite };
        self.winner(finalists)
    }

    pub(super) fn is_direct(&self) -> bool {
        self.evaluator.uses_sum()
    }

    fn uses_gradients(&self) -> bool {
        let Problem { objective, settings, .. } = &self.problem;
        let is_needless = settings.optimizer == Optimizer::Auto
            && self.is_direct()
            && self.coordinates <= self.options.few_coordinates;
        self.optimizer == Optimizer::Adam
            && settings.steps > 0
            && objective.axes().any(Axis::is_smooth)
            && !is_needless
    }

    /// Whether it is a plan that gradients can settle alone.
    fn is_smooth_plan(&self) -> bool {
        let objective = &self.problem.objective;
        let is_settled = |axis: &Axis| axis.is_smooth() || axis.count() == 1.0;
        objective.is_plan() && self.uses_gradients() && objective.axes().all(is_settled)
    }

    /// For all but Adam.
    fn racing_effort(&self) -> usize {
        if self.is_smooth_plan() {
            self.effort.min(self.options.most_plan_effort)
        } else {
            self.effort
        }
    }

    fn candidate_count(&self) -> usize {
        let is_line = self.coordinates == 1 && self.optimizer != Optimizer::Exhaustive;
        let discount = match (is_line, self.is_smooth_plan()) {
            (true, _) => self.options.line_discount,
            (_, true) => self.options.plan_discount,
            _ => 1,
        };
        (self.problem.settings.candidates / discount / self.options.candidate_discount)
            .max(self.options.fewest_candidates)
    }

    /// The best `wanted` of `points`, best first.
    fn race(
        &mut self,
        points: Vec<Point>,
        wanted: usize,
        minibatches: usize,
        seed: Seed,
    ) -> Vec<Point> {
        let was_direct = self.is_direct();
        let winners = self.evaluator.race(points, wanted, minibatches, seed);
        if was_direct && !self.is_direct() {
            self.evaluator.fit(&winners[0], self.seed.named("pilot"));
        }
        winners
    }

    fn survivors(&mut self, points: Vec<Point>, round: usize) -> Vec<Point> {
        self.race(points, ELITE.max(self.problem.settings.starts), 1, self.seed.at(round))
    }

    fn screen(&mut self) -> Vec<Point> {
        let count = match self.optimizer {
            // These start afresh, and need only a good point to fit L to.
            Optimizer::Exhaustive | Optimizer::Bayes => PILOT_CANDIDATES,
            _ => self.candidate_count() * self.effort.min(self.options.most_screening_effort),
        };
        let mut points = std::mem::take(&mut self.favourites);
        points.extend(self.candidates.first(count));
        let screened = self.survivors(points, 0);
        if !self.is_direct() || self.optimizer == Optimizer::Bayes {
            self.evaluator.fit(&screened[0], self.seed.named("pilot"));
        }
        screened
    }

    fn score_all(&mut self) -> Vec<Point> {
        // No later round can bring back a design whose rare outcome a few particles had missed.
        self.evaluator.drop_smallest_sample();
        let all = self.candidates.feasible.all();
        let minibatches = (self.candidate_count() / all.len()).clamp(1, MAX_EXHAUSTIVE_MINIBATCHES);
        self.race(all, ELITE, minibatches, self.seed.at(1))
    }

    /// Rounds in which the elite compete with variations on themselves.
    fn evolve(&mut self, mut elite: Vec<Point>) -> Vec<Point> {
        let effort = self.racing_effort();
        let mut rounds =
            self.problem.settings.rounds * effort * effort.min(self.options.most_squared_effort);
        let mut variations = self.candidate_count().div_ceil(self.options.first_round_factor);
        if self.is_direct() && !self.uses_gradients() {
            let coordinates = self.coordinates.min(self.options.few_coordinates);
            rounds *= coordinates;
            variations = variations.max(self.options.least_variations * coordinates);
        }
        let deadline = self.problem.deadline.share(VARIATION_TIME);
        for round in (1..=rounds).take_while(|_| !deadline.passed()) {
            let points = self.candidates.varied(elite, variations);
            elite = self.survivors(points, round);
        }
        elite
    }

    fn refine(&mut self, elite: Vec<Point>) -> Vec<Point> {
        if self.is_direct() {
            self.evaluator.fit(&elite[0], self.seed.named("pilot"));
        }
        let seed = self.seed.named("adam");
        let surrogate = self.evaluator.surrogate();
        let climb = |(index, start): (usize, &Point)| {
            ascent::climb(&self.problem, surrogate, start, self.effort, seed.at(index))
        };
        let starts = elite.par_iter().take(self.problem.settings.starts).enumerate();
        let mut finalists: Vec<Point> = starts.map(climb).collect();
        finalists.extend(elite.into_iter().take(self.options.unrefined_finalists));
        finalists
    }

    fn winner(&mut self, finalists: Vec<Point>) -> Point {
        let minibatches = self.options.final_samples * self.racing_effort();
        self.race(finalists, 1, minibatches, self.seed.named("final")).swap_remove(0)
    }
}
