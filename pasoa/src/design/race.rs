//! Successive halving on common random numbers: poor candidates are dropped on a small sample,
//! and the samples that this saves separate the good ones.

use std::ops::Range;

use rayon::prelude::*;

use super::objective::Point;
use super::problem::Problem;
use crate::rng::Seed;

/// Each round keeps one candidate in this many, and scores it on this many times the samples.
const CUT: usize = 4;
const GROWTH: usize = 3;
/// A field larger than this is cut twice as hard.
const CROWD: usize = 128;
const MAX_MINIBATCHES: usize = 256;

struct Runner {
    point: Point,
    /// The sum of its scores so far.
    total: f64,
}

impl Problem<'_> {
    /// The best `keep` of `points`, best first. The first round scores each on `minibatches`.
    /// Those that the deadline leaves unscored keep their order.
    pub(super) fn race(
        &self,
        points: Vec<Point>,
        keep: usize,
        mut minibatches: usize,
        seed: Seed,
    ) -> Vec<Point> {
        let mut field: Vec<Runner> =
            points.into_iter().map(|point| Runner { point, total: 0.0 }).collect();
        let mut used = 0;
        while field.len() > 1 && !self.deadline.passed() {
            let Some(scores) = self.scores(&field, used..used + minibatches, seed) else { break };
            // A round that the deadline cut short counts only if there is none before it.
            if used > 0 && scores.contains(&None) {
                break;
            }
            for (runner, score) in field.iter_mut().zip(scores) {
                runner.total += score.unwrap_or(f64::NEG_INFINITY);
            }
            field.sort_by(|a, b| b.total.total_cmp(&a.total));
            let cut = if field.len() > CROWD { 2 * CUT } else { CUT };
            field.truncate(field.len().div_ceil(cut).max(keep));
            if field.len() <= keep {
                break;
            }
            used += minibatches;
            minibatches = (GROWTH * minibatches).min(MAX_MINIBATCHES);
        }
        field.into_iter().take(keep).map(|runner| runner.point).collect()
    }

    /// Each runner's sum over these minibatches. `None` stands for what the deadline cut off.
    fn scores(
        &self,
        field: &[Runner],
        minibatches: Range<usize>,
        seed: Seed,
    ) -> Option<Vec<Option<f64>>> {
        let is_timely = || !self.deadline.passed();
        let draw = |index: usize| {
            is_timely().then(|| self.pool.minibatch(self.objective.bound, seed.at(index)))
        };
        let sample: Vec<_> =
            minibatches.into_par_iter().with_min_len(4).map(draw).collect::<Option<_>>()?;
        let score = |runner: &Runner| {
            let value =
                |minibatch| is_timely().then(|| self.objective.value(minibatch, &runner.point));
            sample.iter().map(value).sum()
        };
        Some(field.par_iter().with_min_len(2).map(score).collect())
    }
}
