//! Minibatches of posterior draws and noise.
//!
//! The particles are cut into as many groups as a minibatch has draws, and each draw comes from its
//! own group: the product-form approximation. All rows share the contrastive draws. Each row still
//! has the right law, so the bound and its gradient stay unbiased.

use super::{Bound, Deadline};
use crate::backends::Columns;
use crate::math::special::normal_quantile;
use crate::posterior::Conditional;
use crate::rng::{Rng, Seed};

/// With targets, a minibatch has this many target values, each with its own nuisance draws.
pub(super) const GROUPS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub(crate) rows: usize,
    pub(crate) contrastive: usize,
}

pub(crate) struct Pool {
    /// Equally weighted, in random order.
    theta: Columns,
    size: Size,
    /// With targets: sets of [`GROUPS`] groups, each of its rows and then its contrastive draws.
    grouped: Vec<Columns>,
}

#[derive(Default)]
pub(crate) struct Minibatch {
    /// θ, a noise score for each site, and the case number. Each θ is repeated for every case.
    pub(super) rows: Columns,
    /// The contrastive θ. With targets, as many again follow for each group.
    pub(super) draws: Columns,
    pub(super) contrastive: usize,
    lanes: Vec<usize>,
}

impl Pool {
    pub(crate) fn new(theta: Columns, size: Size) -> Self {
        Self { theta, size, grouped: Vec::new() }
    }

    /// Adds up to `sets` sets of groups, and at least one.
    pub(crate) fn with_groups(
        mut self,
        conditional: &Conditional<'_>,
        sets: usize,
        deadline: Deadline,
        seed: Seed,
    ) -> Self {
        // The pair kernels start each group on a whole vector.
        self.size = Size {
            rows: self.size.rows.next_multiple_of(GROUPS),
            contrastive: self.size.contrastive.next_multiple_of(16),
        };
        let members = self.size.rows / GROUPS + self.size.contrastive;
        let timely = (0..sets).take_while(|&set| set == 0 || !deadline.passed());
        self.grouped =
            timely.map(|set| conditional.groups(GROUPS, members, seed.at(set))).collect();
        self
    }

    /// Doubles L, unless that would pass `most` or the groups are already drawn.
    pub(super) fn widen(&mut self, most: usize) -> bool {
        let room = self.grouped.is_empty() && 2 * self.size.contrastive <= most;
        self.size.contrastive <<= usize::from(room);
        room
    }

    /// A minibatch to use for many designs. Its noise is stratified.
    pub(crate) fn minibatch(&self, bound: &Bound, seed: Seed) -> Minibatch {
        let mut minibatch = Minibatch::default();
        self.fill(bound, true, &mut seed.rng(), &mut minibatch);
        minibatch
    }

    pub(crate) fn fill(&self, bound: &Bound, stratified: bool, rng: &mut Rng, out: &mut Minibatch) {
        let (Size { rows, contrastive }, (len, width)) =
            (self.size, (self.theta.len(), self.theta.width()));
        let (group, mut start) = ((len / (rows + contrastive)).clamp(1, 1 << 16), rng.below(len));
        let wrapped = |lane: usize| if lane >= len { lane - len } else { lane };
        out.lanes.resize(rows + contrastive, 0);
        // One random word picks within four groups.
        for lanes in out.lanes.chunks_mut(4) {
            let mut bits = rng.bits();
            for lane in lanes {
                start = wrapped(start + group);
                *lane = wrapped(start + (((bits & 0xFFFF) as usize * group) >> 16));
                bits >>= 16;
            }
        }
        out.contrastive = contrastive;
        let (mut source, (own, others)) = (&self.theta, out.lanes.split_at_mut(rows));
        self.theta.select_into(others, &mut out.draws);
        if !self.grouped.is_empty() {
            source = &self.grouped[rng.below(self.grouped.len())];
            let (share, members) = (rows / GROUPS, rows / GROUPS + contrastive);
            // Members of a group are exchangeable, so any stretch of them may be its rows.
            let turn = rng.below(members);
            let member = |group: usize, place: usize| group * members + (turn + place) % members;
            own.iter_mut()
                .enumerate()
                .for_each(|(row, lane)| *lane = member(row / share, row % share));
            let nuisance: Vec<usize> = (0..GROUPS * contrastive)
                .map(|i| member(i / contrastive, share + i % contrastive))
                .collect();
            out.draws =
                Columns::concat(&[std::mem::take(&mut out.draws), source.select(&nuisance)]);
        }

        let cases = bound.cases;
        out.rows.reshape(rows * cases, width + bound.sites + 1);
        for column in 0..width + bound.sites {
            let values = &mut out.rows[column][..rows];
            if column < width {
                let source = &source[column];
                values.iter_mut().zip(&*own).for_each(|(value, &lane)| *value = source[lane]);
            } else if stratified {
                for (slice, score) in values.iter_mut().enumerate() {
                    *score = normal_quantile((slice as f64 + rng.uniform()) / rows as f64).min(9.0);
                }
                rng.shuffle(values);
            } else {
                rng.fill_normal(values);
            }
            // From the back, so that no value is overwritten before it has been copied.
            for row in (0..if cases > 1 { rows } else { 0 }).rev() {
                let value = out.rows[column][row];
                out.rows[column][row * cases..][..cases].fill(value);
            }
        }
        if cases > 1 {
            out.rows[width + bound.sites]
                .iter_mut()
                .zip((0..cases).cycle())
                .for_each(|(value, case)| *value = case as f64);
        }
    }
}
