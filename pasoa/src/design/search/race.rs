//! A race on common draws. A candidate drops out once another is ahead of it by more than the noise
//! of their difference, and the draws that this saves separate the rest.
//!
//! Neighbours share their noise, so a peak soon keeps only its top, while a distant peak that
//! looks lower stays in until the samples are large enough to tell.

use std::ops::Range;

use super::evaluator::{Evaluator, Scores, Unresolved};
use crate::design::criterion::score::Score;
use crate::design::space::region::Point;
use crate::rng::Seed;

/// The standard errors by which a candidate must be behind, and the share of the objective that
/// is not worth a longer race.
const ENOUGH: f64 = 3.0;
const INDIFFERENCE: f64 = 0.003;
/// A candidate is compared with this many of those that are ahead of it and still in.
const RIVALS: usize = 8;

/// Where noise hides everything, a round still passes on at most one candidate in this many.
/// Those with the least evidence against them go on.
const CUT: usize = 3;
/// A field larger than this is cut twice as hard.
const CROWD: usize = 128;
/// Each round of the bound has this many times the minibatches of the last.
const GROWTH: usize = 3;
const MAX_MINIBATCHES: usize = 256;

struct Runner {
    point: Point,
    score: Box<Score>,
    value: f64,
    /// Against it, in standard errors.
    evidence: f64,
}

struct Race {
    /// Best first.
    field: Vec<Runner>,
    /// Those that have dropped out, the latest and best first.
    out: Vec<Point>,
    wanted: usize,
    has_scores: bool,
}

/// The best `wanted` of `points`, best first. Without a direct sum, the first round scores each on
/// `minibatches`. Those that the deadline leaves unscored keep their order.
pub(crate) fn run(
    evaluator: &mut Evaluator<'_>,
    points: Vec<Point>,
    wanted: usize,
    minibatches: usize,
    seed: Seed,
) -> Vec<Point> {
    if let Some(rungs) = evaluator.rungs() {
        match Race::new(points.clone(), wanted).by_sums(evaluator, rungs) {
            Ok(winners) => return winners,
            Err(Unresolved) => evaluator.give_up_direct(),
        }
    }
    evaluator.prepare(&points, seed.named("pilot"));
    by_averages(
        |points, range| evaluator.averages(points, range, seed),
        points,
        wanted,
        minibatches,
    )
}

/// The same, by `scores` that are sums over a range of minibatches. Each round's add to the earlier ones.
pub(crate) fn by_averages(
    mut scores: impl FnMut(&[&Point], Range<usize>) -> Scores,
    points: Vec<Point>,
    wanted: usize,
    mut minibatches: usize,
) -> Vec<Point> {
    let mut race = Race::new(points, wanted);
    let mut used = 0;
    while race.field.len() > 1 {
        let scores = scores(&race.points(), used..used + minibatches);
        if !race.take(scores, |old, new| old + new) {
            break;
        }
        used += minibatches;
        minibatches = (GROWTH * minibatches).min(MAX_MINIBATCHES);
    }
    race.winners()
}

impl Race {
    fn new(points: Vec<Point>, wanted: usize) -> Self {
        let runner = |point| Runner { point, score: Box::default(), value: 0.0, evidence: 0.0 };
        let field = points.into_iter().map(runner).collect();
        Self { field, out: Vec::new(), wanted, has_scores: false }
    }

    /// Each rung's score takes the place of the last.
    fn by_sums(
        mut self,
        evaluator: &Evaluator<'_>,
        rungs: usize,
    ) -> Result<Vec<Point>, Unresolved> {
        // A final has few runners, and only the last rung shows whether the cells resolve them.
        let first = if self.wanted == 1 && self.field.len() <= RIVALS { rungs - 1 } else { 0 };
        for rung in first..rungs {
            let scores = evaluator.sums(&self.points(), rung)?;
            if !self.take(scores, |_, new| new) {
                break;
            }
        }
        Ok(self.winners())
    }

    fn points(&self) -> Vec<&Point> {
        self.field.iter().map(|runner| &runner.point).collect()
    }

    /// Takes in a round, and says whether another is needed.
    fn take(&mut self, scores: Scores, combine: impl Fn(Score, Score) -> Score) -> bool {
        let is_cut_short = scores.iter().any(Option::is_none);
        // A round that the deadline cut short counts only if there is none before it.
        if is_cut_short && self.has_scores {
            return false;
        }
        self.has_scores = true;
        for (runner, score) in self.field.iter_mut().zip(scores) {
            *runner.score = combine(*runner.score, score.unwrap_or(Score::LOWEST));
            runner.value = runner.score.value();
        }
        self.field.sort_by(|a, b| b.value.total_cmp(&a.value));
        self.weigh_evidence();
        self.drop_beaten();
        !is_cut_short && self.field.len() > self.wanted
    }

    fn weigh_evidence(&mut self) {
        let Some(leader) = self.field.first() else { return };
        let margin = INDIFFERENCE * leader.value.abs() + f64::MIN_POSITIVE;
        let mut rivals: Vec<Score> = Vec::new();
        for runner in &mut self.field {
            runner.evidence = 0.0;
            for &rival in &rivals {
                let lead = rival - *runner.score;
                runner.evidence =
                    runner.evidence.max((lead.value() + margin) / lead.standard_error());
                if runner.evidence >= ENOUGH {
                    break;
                }
            }
            if runner.evidence < ENOUGH && rivals.len() < RIVALS {
                rivals.push(*runner.score);
            }
        }
    }

    fn drop_beaten(&mut self) {
        let cut = if self.field.len() > CROWD { 2 * CUT } else { CUT };
        let mut room = self.field.len().div_ceil(cut).max(self.wanted);
        let mut evidence: Vec<f64> = self.field.iter().map(|runner| runner.evidence).collect();
        let last = room.min(evidence.len()) - 1;
        let limit = *evidence.select_nth_unstable_by(last, f64::total_cmp).1;
        let mut dropped = Vec::new();
        for runner in std::mem::take(&mut self.field) {
            if runner.evidence < ENOUGH && runner.evidence <= limit && room > 0 {
                self.field.push(runner);
                room -= 1;
            } else if dropped.len() < self.wanted {
                dropped.push(runner.point);
            }
        }
        self.out.splice(0..0, dropped);
    }

    fn winners(self) -> Vec<Point> {
        let still_in = self.field.into_iter().map(|runner| runner.point);
        still_in.chain(self.out).take(self.wanted).collect()
    }
}
