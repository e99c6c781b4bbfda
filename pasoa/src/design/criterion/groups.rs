//! Groups of θ that share their targets, for the second term of the bound.
//!
//! Fresh draws share the targets by falling in one narrow cell of their values.

use super::binning::{self, Cells};
use crate::backends::Columns;
use crate::design::belief::Belief;
use crate::model::Compiled;
use crate::posterior::Weighted;
use crate::rng::Seed;

/// Fresh draws are cut into at least so many cells, and number at most so many beyond that.
const LEAST_CELLS: usize = 16;
const MOST_DRAWS: usize = 300_000;
/// Cells differ a little in size, so each gets this many times the members of a group.
const SPARE: f64 = 1.1;

pub(crate) struct Groups {
    theta: Columns,
    cells: Cells,
}

impl Groups {
    /// For groups of so many distinct `members`, in about so many `cells`.
    pub(crate) fn new(
        model: &Compiled,
        belief: &Belief<'_>,
        members: usize,
        cells: usize,
        seed: Seed,
    ) -> Self {
        let size = (SPARE * members as f64) as usize;
        let count = cells.min(MOST_DRAWS / size).max(LEAST_CELLS);
        let draws = belief
            .draws(count * size, seed)
            .unwrap_or_else(|_| belief.resampled(count * size, seed));
        let draws = Weighted::equal(draws);
        let mut cells = binning::cut(model, &draws, count);
        let mut rng = seed.named("members").rng();
        cells.members.iter_mut().for_each(|lanes| rng.shuffle(lanes));
        Self { theta: draws.theta, cells }
    }

    /// The most information that the groups resolve.
    pub(super) fn ceiling(&self) -> f64 {
        self.cells.ceiling
    }

    /// `groups` groups of `size` draws each, spread evenly over the first target.
    pub(crate) fn draw(&self, groups: usize, size: usize, seed: Seed) -> Columns {
        let count = self.theta.len();
        let mut rng = seed.rng();
        let mut lanes = Vec::with_capacity(groups * size);
        for group in 0..groups {
            // A draw in this slice of them all picks its cell, and its place there.
            let mut place = (group * count + rng.below(count)) / groups;
            for cell in &self.cells.members {
                if place < cell.len() {
                    lanes.extend(cell.iter().cycle().skip(place).take(size));
                    break;
                }
                place -= cell.len();
            }
        }
        self.theta.select(&lanes)
    }
}
