//! The objective on common random numbers, so that its values at different points can be compared.

use std::ops::Range;

use rayon::prelude::*;

use crate::backends::Columns;
use crate::design::criterion::interface::{CommonSample, Criterion};
use crate::design::criterion::score::Score;
use crate::design::problem::Problem;
use crate::design::space::region::Point;
use crate::rng::Seed;

/// A thread takes on at least this many operations, since waking it costs about as much.
const GRAIN: usize = 300_000;
/// For the same reason, a thread draws at least this many samples.
const SAMPLE_GRAIN: usize = 16;

/// A point tells more than the criterion can resolve.
pub(crate) struct Unresolved;

/// A score for each point, with `None` for those that the deadline cut off.
pub(crate) type Scores = Vec<Option<Score>>;

pub(crate) struct Comparison<'a> {
    problem: &'a Problem<'a>,
    samples: Vec<CommonSample<'a>>,
}

impl<'a> Comparison<'a> {
    /// Draws the criterion's samples with these `numbers`, but none of them twice.
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        criterion: &'a dyn Criterion,
        numbers: Range<usize>,
        seed: Seed,
    ) -> Self {
        let numbers = numbers.into_par_iter().take(criterion.samples().count());
        let timely = numbers.with_min_len(SAMPLE_GRAIN).filter(|_| !problem.deadline.passed());
        Self { problem, samples: timely.map(|number| criterion.sample(number, seed)).collect() }
    }

    /// The objective at each point, summed over the samples.
    pub(crate) fn scores(&self, points: &[&Point]) -> Result<Scores, Unresolved> {
        self.prefetch(points);
        let work: usize = self.samples.iter().map(|sample| sample.work).sum();
        let points = points.par_iter().with_min_len(GRAIN.div_ceil(work.max(1)));
        points.map(|point| self.score(point)).collect()
    }

    /// Evaluates the model's functions at all the `points` in few calls. A deadline needs small ones.
    fn prefetch(&self, points: &[&Point]) {
        let Problem { objective, deadline, .. } = self.problem;
        let theta =
            Columns::concat(&Vec::from_iter(self.samples.iter().flat_map(|sample| &sample.theta)));
        // With a state, a later design of a batch has a setting that depends on the earlier ones.
        let is_known = objective.batch() == 1 || !objective.model.ties.likelihood;
        if theta.len() == 0 || deadline.0.is_some() || !is_known {
            return;
        }
        let designs: Vec<f64> = points.iter().flat_map(|point| objective.designs(point)).collect();
        let settings = designs
            .chunks(objective.model.designs.len())
            .map(|own| objective.outset.state.setting(own));
        objective.model.functions.prefetch(&theta, settings);
    }

    /// The objective's mean over the samples. It is `None` if the point is unresolved or time is up.
    pub(crate) fn mean(&self, point: &[f64]) -> Option<f64> {
        let score = self.score(point).ok()??;
        Some(score.value() / self.samples.len() as f64)
    }

    fn score(&self, point: &[f64]) -> Result<Option<Score>, Unresolved> {
        let Problem { objective, deadline, .. } = self.problem;
        let designs = objective.designs(point);
        let mut total: Option<Score> = None;
        for sample in &self.samples {
            if deadline.passed() {
                return Ok(None);
            }
            let value = (sample.value)(&designs).ok_or(Unresolved)?;
            total = Some(total.unwrap_or_default() + value);
        }
        Ok(total.map(|total| objective.worth(total, &designs)))
    }
}
