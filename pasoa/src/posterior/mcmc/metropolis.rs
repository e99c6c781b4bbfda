//! One Metropolis-Hastings step for every particle.

use std::cell::RefCell;

use rayon::prelude::*;

use super::kernels::kernel::Kernel;
use super::kernels::population::Population;
use super::kernels::proposal::{self, Proposal};
use crate::backends::{Columns, slices};
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{self, Cached, Faults, Target, Wanted};
use crate::rng::{Rng, Seed};

/// Proposals this far below the particles' log prior may overflow the model without a warning.
const NEGLIGIBLE_PRIOR: f64 = 15.0;

#[derive(Default)]
struct Scratch {
    proposed: Columns,
    margins: Vec<f64>,
    tunes: Vec<bool>,
    proposals: proposal::Scratch,
    target: target::Scratch,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

#[derive(Default)]
pub(crate) struct Tally {
    pub(super) accepted: usize,
    /// The proposals that tune the step, and how many of them were accepted.
    tuning: usize,
    tuning_accepted: usize,
    pub(crate) faults: Faults,
}

impl Tally {
    fn plus(mut self, other: Self) -> Self {
        self.accepted += other.accepted;
        self.tuning += other.tuning;
        self.tuning_accepted += other.tuning_accepted;
        self.faults.absorb(other.faults);
        self
    }

    pub(super) fn tuning_rate(&self) -> f64 {
        self.tuning_accepted as f64 / self.tuning.max(1) as f64
    }
}

pub(crate) struct MetropolisStep<'a> {
    /// Blocks take turns with these.
    pub(super) populations: &'a [Population<'a>],
    pub(crate) target: &'a Target<'a>,
    pub(super) kernel: &'a dyn Kernel,
    pub(crate) step: f64,
}

impl MetropolisStep<'_> {
    pub(crate) fn run(&self, particles: &mut Particles, seed: Seed) -> Tally {
        let step = |index: usize, block: &mut Columns| {
            // Taken out, since a likelihood written by hand may run other work on this thread.
            let mut scratch = SCRATCH.take();
            let population = &self.populations[index % self.populations.len()];
            let tally = self.of_block(block, population, &mut seed.at(index).rng(), &mut scratch);
            SCRATCH.set(scratch);
            tally
        };
        let tallies: Vec<Tally> = if self.target.joins_blocks() {
            particles.joined(self.populations.len(), step)
        } else {
            let blocks = particles.blocks.par_iter_mut().enumerate();
            blocks.map(|(index, block)| step(index, block)).collect()
        };
        tallies.into_iter().fold(Tally::default(), Tally::plus)
    }

    fn of_block(
        &self,
        block: &mut Columns,
        population: &Population<'_>,
        rng: &mut Rng,
        scratch: &mut Scratch,
    ) -> Tally {
        let parts = self.kernel.parts(population, self.target);
        let each = (0..parts).map(|part| self.metropolis(block, (population, part), rng, scratch));
        let total = each.fold(Tally::default(), Tally::plus);
        Tally { accepted: total.accepted / parts, ..total }
    }

    fn metropolis(
        &self,
        block: &mut Columns,
        (population, part): (&Population<'_>, usize),
        rng: &mut Rng,
        scratch: &mut Scratch,
    ) -> Tally {
        let Self { target, kernel, step, .. } = *self;
        let Scratch { proposed, margins, tunes, proposals, target: scratch } = scratch;
        proposed.reshape(block.len(), block.width());
        Cached::Newest.of_mut(proposed).fill(0.0);
        // A move is accepted where its log ratio plus an exponential draw is above 0.
        margins.resize(block.len(), 0.0);
        tunes.clear();
        tunes.resize(block.len(), true);
        rng.fill_gamma(1, margins);
        for &column in population.order {
            proposed[column].copy_from_slice(&block[column]);
        }
        let mut proposal = Proposal {
            part,
            from: block,
            to: proposed,
            ln_ratios: margins,
            tunes,
            step,
            rng,
            scratch: proposals,
        };
        kernel.propose(population, target, &mut proposal);
        let floor = slices::sum(Cached::LnPrior.of(block)) / block.len() as f64 - NEGLIGIBLE_PRIOR;
        let faults = target.evaluate(proposed, Wanted::All, floor, scratch);
        target.add_ln_density(proposed, 1.0, margins);
        target.add_ln_density(block, -1.0, margins);
        for column in 0..block.width() - 1 {
            slices::replace_where_positive(&mut block[column], &proposed[column], margins);
        }
        Tally {
            accepted: slices::count_positive(margins),
            tuning: tunes.iter().filter(|&&tunes| tunes).count(),
            tuning_accepted: slices::count_positive_among(margins, tunes),
            faults,
        }
    }
}
