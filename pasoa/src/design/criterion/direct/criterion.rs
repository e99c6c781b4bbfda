//! The direct sum as a criterion, on ever more of the particles.

use std::sync::Arc;

use super::{Direct, Sample};
use crate::design::criterion::interface::{CommonSample, Criterion, Samples};
use crate::design::objective::Objective;
use crate::rng::Seed;

pub(crate) struct SumCriterion<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) direct: &'a Direct,
    /// The smallest sample comes first.
    pub(crate) samples: Vec<Arc<Sample>>,
}

impl Criterion for SumCriterion<'_> {
    fn samples(&self) -> Samples {
        Samples::Growing(self.samples.len())
    }

    fn sample(&self, number: usize, _: Seed) -> CommonSample<'_> {
        let sample = &self.samples[number];
        let value = |designs: &[f64]| {
            let sum = self.direct.sum(sample, &self.objective.inputs(designs))?;
            Some(sum.score)
        };
        let theta = self.objective.worth_prefetching(&[&sample.theta]);
        CommonSample { value: Box::new(value), work: self.direct.work() * sample.len(), theta }
    }
}
