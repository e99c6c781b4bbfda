//! Groups of θ that share their targets, for the second term of the bound.

use super::cells::{self, Cells};
use super::outset::Outset;
use crate::backends::Columns;
use crate::posterior::{Conditional, Posterior, Weighted};
use crate::rng::Seed;

/// Fresh draws are cut into at least so many cells, and number at most so many beyond that.
const LEAST_CELLS: usize = 16;
const MOST_DRAWS: usize = 300_000;
/// Cells differ a little in size, so each gets this many times the members of a group.
const SPARE: f64 = 1.1;

pub(super) enum Groups<'a> {
    /// Copies of a particle, moved with the targets held.
    Moved(Conditional<'a>, &'a Outset<'a>),
    /// No move can hold a derived target, so draws share it by falling in one narrow cell.
    Cut { theta: Columns, cells: Cells },
}

impl<'a> Groups<'a> {
    /// For groups of so many distinct `members`, in about so many `cells` if they are cut.
    pub(super) fn new(
        outset: &'a Outset<'a>,
        posterior: &'a Posterior,
        members: usize,
        cells: usize,
        seed: Seed,
    ) -> Self {
        let model = outset.model;
        if !model.has_derived_target() {
            return Self::Moved(posterior.conditional(seed), outset);
        }
        let size = (SPARE * members as f64) as usize;
        let count = cells.min(MOST_DRAWS / size).max(LEAST_CELLS);
        let draws = posterior
            .draws(count * size, seed)
            .unwrap_or_else(|_| posterior.resampled(count * size, seed));
        let draws = Weighted::equal(draws);
        let mut cells = cells::cut(model, &draws, count);
        let mut rng = seed.named("members").rng();
        cells.members.iter_mut().for_each(|lanes| rng.shuffle(lanes));
        Self::Cut { theta: outset.carry(draws.theta), cells }
    }

    /// The most information that the groups resolve.
    pub(super) fn ceiling(&self) -> f64 {
        match self {
            Self::Moved(..) => f64::INFINITY,
            Self::Cut { cells, .. } => cells.ceiling,
        }
    }

    /// `groups` groups of `size` draws each, spread evenly over the first target.
    pub(super) fn draw(&self, groups: usize, size: usize, seed: Seed) -> Columns {
        let (theta, cells) = match self {
            Self::Moved(conditional, outset) => {
                return outset.carry(conditional.groups(groups, size, seed));
            }
            Self::Cut { theta, cells } => (theta, &cells.members),
        };
        let mut rng = seed.rng();
        let mut lanes = Vec::with_capacity(groups * size);
        for group in 0..groups {
            // A draw in this slice of them all picks its cell, and its place there.
            let mut place = (group * theta.len() + rng.below(theta.len())) / groups;
            for cell in cells {
                if place < cell.len() {
                    lanes.extend(cell.iter().cycle().skip(place).take(size));
                    break;
                }
                place -= cell.len();
            }
        }
        theta.select(&lanes)
    }
}
