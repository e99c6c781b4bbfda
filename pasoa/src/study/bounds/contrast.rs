//! Weighted draws that are set against the truth, and the two estimates of the evidence that they give.
//!
//! With weights w = p(θ) p(rows | θ) / q(θ), the mean over L draws from q is unbiased for p(rows), so
//! its log is too low on average. The truth is a draw from the posterior, so with it among them the
//! log is too high on average. Both hold for any q that has not seen the truth (Foster et al., 2020).

use rayon::prelude::*;

use crate::backends::{Columns, WeightSums};
use crate::error::Result;
use crate::experiment::MAX_NUMBERS;
use crate::math::special::ln_add;
use crate::model::{Compiled, Data};
use crate::posterior::{DefensiveProposal, Weighed};
use crate::rng::Seed;

const BLOCK: usize = 512;

/// As many as fit in memory. A draw holds θ and a weight, and there may be a second set for targets.
pub(crate) fn most_draws(model: &Compiled) -> usize {
    MAX_NUMBERS / (2 * (model.parameters.len() + 1))
}

/// Two estimates of one logarithm: too low on average, and too high.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bracket {
    pub(crate) under: f64,
    pub(crate) over: f64,
}

impl Bracket {
    pub(crate) fn exact(value: f64) -> Self {
        Self { under: value, over: value }
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self { under: self.under - other.over, over: self.over - other.under }
    }

    /// Chance can put close estimates the wrong way round. Swapping them only loosens both.
    pub(super) fn ordered(self) -> Self {
        if self.under > self.over { Self { under: self.over, over: self.under } } else { self }
    }
}

pub(crate) struct Draws {
    blocks: Vec<Weighed>,
    /// With those that were left out for having no weight.
    count: usize,
    sums: WeightSums,
}

impl Draws {
    /// Weighted by these `rows`.
    pub(crate) fn new(
        importance: &DefensiveProposal<'_>,
        rows: &Data,
        count: usize,
        seed: Seed,
    ) -> Result<Self> {
        let block = |index: usize| {
            importance.draw(BLOCK.min(count - index * BLOCK), &mut seed.at(index).rng())
        };
        // Collected in order first, so that the error doesn't depend on the threads.
        let blocks: Vec<_> = (0..count.div_ceil(BLOCK)).into_par_iter().map(block).collect();
        let blocks = blocks.into_iter().collect::<Result<_>>()?;
        let mut draws = Self { blocks, count, sums: WeightSums::EMPTY };
        draws.take_in(rows);
        Ok(draws)
    }

    /// Weights them by further rows.
    pub(crate) fn take_in(&mut self, rows: &Data) {
        let weigh = |scratch: &mut Columns, block: &mut Weighed| {
            let mut logs = vec![0.0; block.theta.len()];
            rows.ln_likelihood(&block.theta, scratch, &mut logs);
            for (ln_weight, log) in block.ln_weights.iter_mut().zip(logs) {
                // Invalid arguments count as impossible, as they do in the posterior.
                *ln_weight += if log < f64::INFINITY { log } else { f64::NEG_INFINITY };
            }
            WeightSums::of(&block.ln_weights)
        };
        let each: Vec<_> = self.blocks.par_iter_mut().map_init(Columns::default, weigh).collect();
        self.sums = each.into_iter().fold(WeightSums::EMPTY, WeightSums::merge);
    }

    pub(super) fn ess(&self) -> f64 {
        self.sums.ess()
    }

    /// The log of the mean weight.
    pub(super) fn ln_mean(&self) -> f64 {
        self.sums.ln_sum() - (self.count as f64).ln()
    }
}

/// Draws, and the weight that the truth has beside them.
pub(crate) struct Contrast {
    draws: Draws,
    truth: Vec<f64>,
    ln_own: f64,
}

impl Contrast {
    pub(crate) fn new(
        importance: &DefensiveProposal<'_>,
        rows: &Data,
        truth: &[f64],
        count: usize,
        seed: Seed,
    ) -> Result<Self> {
        let ln_weights = importance.ln_weights(&Columns::one(truth), &mut seed.named("own").rng());
        Ok(Self {
            draws: Draws::new(importance, rows, count, seed)?,
            truth: truth.to_vec(),
            ln_own: ln_weights[0] + rows.at(truth),
        })
    }

    pub(crate) fn take_in(&mut self, rows: &Data) {
        self.draws.take_in(rows);
        self.ln_own += rows.at(&self.truth);
    }

    /// Of ln p(rows), or of ln p(rows, targets) where those are held.
    pub(crate) fn evidence(&self) -> Bracket {
        let ln_total = ln_add(self.ln_own, self.draws.sums.ln_sum());
        Bracket {
            under: self.draws.ln_mean(),
            over: ln_total - (self.draws.count as f64 + 1.0).ln(),
        }
    }
}
