//! Minibatches of posterior draws and noise.
//!
//! The particles are cut into as many groups as a minibatch has draws, and each draw comes from its
//! own group: the product-form approximation. All rows share the contrastive draws. Each row still
//! has the right law, so the bound and its gradient stay unbiased.

use std::sync::Arc;

use super::groups::Groups;
use super::minibatch::{GROUPS, Minibatch};
use super::pce::{Bound, Needs};
use crate::backends::Columns;
use crate::design::belief::Belief;
use crate::design::deadline::Deadline;
use crate::design::objective::Objective;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

/// The bound draws on at most this many particles.
const MAX_POOL: usize = 65_536;
/// A batch's estimates are noisier, so its minibatch has up to this many times the rows.
const MAX_ROW_FACTOR: usize = 2;
/// With targets, the search draws this many sets of conditional groups.
const GROUP_SETS: usize = 24;
/// A derived target is cut into this many cells.
const CELLS: usize = 64;
/// Groups can't grow once they are drawn, so they start with this many times the usual L.
const GROUP_HEADROOM: usize = 2;

/// One random word picks several lanes, each with this many of its bits.
const PICK_BITS: u32 = 16;
/// The pair kernels start each group on a whole vector of this many draws.
const VECTOR: usize = 16;

#[derive(Clone, Copy)]
pub(crate) enum Noise {
    Independent,
    /// One score from each equal slice of probability, which is worth its cost when a minibatch
    /// scores many designs.
    Stratified,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub(crate) rows: usize,
    pub(crate) contrastive: usize,
}

impl Size {
    fn for_groups(self) -> Self {
        Self {
            rows: self.rows.next_multiple_of(GROUPS),
            contrastive: self.contrastive.next_multiple_of(VECTOR),
        }
    }

    /// With targets, the draws in one group.
    pub(super) fn members(self) -> usize {
        let Self { rows, contrastive } = self.for_groups();
        rows / GROUPS + contrastive
    }
}

pub(crate) struct Pool {
    /// Equally weighted, in random order.
    theta: Arc<Columns>,
    size: Size,
    /// With targets: sets of [`GROUPS`] groups, each of its rows and then its contrastive draws.
    grouped: Vec<Columns>,
}

impl Pool {
    /// Draws for the PCE bound, with this L to start with.
    pub(crate) fn of_belief(
        belief: &Belief<'_>,
        objective: &Objective<'_>,
        settings: &Settings,
        contrastive: usize,
        deadline: Deadline,
    ) -> Self {
        if !belief.is_posterior() {
            let size = Size { rows: settings.minibatch, contrastive };
            return Self::new(belief.particles.theta.clone(), size);
        }
        let theta = belief.resampled(settings.particles.min(MAX_POOL), belief.seed);
        let rows = settings.minibatch
            * (objective.bound().pending + objective.batch()).min(MAX_ROW_FACTOR);
        if !objective.model.has_targets() {
            return Self::new(theta, Size { rows, contrastive });
        }
        let roomy = GROUP_HEADROOM * objective.bound().contrastive_factor() * contrastive;
        let contrastive = roomy.min(settings.max_pce_contrastive).max(contrastive);
        let size = Size { rows, contrastive };
        let groups = Groups::new(objective.model, belief, size.members(), CELLS, belief.seed);
        Self::new(theta, size).with_groups(&groups, GROUP_SETS, deadline, belief.seed)
    }

    pub(crate) fn new(theta: impl Into<Arc<Columns>>, size: Size) -> Self {
        Self { theta: theta.into(), size, grouped: Vec::new() }
    }

    /// Adds up to `sets` sets of groups, and at least one.
    pub(super) fn with_groups(
        mut self,
        groups: &Groups,
        sets: usize,
        deadline: Deadline,
        seed: Seed,
    ) -> Self {
        self.size = self.size.for_groups();
        let members = self.size.members();
        let timely = (0..sets).take_while(|&set| set == 0 || !deadline.passed());
        self.grouped = timely.map(|set| groups.draw(GROUPS, members, seed.at(set))).collect();
        self
    }

    /// Doubles L, unless that would pass `most` or the groups are already drawn.
    pub(crate) fn widen(&mut self, most: usize) -> bool {
        let has_room = self.grouped.is_empty() && 2 * self.size.contrastive <= most;
        if has_room {
            self.size.contrastive *= 2;
        }
        has_room
    }

    /// Whether a minibatch takes more draws than there are, so that θ₀ is among the contrastive ones.
    pub(crate) fn is_overdrawn(&self) -> bool {
        self.size.rows + self.size.contrastive > self.theta.len()
    }

    /// A minibatch to use for many designs.
    pub(crate) fn minibatch(&self, bound: &Bound, seed: Seed) -> Minibatch {
        let mut minibatch = Minibatch::default();
        self.fill(bound, Noise::Stratified, &mut seed.rng(), &mut minibatch);
        minibatch
    }

    pub(crate) fn fill(&self, bound: &Bound, noise: Noise, rng: &mut Rng, out: &mut Minibatch) {
        let Size { rows, contrastive } = self.size;
        out.contrastive = contrastive;
        out.lanes.resize(rows + contrastive, 0);
        self.pick_one_from_each_group(rng, &mut out.lanes);
        self.theta.select_into(&out.lanes[rows..], &mut out.draws);
        let source =
            if self.grouped.is_empty() { &self.theta } else { self.pick_by_targets(rng, out) };

        let parameters = source.width();
        let Needs { noises, cases, .. } = bound.needs;
        let case_column = parameters + noises;
        out.rows.reshape(rows * cases, case_column + 1);
        for column in 0..parameters {
            let values = &source[column];
            for (value, &lane) in out.rows[column].iter_mut().zip(&out.lanes[..rows]) {
                *value = values[lane];
            }
        }
        for column in parameters..case_column {
            noise.fill(rng, &mut out.rows[column][..rows]);
        }
        if cases > 1 {
            repeat_for_each_case(&mut out.rows, cases);
        }
    }

    /// The groups are stretches of the pool, from a random start and round its end.
    fn pick_one_from_each_group(&self, rng: &mut Rng, lanes: &mut [usize]) {
        let len = self.theta.len();
        let group_size = (len / lanes.len()).clamp(1, 1 << PICK_BITS);
        let wrapped = |lane: usize| if lane >= len { lane - len } else { lane };
        let mut start = rng.below(len);
        for lanes in lanes.chunks_mut((u64::BITS / PICK_BITS) as usize) {
            let mut bits = rng.bits();
            for lane in lanes {
                let fraction = (bits % (1 << PICK_BITS)) as usize;
                start = wrapped(start + group_size);
                *lane = wrapped(start + ((fraction * group_size) >> PICK_BITS));
                bits >>= PICK_BITS;
            }
        }
    }

    /// Picks the rows anew from one set of groups, which it returns, and adds each group's own
    /// contrastive draws.
    fn pick_by_targets(&self, rng: &mut Rng, out: &mut Minibatch) -> &Columns {
        let Size { rows, contrastive } = self.size;
        let set = &self.grouped[rng.below(self.grouped.len())];
        let own_rows = rows / GROUPS;
        let members = own_rows + contrastive;
        // Members of a group are exchangeable, so any stretch of them may be its rows.
        let turn = rng.below(members);
        let member = |group: usize, place: usize| group * members + (turn + place) % members;
        for (row, lane) in out.lanes[..rows].iter_mut().enumerate() {
            *lane = member(row / own_rows, row % own_rows);
        }
        let others: Vec<usize> = (0..GROUPS * contrastive)
            .map(|draw| member(draw / contrastive, own_rows + draw % contrastive))
            .collect();
        out.draws = Columns::concat(&[std::mem::take(&mut out.draws), set.select(&others)]);
        set
    }
}

impl Noise {
    fn fill(self, rng: &mut Rng, scores: &mut [f64]) {
        match self {
            Self::Independent => rng.fill_normal(scores),
            Self::Stratified => rng.fill_stratified(scores),
        }
    }
}

/// Spreads the first lanes over all, `cases` times each, and numbers the cases in the last column.
fn repeat_for_each_case(rows: &mut Columns, cases: usize) {
    let case_column = rows.width() - 1;
    for column in 0..case_column {
        let values = &mut rows[column];
        // From the back, so that no value is overwritten before it has been copied.
        for row in (0..values.len() / cases).rev() {
            let value = values[row];
            values[row * cases..][..cases].fill(value);
        }
    }
    for (value, case) in rows[case_column].iter_mut().zip((0..cases).cycle()) {
        *value = case as f64;
    }
}
