//! Nested Monte Carlo with Laplace importance sampling (Beck et al., 2018).
//!
//! The information is the mean of ln p(θ₀ | y) - ln p(θ₀), with y simulated under θ₀. Each of these
//! densities needs a normalising constant, which importance sampling around the modes gives. So
//! the estimate is consistent, has no ceiling, and is exact where the posterior is normal.
//!
//! With targets t, the same difference given t is taken off. The rows so far and the outcomes of
//! pending designs are given throughout.

mod evidence;
mod modes;
mod noise;
mod proposal;
mod tally;

use std::cell::Cell;

use rayon::prelude::*;

use super::integrand::{Integrand, Joint};
use super::variables::Variables;
use crate::backends::{CHUNK, Columns, Function};
use crate::design::belief::Belief;
use crate::design::criterion::effort::NestedEffort;
use crate::design::deadline::Deadline;
use crate::design::objective::Objective;
use crate::model::Unrolled;
use crate::rng::Seed;
use tally::{Outer, Tally};

/// The blocks of outer samples in the first wave. Each later one has up to this many times all before it.
const FIRST_BLOCKS: usize = 2;
const GROWTH: usize = 3;
/// The inner draws and the searches for other modes to begin with. They grow by these factors.
const FIRST_DRAWS: usize = 16;
const FIRST_STARTS: usize = 8;
const DRAWS_GROWTH: usize = 4;
const STARTS_GROWTH: usize = 2;
/// About how many expansions one start takes, over all the integrals of the first wave.
const EXPANSIONS_PER_START: usize = 64;
/// Faint information is measured to this share of itself, but to no less than this share of the goal.
const FAINT_SHARE: f64 = 0.2;
/// The searches start from at least this many draws of θ.
const LEAST_STARTING_POINTS: usize = 256;

pub(crate) struct Nested {
    pub(crate) information: f64,
    /// It covers the inner integrals' bias, as far as that shows, and the outer samples' noise.
    pub(crate) standard_error: f64,
    /// Whether a posterior, before or after the designs, had several modes.
    pub(crate) is_multimodal: bool,
}

/// The work that goes into each integral.
#[derive(Clone, Copy)]
struct Size {
    draws: usize,
    /// The searches for modes, besides the one from θ₀.
    starts: usize,
}

struct Estimator<'a> {
    belief: &'a Belief<'a>,
    unrolled: Unrolled<'a>,
    /// From z and noise to the observations, those of pending designs first.
    sampler: Function,
    /// Without the new designs' observations, and with them.
    before: Joint<'a>,
    after: Joint<'a>,
    effort: NestedEffort,
    deadline: Deadline,
}

/// `None` where the approximation does not apply, or the model is undefined for some draws.
pub(crate) fn estimate(
    objective: &Objective<'_>,
    belief: &Belief<'_>,
    designs: &[f64],
    (effort, deadline): (NestedEffort, Deadline),
    seed: Seed,
) -> Option<Nested> {
    let model = objective.model;
    let pending = &objective.outset.pending;
    let all = [pending, designs].concat();
    let unrolled = super::unrolled(objective, belief, designs.len() / model.designs.len())?;
    let targets = unrolled.targets()?;
    let (before, after) = rayon::join(|| unrolled.density(pending), || unrolled.density(&all));
    let densities = [before?, after?];
    // Both integrals take their variables in one order, so that common draws cancel their errors.
    let variables = Variables::new(model, &[&densities[1].curvature, &targets.curvature]);
    let [before, after] = densities.each_ref().map(|density| {
        let sparsity = variables.sparsity(&[&density.curvature, &targets.curvature])?;
        Some(Joint::new(&variables, density, &targets, sparsity))
    });
    let sampler = unrolled.sampler(&all);
    let estimator =
        Estimator { belief, unrolled, sampler, before: before?, after: after?, effort, deadline };
    estimator.run(estimator.first_size(), seed)
}

impl Estimator<'_> {
    fn first_size(&self) -> Size {
        let work_per_start = CHUNK * EXPANSIONS_PER_START * self.after.expansion_work;
        let affordable = (self.effort.most_work / work_per_start).min(FIRST_STARTS);
        Size { draws: FIRST_DRAWS, starts: if self.after.is_normal { 0 } else { affordable } }
    }

    /// Waves of outer samples are added until their mean is settled. If they show that the inner
    /// integrals are too rough, it starts again with larger ones.
    fn run(&self, mut size: Size, seed: Seed) -> Option<Nested> {
        let mut outers = Vec::new();
        let mut blocks = FIRST_BLOCKS;
        let mut is_multimodal = false;
        let mut work_left = self.effort.most_work;
        let mut wave = 0;
        loop {
            let (new, work) = self.wave(blocks, size, seed.at(wave))?;
            wave += 1;
            outers.extend(new);
            work_left = work_left.saturating_sub(work);
            let affordable = work_left / (work / blocks).max(1);
            let tally = Tally::of(&outers);
            is_multimodal |= tally.is_multimodal;
            if !is_multimodal {
                size.starts = 0;
            }
            let has_time = !self.deadline.passed();
            if let Some(larger) = self.larger(size, &tally, affordable).filter(|_| has_time) {
                size = larger;
                outers.clear();
                blocks = FIRST_BLOCKS;
                continue;
            }
            blocks = self.blocks_wanted(&tally, outers.len() / CHUNK).min(affordable);
            if blocks == 0 || !has_time {
                let standard_error = tally.standard_error();
                return Some(Nested { information: tally.mean, standard_error, is_multimodal });
            }
        }
    }

    /// A size that mends the larger source of bias, if that matters and there is work left for it.
    fn larger(&self, size: Size, tally: &Tally, affordable_blocks: usize) -> Option<Size> {
        let NestedEffort { goal, most_draws, most_starts, .. } = self.effort;
        if tally.bias() <= goal || affordable_blocks < 2 * DRAWS_GROWTH * FIRST_BLOCKS {
            return None;
        }
        match tally.missed > tally.half_gap {
            true => (0 < size.starts && size.starts < most_starts)
                .then_some(Size { starts: STARTS_GROWTH * size.starts, ..size }),
            false => (size.draws < most_draws)
                .then_some(Size { draws: DRAWS_GROWTH * size.draws, ..size }),
        }
    }

    /// How many to add to those that are `done`. Noise well below the bias is not worth removing.
    fn blocks_wanted(&self, tally: &Tally, done: usize) -> usize {
        let usual = self.effort.goal;
        let goal =
            (FAINT_SHARE * tally.mean).clamp(FAINT_SHARE * usual, usual).max(0.5 * tally.bias());
        let needed = (done as f64 * (tally.noise / goal).powi(2)).ceil() as usize;
        // A few samples can miss a rare outcome, unless they all agree.
        let least = if tally.is_exact() || goal > usual { 0 } else { self.effort.least_blocks };
        let wanted = needed.max(least).min(self.effort.most_blocks).saturating_sub(done);
        wanted.next_multiple_of(FIRST_BLOCKS).min(GROWTH * done)
    }

    /// The outer samples of so many `blocks`, and the operations that they took.
    fn wave(&self, blocks: usize, size: Size, seed: Seed) -> Option<(Vec<Outer>, usize)> {
        let count = (blocks * CHUNK).max(LEAST_STARTING_POINTS);
        let theta = match self.effort.wants_fresh_draws {
            true => self.belief.draws(count, seed).ok()?,
            false => self.belief.resampled(count, seed),
        };
        let draws = self.unrolled.coordinates_of(&theta, &mut seed.named("coordinates").rng());
        let timely =
            (0..blocks).into_par_iter().filter(|&index| index == 0 || !self.deadline.passed());
        let done: Vec<_> =
            timely.map(|index| self.block(&draws, index, size, seed.at(index))).collect();
        let work = done.iter().map(|(_, work)| work).sum();
        let outers: Vec<Outer> = done.into_iter().flat_map(|(outers, _)| outers).collect();
        outers.iter().all(Outer::is_finite).then_some((outers, work))
    }

    /// Takes its θ₀ from block number `index` of the `draws`, and its starts from anywhere in them.
    fn block(&self, draws: &Columns, index: usize, size: Size, seed: Seed) -> (Vec<Outer>, usize) {
        let mut rng = seed.rng();
        let truth = draws.select(&Vec::from_iter(index * CHUNK..(index + 1) * CHUNK));
        let noise = rng.normal_columns(CHUNK, self.sampler.lanes - truth.width());
        let observations = &self.sampler.values(&truth.beside(&noise), &[]);
        let start = |_| draws.select(&Vec::from_iter((0..CHUNK).map(|_| rng.below(draws.len()))));
        let starts: Vec<Columns> = (0..size.starts).map(start).collect();

        let work = &Cell::new(0);
        let mut outers = vec![Outer::default(); CHUNK];
        let mut add = |sign: f64, integrand: &Integrand<'_>| {
            let terms =
                evidence::surprisals(integrand, (&truth, &starts), size.draws, seed.named("inner"));
            outers.iter_mut().zip(terms).for_each(|(outer, term)| outer.add(sign, &term));
        };
        for (sign, joint) in [(1.0, &self.before), (-1.0, &self.after)] {
            let free = Integrand { joint, observations, kernel: None, work };
            add(sign, &free);
            if joint.has_targets() {
                let kernel = joint.kernel(&free.expand(&truth).precision, &truth);
                add(-sign, &Integrand { kernel: Some(kernel), ..free });
            }
        }
        (outers, CHUNK * work.get())
    }
}
