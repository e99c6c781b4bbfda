//! Each design's chances for each atom of an exact posterior.
//!
//! Atoms never move, so the table lasts the experiment, and a trial costs one pass over it.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::Direct;
use super::sample::Sample;
use crate::backends::Chances;
use crate::design::belief::Belief;
use crate::design::objective::{Objective, Point};

/// The most numbers in a table: 64 MB.
const MOST_NUMBERS: usize = 1 << 24;
/// A thread takes on at least this many of them.
const GRAIN: usize = 1 << 19;

/// In the order of the space's allowed designs.
#[derive(Default)]
pub(in crate::design) struct Table(OnceLock<Vec<Chances>>);

impl Table {
    /// The best of all designs that fit the budget. `None` if the problem has no table.
    pub(in crate::design) fn best<'p>(
        &self,
        objective: &Objective<'p>,
        belief: &Belief<'_>,
    ) -> Option<&'p Point> {
        let direct = objective.direct().filter(|_| belief.is_exact() && objective.batch() == 1)?;
        if objective.model.ties.likelihood || !objective.region.is_fixed() {
            return None;
        }
        let columns = direct.outcomes()? + 1;
        let allowed = objective.region.listed();
        let slot = objective.region.first_slot();
        let sample = Sample::new(objective.model, &belief.particles, true);
        let numbers = columns * sample.len();
        if allowed.len() * numbers > MOST_NUMBERS {
            return None;
        }
        let value = |(point, chances): (&Point, &Chances)| {
            let designs = objective.designs(point);
            let score = sample
                .score(chances)
                .filter(|_| objective.affords(&designs) && slot.is_new(&designs))?;
            Some(objective.worth(score, &designs).value())
        };
        let entries = self.entries(direct, &sample, || {
            allowed
                .iter()
                .map(|point| objective.inputs(&objective.designs(point)).into_owned())
                .collect()
        });
        let pairs = allowed.par_iter().zip(entries).with_min_len(GRAIN.div_ceil(numbers));
        let values: Vec<Option<f64>> = pairs.map(value).collect();
        let scored =
            values.into_iter().zip(allowed).filter_map(|(value, point)| Some((value?, point)));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    }

    fn entries(
        &self,
        direct: &Direct,
        sample: &Sample,
        designs: impl FnOnce() -> Vec<Vec<f64>>,
    ) -> &[Chances] {
        if let Some(known) = self.0.get() {
            return known;
        }
        // Found before the cell is locked: a thread that waits on rayon may take up another caller's work.
        let entry = |design: Vec<f64>| {
            direct.with_chances(sample, &design, Chances::compact).unwrap_or_default()
        };
        let found = designs().into_par_iter().map(entry).collect();
        self.0.get_or_init(|| found)
    }
}
