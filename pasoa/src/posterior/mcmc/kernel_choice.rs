//! Shares a stage's work among the families of moves, by how fast each has been mixing.
//!
//! Work is counted in operations and not in time, so that a seed decides the result. A dear family
//! is first tried once the cheap ones have spent as much as it costs.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    /// The kernel's own cycle of moves, which needs no derivatives unless it was asked for by name.
    Cycle,
    Gibbs,
    Hamiltonian,
    Newton,
    LinearNewton,
}

const FAMILIES: usize = 5;
/// Even the slowest family gets this share of the fastest one's work, in case it has become useful.
const LEAST_SHARE: f64 = 0.05;
/// The weight of the latest step in a family's pace.
const RECENCY: f64 = 0.4;
/// Correlations below this are mostly noise.
const LEAST_CORRELATION: f64 = 0.05;

#[derive(Clone, Default)]
pub(crate) struct KernelChoice {
    /// The fall in log correlation for one step, where it has been seen.
    gains: [Option<f64>; FAMILIES],
    /// The work done in this stage.
    spent: [f64; FAMILIES],
}

impl KernelChoice {
    pub(super) fn start_stage(&mut self) {
        self.spent = [0.0; FAMILIES];
    }

    /// Chooses among families with these costs for a step, and books the work.
    pub(super) fn choose(&mut self, costs: &[(Family, f64)]) -> Family {
        let pace = |&(family, cost): &(Family, f64)| Some(self.gains[family as usize]? / cost);
        let best = costs.iter().filter_map(pace).fold(f64::MIN_POSITIVE, f64::max);
        let turn = |option: &(Family, f64)| {
            let share = pace(option).map_or(1.0, |pace| (pace / best).powi(2).max(LEAST_SHARE));
            (self.spent[option.0 as usize] + option.1) / share
        };
        let (family, cost) =
            *costs.iter().min_by(|a, b| turn(a).total_cmp(&turn(b))).unwrap_or(&costs[0]);
        self.spent[family as usize] += cost;
        family
    }

    /// Notes the correlations with the stage's start, before and after a step.
    pub(super) fn record(&mut self, family: Family, before: f64, after: f64) {
        if before <= LEAST_CORRELATION {
            return;
        }
        let seen = (before / after.max(LEAST_CORRELATION)).ln().max(0.0);
        let gain = self.gains[family as usize].get_or_insert(seen);
        *gain += RECENCY * (seen - *gain);
    }
}
