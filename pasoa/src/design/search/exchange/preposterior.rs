//! A preposterior sample. Each of its scenarios is a set of simulated outcomes for part of a batch,
//! with the posterior that they would leave.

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

/// The draws that every scenario weights. Each scenario is simulated under one of them.
const DRAWS: usize = 4096;
const SCENARIOS: usize = 256;
/// The draws that stand for one scenario's posterior.
const MEMBERS: usize = 32;
/// How many scenarios each round of a race has.
const SIZES: [usize; 3] = [16, 64, SCENARIOS];
/// The median scenario must keep this many effective draws.
const LEAST_EFFECTIVE: f64 = 6.0;
/// Stands in for ln 0, so that a log likelihood can be taken off again.
const LN_NEVER: f64 = -1e4;

pub(super) struct Preposterior<'a> {
    outset: &'a Outset<'a>,
    theta: Columns,
    /// For each scenario, each draw's log likelihood.
    ln_weights: Vec<Vec<f64>>,
    seed: Seed,
}

/// Draws from one scenario's posterior.
struct Group {
    lanes: Vec<usize>,
    effective: f64,
}

impl<'a> Preposterior<'a> {
    pub(super) fn new(outset: &'a Outset<'a>, belief: &Belief<'_>, seed: Seed) -> Result<Self> {
        let theta = belief.draws(DRAWS, seed.named("draws"))?;
        let ln_weights = vec![vec![0.0; DRAWS]; SCENARIOS];
        Ok(Self { outset, theta, ln_weights, seed: seed.named("outcomes") })
    }

    /// Gives every scenario an outcome of the design in this slot of the batch.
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
        // Preposterior that see the same outcome share its likelihood.
        let mut by_outcome = HashMap::<Vec<u64>, Vec<&mut Vec<f64>>>::new();
        for (scenario, ln_weights) in self.ln_weights.iter_mut().enumerate() {
            let truth = self.theta.lane(scenario * (DRAWS / SCENARIOS));
            let noise = model.noise(&mut rng);
            // Where the model is undefined, a scenario learns nothing.
            if let Ok(outcome) = model.simulate(&truth, &setting, &noise) {
                by_outcome
                    .entry(outcome.iter().map(|y| y.to_bits()).collect())
                    .or_default()
                    .push(ln_weights);
            }
        }
        by_outcome.into_par_iter().for_each_init(Columns::default, |scratch, (bits, scenarios)| {
            let outcome = bits.into_iter().map(f64::from_bits).collect();
            let Ok(row) = model.row_in(state, design.to_vec(), outcome) else { return };
            let mut logs = vec![0.0; DRAWS];
            Data::of(model, [&row]).ln_likelihood(&self.theta, scratch, &mut logs);
            slices::clamp(&mut logs, LN_NEVER, -LN_NEVER);
            scenarios
                .into_iter()
                .for_each(|ln_weights| slices::add_scaled(ln_weights, sign, &logs));
        });
    }

    /// Samples of ever more scenarios. `None` if their posteriors rest on too few draws.
    pub(super) fn samples(&self, seed: Seed) -> Option<Vec<Arc<Sample>>> {
        let group = |(scenario, logs): (usize, &Vec<f64>)| Group::draw(logs, seed.at(scenario));
        let groups: Vec<Group> = self.ln_weights.par_iter().enumerate().map(group).collect();
        if 2 * groups.iter().filter(|group| group.effective < LEAST_EFFECTIVE).count() > SCENARIOS {
            return None;
        }
        let lanes: Vec<usize> = groups.into_iter().flat_map(|group| group.lanes).collect();
        let sample = |scenarios: usize| {
            Arc::new(Sample::nested(self.theta.select(&lanes[..scenarios * MEMBERS]), MEMBERS))
        };
        Some(SIZES.map(sample).to_vec())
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
