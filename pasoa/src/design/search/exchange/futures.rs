//! Simulated outcomes of part of a batch, each with the posterior that it would leave.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::backends::{Columns, slices};
use crate::design::belief::Belief;
use crate::design::criterion::direct::Sample;
use crate::design::outset::Outset;
use crate::error::Result;
use crate::math::systematic;
use crate::model::Data;
use crate::rng::Seed;

/// The draws that every future weights. Each future is simulated under one of them.
const DRAWS: usize = 4096;
const FUTURES: usize = 256;
/// The draws that stand for one future's posterior.
const MEMBERS: usize = 32;
/// How many futures each rung of a race has.
const RUNGS: [usize; 3] = [16, 64, FUTURES];
/// The median future must keep this many effective draws.
const LEAST_EFFECTIVE: f64 = 6.0;
/// Stands in for ln 0, so that a log likelihood can be taken off again.
const LN_NEVER: f64 = -1e4;

pub(super) struct Futures<'a> {
    outset: &'a Outset<'a>,
    theta: Columns,
    /// For each future, each draw's log likelihood.
    ln_weights: Vec<Vec<f64>>,
    seed: Seed,
}

/// Draws from one future's posterior.
struct Group {
    lanes: Vec<usize>,
    effective: f64,
}

impl<'a> Futures<'a> {
    pub(super) fn new(outset: &'a Outset<'a>, belief: &Belief<'_>, seed: Seed) -> Result<Self> {
        let theta = belief.draws(DRAWS, seed.named("draws"))?;
        let ln_weights = vec![vec![0.0; DRAWS]; FUTURES];
        Ok(Self { outset, theta, ln_weights, seed: seed.named("outcomes") })
    }

    /// Gives every future an outcome of the design in this slot of the batch.
    pub(super) fn observe(&mut self, slot: usize, design: &[f64]) {
        self.weigh(slot, design, 1.0);
    }

    /// Takes those outcomes back.
    pub(super) fn forget(&mut self, slot: usize, design: &[f64]) {
        self.weigh(slot, design, -1.0);
    }

    fn weigh(&mut self, slot: usize, design: &[f64], sign: f64) {
        let Outset { model, state, .. } = self.outset;
        let setting = state.setting(design);
        let mut rng = self.seed.at(slot).rng();
        // Futures that see the same outcome share its likelihood.
        let mut by_outcome = HashMap::<Vec<u64>, Vec<&mut Vec<f64>>>::new();
        for (future, ln_weights) in self.ln_weights.iter_mut().enumerate() {
            let truth = self.theta.lane(future * (DRAWS / FUTURES));
            let noise = model.noise(&mut rng);
            // Where the model is undefined, a future learns nothing.
            if let Ok(outcome) = model.simulate(&truth, &setting, &noise) {
                by_outcome
                    .entry(outcome.iter().map(|y| y.to_bits()).collect())
                    .or_default()
                    .push(ln_weights);
            }
        }
        by_outcome.into_par_iter().for_each_init(Columns::default, |scratch, (bits, futures)| {
            let outcome = bits.into_iter().map(f64::from_bits).collect();
            let Ok(row) = model.row_in(state, design.to_vec(), outcome) else { return };
            let mut logs = vec![0.0; DRAWS];
            Data::of(model, [&row]).ln_likelihood(&self.theta, scratch, &mut logs);
            slices::clamp(&mut logs, LN_NEVER, -LN_NEVER);
            futures.into_iter().for_each(|ln_weights| slices::add_scaled(ln_weights, sign, &logs));
        });
    }

    /// Samples of ever more futures. `None` if their posteriors rest on too few draws.
    pub(super) fn ladder(&self, seed: Seed) -> Option<Vec<Arc<Sample>>> {
        let group = |(future, logs): (usize, &Vec<f64>)| Group::draw(logs, seed.at(future));
        let groups: Vec<Group> = self.ln_weights.par_iter().enumerate().map(group).collect();
        if 2 * groups.iter().filter(|group| group.effective < LEAST_EFFECTIVE).count() > FUTURES {
            return None;
        }
        let lanes: Vec<usize> = groups.into_iter().flat_map(|group| group.lanes).collect();
        let rung = |futures: usize| {
            Arc::new(Sample::nested(self.theta.select(&lanes[..futures * MEMBERS]), MEMBERS))
        };
        Some(RUNGS.map(rung).to_vec())
    }
}

impl Group {
    /// By systematic resampling.
    fn draw(ln_weights: &[f64], seed: Seed) -> Self {
        let mut weights = ln_weights.to_vec();
        slices::subtract(&mut weights, slices::max(ln_weights));
        slices::exp(&mut weights);
        let total = slices::sum(&weights);
        let lanes = systematic(&weights, total, MEMBERS, seed.rng().uniform()).collect();
        Self { lanes, effective: total * total / slices::dot(&weights, &weights) }
    }
}
