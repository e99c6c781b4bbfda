//! What designs are chosen under: the posterior, or draws that stand for it.

use std::sync::{Arc, OnceLock};

use super::deadline::Deadline;
use super::direct::Sample;
use super::groups::Groups;
use super::objective::Objective;
use super::outset::Outset;
use super::pool::{Pool, Size};
use crate::backends::Columns;
use crate::error::Result;
use crate::model::Compiled;
use crate::posterior::{Posterior, Weighted};
use crate::rng::Seed;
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

pub(crate) struct Belief<'a> {
    /// Like all its draws, they come with their hidden state.
    pub(super) particles: Weighted,
    outset: &'a Outset<'a>,
    posterior: Option<&'a Posterior>,
    sample: OnceLock<Arc<Sample>>,
    /// Of the pool.
    seed: Seed,
}

impl<'a> Belief<'a> {
    pub(crate) fn new(posterior: &'a Posterior, outset: &'a Outset<'a>, seed: Seed) -> Self {
        Self { posterior: Some(posterior), ..Self::of(posterior.weighted(), outset, seed) }
    }

    /// From independent draws.
    pub(crate) fn drawn(theta: Columns, outset: &'a Outset<'a>, seed: Seed) -> Self {
        Self::of(Weighted::equal(theta), outset, seed)
    }

    fn of(Weighted { theta, weights }: Weighted, outset: &'a Outset<'a>, seed: Seed) -> Self {
        let particles = Weighted { theta: outset.carry(theta), weights };
        Self { particles, outset, posterior: None, sample: OnceLock::new(), seed }
    }

    /// Whether it follows from the outset's rows, and is not merely some draws.
    pub(super) fn is_posterior(&self) -> bool {
        self.posterior.is_some()
    }

    pub(super) fn is_exact(&self) -> bool {
        self.posterior.is_some_and(Posterior::is_exact)
    }

    /// The particles, for a direct sum.
    pub(super) fn sample(&self, model: &Compiled) -> Arc<Sample> {
        let lay_out = || Arc::new(Sample::whole(model, &self.particles, self.is_exact()));
        Arc::clone(self.sample.get_or_init(lay_out))
    }

    /// Equally weighted θ, as near to independent as can be had.
    pub(super) fn draws(&self, count: usize, seed: Seed) -> Result<Columns> {
        match self.posterior {
            Some(posterior) => Ok(self.outset.carry(posterior.draws(count, seed)?)),
            None => Ok(self.particles.thinned(count).theta),
        }
    }

    /// Equally weighted θ, in random order, with repeats.
    pub(super) fn resampled(&self, count: usize, seed: Seed) -> Columns {
        match self.posterior {
            Some(posterior) => self.outset.carry(posterior.resampled(count, seed)),
            None => self.particles.thinned(count).theta,
        }
    }

    /// Draws for the PCE bound, with this L to start with.
    pub(crate) fn pool(
        &self,
        objective: &Objective<'_>,
        settings: &Settings,
        contrastive: usize,
        deadline: Deadline,
    ) -> Pool {
        if self.posterior.is_none() {
            let size = Size { rows: settings.minibatch, contrastive };
            return Pool::new(self.particles.theta.clone(), size);
        }
        let theta = self.resampled(settings.particles.min(MAX_POOL), self.seed);
        let rows = settings.minibatch
            * (objective.bound().pending + objective.batch()).min(MAX_ROW_FACTOR);
        if !objective.model.has_targets() {
            return Pool::new(theta, Size { rows, contrastive });
        }
        let roomy = GROUP_HEADROOM * objective.bound().contrastive_factor() * contrastive;
        let contrastive = roomy.min(settings.max_pce_contrastive).max(contrastive);
        let size = Size { rows, contrastive };
        let groups = Groups::new(objective.model, self, size.members(), CELLS, self.seed);
        Pool::new(theta, size).with_groups(&groups, GROUP_SETS, deadline, self.seed)
    }
}
