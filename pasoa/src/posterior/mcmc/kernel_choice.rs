//! Shares a stage's work among the families of kernels, by how fast each has been mixing.
//!
//! A costly family is first tried once the cheap ones have spent as much as it costs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A family is known by the name of its first kernel.
type Family = &'static str;

/// Even the slowest family gets this share of the fastest one's work, in case it has become useful.
const LEAST_SHARE: f64 = 0.05;
/// The weight of the latest step in a family's pace.
const RECENCY: f64 = 0.4;
/// Correlations below this are mostly noise.
const LEAST_CORRELATION: f64 = 0.05;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct KernelChoice {
    /// The fall in log correlation for one step, where it has been seen.
    gains: BTreeMap<String, f64>,
    /// The work done in this stage.
    spent: BTreeMap<String, f64>,
}

impl KernelChoice {
    pub(super) fn start_stage(&mut self) {
        self.spent.clear();
    }

    /// Chooses among families with these costs for a step, and books the work. Returns its place.
    pub(super) fn choose(&mut self, costs: &[(Family, f64)]) -> usize {
        let pace = |&(family, cost): &(Family, f64)| Some(self.gains.get(family)? / cost);
        let best = costs.iter().filter_map(pace).fold(f64::MIN_POSITIVE, f64::max);
        let turn = |&place: &usize| {
            let (family, cost) = costs[place];
            let share =
                pace(&costs[place]).map_or(1.0, |pace| (pace / best).powi(2).max(LEAST_SHARE));
            (self.spent.get(family).unwrap_or(&0.0) + cost) / share
        };
        let place = (0..costs.len()).min_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(0);
        let (family, cost) = costs[place];
        *self.spent.entry(family.to_owned()).or_default() += cost;
        place
    }

    /// Notes the correlations with the stage's start, before and after a step.
    pub(super) fn record(&mut self, family: Family, before: f64, after: f64) {
        if before <= LEAST_CORRELATION {
            return;
        }
        let seen = (before / after.max(LEAST_CORRELATION)).ln().max(0.0);
        let gain = self.gains.entry(family.to_owned()).or_insert(seen);
        *gain += RECENCY * (seen - *gain);
    }
}
