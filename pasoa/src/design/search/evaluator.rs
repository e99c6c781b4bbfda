//! Scores points on common draws: by a direct sum while that resolves them, and else by the PCE
//! bound. It can be told to use the D-optimal criterion instead.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::surrogate::Surrogate;
use crate::design::criterion::direct::{Direct, Sample};
use crate::design::criterion::laplace::Criterion;
use crate::design::criterion::pool::Pool;
use crate::design::criterion::score::Score;
use crate::design::problem::Problem;
use crate::design::space::region::Point;
use crate::rng::Seed;

/// L grows while θ₀ holds more than this share of the bound's denominator.
const SATURATED: f64 = 0.3;
/// If it still holds this share at the largest L, the bound hardly tells designs apart.
const BLIND: f64 = 0.5;
/// Below this many nats, antithetic rows take more noise out than their repeated θ₀ puts in.
const FAINT: f64 = 0.8;
/// The points that show whether the information is faint, before any have been scored.
const PILOTS: usize = 8;
/// The share of any time left that drawing the pool may use.
const POOL_TIME: f64 = 0.4;
const GLANCE_RUNG: usize = 1;
/// A thread takes on at least this many operations, since waking it costs about as much.
const GRAIN: usize = 300_000;
/// For the same reason, it draws at least this many minibatches.
const MINIBATCH_GRAIN: usize = 16;

pub(crate) struct Evaluator<'a> {
    pub(crate) problem: Problem<'a>,
    /// With its samples, smallest first.
    direct: Option<(&'a Direct, Vec<Arc<Sample>>)>,
    pool: Option<Pool>,
    /// The bound's, at the point that it was last fitted to.
    saturation: f64,
    /// While there is one, it scores everything.
    criterion: Option<Arc<Criterion>>,
}

/// A point told more than a direct sum resolves.
pub(crate) struct Unresolved;

/// One for each point. `None` stands for what the deadline cut off.
pub(crate) type Scores = Vec<Option<Score>>;

impl<'a> Evaluator<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let Problem { objective, belief, .. } = problem;
        let model = objective.model;
        let ladder = |_| Sample::ladder(model, &belief.particles, belief.sample(model));
        Self::on(problem, objective.direct().map(ladder).unwrap_or_default())
    }

    /// With these samples for its direct sums.
    pub(crate) fn on(problem: Problem<'a>, ladder: Vec<Arc<Sample>>) -> Self {
        Self {
            problem,
            direct: problem.objective.direct().map(|direct| (direct, ladder)),
            pool: None,
            saturation: 0.0,
            criterion: None,
        }
    }

    /// How many samples the direct sum has, if it is in use.
    pub(super) fn rungs(&self) -> Option<usize> {
        self.direct.as_ref().filter(|_| self.criterion.is_none()).map(|(_, ladder)| ladder.len())
    }

    /// Takes up this `criterion`, or goes back to sums and bounds.
    pub(super) fn approximate(&mut self, criterion: Option<Arc<Criterion>>) {
        self.criterion = criterion;
    }

    pub(super) fn is_saturated(&self) -> bool {
        self.saturation > BLIND
    }

    /// What optimisers are to follow.
    pub(crate) fn surrogate(&mut self) -> Surrogate<'_> {
        match self.criterion {
            Some(ref criterion) => Surrogate::Laplace(criterion),
            None => Surrogate::Bound(self.pool.get_or_insert_with(|| first_pool(&self.problem))),
        }
    }

    /// Races start on the second rung from here on, if there is one.
    pub(super) fn drop_smallest_rung(&mut self) {
        if let Some((_, ladder)) = self.direct.as_mut().filter(|(_, ladder)| ladder.len() > 1) {
            ladder.remove(0);
        }
    }

    /// From here on, the bound scores everything.
    pub(super) fn give_up_direct(&mut self) {
        self.direct = None;
    }

    /// Drawn on first use.
    fn pool(&mut self) -> &mut Pool {
        self.pool.get_or_insert_with(|| first_pool(&self.problem))
    }

    /// The operations that the bound takes on one minibatch, at its present L.
    pub(super) fn work_of_minibatch(&mut self, seed: Seed) -> usize {
        let bound = self.problem.objective.bound();
        let minibatch = self.pool().minibatch(bound, seed);
        bound.work(minibatch.rows.len(), minibatch.draws.len())
    }

    /// Makes the pool if there is none, and fits its rows to the best of a few of the `points`.
    pub(super) fn prepare(&mut self, points: &[Point], seed: Seed) {
        if self.pool.is_some() || self.criterion.is_some() {
            return;
        }
        let objective = self.problem.objective;
        let minibatch = self.pool().minibatch(objective.bound(), seed);
        let information = |point: &Point| {
            objective.information(&minibatch, &objective.designs(point)).score.value()
        };
        let best = points.iter().take(PILOTS).map(information).fold(0.0, f64::max);
        self.pair_rows_if_faint(best);
    }

    /// Fits the pool to a good point. The bound can't pass ln(L + 1), and near there it no longer
    /// tells designs apart. So L grows until the point is well below that.
    pub(super) fn fit(&mut self, point: &[f64], seed: Seed) {
        let Problem { objective, settings, deadline, .. } = self.problem;
        let bound = objective.bound();
        let designs = objective.designs(point);
        let most = settings.max_pce_contrastive * bound.contrastive_factor();
        while !deadline.passed() && self.criterion.is_none() {
            let estimate = objective.information(&self.pool().minibatch(bound, seed), &designs);
            self.pair_rows_if_faint(estimate.score.value());
            // A copy of θ₀ would halve its share, however informative the designs are.
            if !self.pool().is_overdrawn() {
                self.saturation = estimate.saturation;
            }
            if !(estimate.saturation > SATURATED && self.pool().widen(most)) {
                return;
            }
        }
    }

    fn pair_rows_if_faint(&mut self, information: f64) {
        let Problem { objective, settings, .. } = self.problem;
        let may_pair = !settings.pce_only && objective.bound().needs.has_smooth_noise;
        self.pool().is_antithetic = may_pair && information < FAINT;
    }

    /// The worth of two points on one small sample, which is enough to tell whether they differ.
    pub(crate) fn glance(&mut self, points: [&Point; 2], seed: Seed) -> Option<[f64; 2]> {
        let by_sum =
            self.rungs().and_then(|rungs| self.sums(&points, GLANCE_RUNG.min(rungs - 1)).ok());
        let scores = by_sum.unwrap_or_else(|| {
            if self.pool.is_none() {
                self.fit(points[0], seed);
            }
            self.averages(&points, 0..1, seed)
        });
        Some([scores[0]?.value(), scores[1]?.value()])
    }

    /// By the direct sum, on one rung of its ladder.
    pub(crate) fn sums(&self, points: &[&Point], rung: usize) -> Result<Scores, Unresolved> {
        let (direct, ladder) = self.direct.as_ref().ok_or(Unresolved)?;
        let Problem { objective, deadline, .. } = &self.problem;
        let sample = &ladder[rung];
        let score = |point: &&Point| {
            if deadline.passed() {
                return Ok(None);
            }
            let designs = objective.designs(point);
            let sum = direct.sum(sample, &objective.inputs(&designs)).ok_or(Unresolved)?;
            Ok(Some(objective.worth(sum.score, &designs)))
        };
        points.par_iter().with_min_len(grain(direct.work() * sample.len())).map(score).collect()
    }

    /// By the bound or the criterion, summed over these minibatches.
    pub(super) fn averages(
        &mut self,
        points: &[&Point],
        minibatches: Range<usize>,
        seed: Seed,
    ) -> Scores {
        let Some(criterion) = &self.criterion else {
            return self.bounds(points, minibatches, seed);
        };
        let Problem { objective, deadline, .. } = &self.problem;
        // Each block stands for a minibatch. Going through them all twice would tell no more.
        let count = minibatches.len().min(criterion.blocks());
        let blocks = minibatches.start..minibatches.start + count;
        let score = |point: &&Point| {
            let designs = objective.designs(point);
            let information =
                || criterion.information(blocks.clone(), &designs).times(count as f64);
            (!deadline.passed()).then(|| objective.worth(information(), &designs))
        };
        let work = count * criterion.work_for(objective.axes().count());
        points.par_iter().with_min_len(grain(work)).map(score).collect()
    }

    fn bounds(&mut self, points: &[&Point], minibatches: Range<usize>, seed: Seed) -> Scores {
        let Problem { objective, deadline, .. } = self.problem;
        let bound = objective.bound();
        let pool = &*self.pool();
        let draw =
            |index: usize| (!deadline.passed()).then(|| pool.minibatch(bound, seed.at(index)));
        let sample: Option<Vec<_>> =
            minibatches.into_par_iter().with_min_len(MINIBATCH_GRAIN).map(draw).collect();
        let Some(sample) = sample else { return vec![None; points.len()] };
        let score = |point: &&Point| {
            let designs = objective.designs(point);
            let mut total = Score::default();
            for minibatch in &sample {
                if deadline.passed() {
                    return None;
                }
                total = total + objective.information(minibatch, &designs).score;
            }
            Some(objective.worth(total, &designs))
        };
        let work = sample
            .iter()
            .map(|minibatch| bound.work(minibatch.rows.len(), minibatch.draws.len()))
            .sum();
        points.par_iter().with_min_len(grain(work)).map(score).collect()
    }
}

fn first_pool(problem: &Problem<'_>) -> Pool {
    let Problem { objective, belief, settings, deadline } = problem;
    Pool::of_belief(
        belief,
        objective,
        settings,
        settings.pce_contrastive,
        deadline.share(POOL_TIME),
    )
}

/// How many items of this much work make a thread's share.
fn grain(work: usize) -> usize {
    GRAIN.div_ceil(work.max(1))
}
