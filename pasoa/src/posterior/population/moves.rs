//! Metropolis-Hastings moves of a population's particles.
//!
//! Holding the effects while the shared parameters move is slow for badly measured subjects, and
//! holding their prior quantiles is slow for well measured ones. So the effects keep their standard
//! scores under the Laplace approximation, which is a partially non-centred parametrisation
//! (Papaspiliopoulos, Roberts and Sköld, 2007). The move then mixes nearly as if they had been
//! integrated out. Each subject's effects also move alone, on that subject's rows.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::conditional::Normals;
use super::lattice::Proposal as Logistic;
use super::subject::SubjectTarget;
use crate::backends::{Columns, slices};
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::mcmc::kernel_set::KernelSet;
use crate::posterior::mcmc::kernels::kernel::Kernel;
use crate::posterior::mcmc::kernels::population::Population;
use crate::posterior::mcmc::kernels::proposal::{Proposal, Scratch};
use crate::posterior::mcmc::mixing::{Start, has_clump};
use crate::posterior::mcmc::ordering::Ordering;
use crate::posterior::mcmc::step_sizes::Steps;
use crate::posterior::smc::diagnostics::Stage;
use crate::posterior::smc::particles::{BLOCK, Particles};
use crate::posterior::smc::target::{Cached, Target};
use crate::rng::{Rng, Seed};
use crate::settings::{self, Settings};

/// From this move on, every second one holds the effects themselves. That mixes where the
/// approximation is poor, as it is for a subject with several modes.
const FIRST_CENTRED: usize = 9;
/// The mixture that proposes a subject's effects is fitted to so many particles, in so many pieces.
const FIT_POINTS: usize = 256;
const FIT_PIECES: usize = 4;
const EM_STEPS: usize = 2;
/// A random walk's step is between 1 and this share of the approximation's sd, evenly in its log.
const SHORTEST_WALK: f64 = 0.03;

/// The step sizes of the two kinds of move of the shared parameters.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tuning {
    following: Steps,
    centred: Steps,
}

/// One subject within a block of particles.
struct Local {
    effects: Columns,
    ln_densities: Vec<f64>,
    normals: Normals,
}

/// The density that the particles follow.
pub(super) struct JointTarget<'a> {
    /// The prior of the shared parameters.
    pub(super) shared: Target<'a>,
    pub(super) subjects: Vec<SubjectTarget<'a>>,
}

impl JointTarget<'_> {
    /// Moves equally weighted `particles` and each subject's `effects` until they have mixed.
    pub(super) fn mix(
        &self,
        (particles, effects): (&mut Particles, &mut [Columns]),
        (settings, max_moves): (&Settings, usize),
        tuning: &mut Tuning,
        seed: Seed,
    ) -> Stage {
        let scope = self.shared.scope;
        let prior_widths = self.subjects[0].context.widths;
        let widths = Vec::from_iter(scope.places.iter().map(|&place| prior_widths[place]));
        let ordering = Ordering::new(scope, &widths, false);
        let populations = ordering.populations(particles, settings, 0);
        let mut kernels = KernelSet::new(settings::Kernel::Mixture, &ordering, &self.shared);
        let mixtures: Vec<Mixture> =
            self.subjects.par_iter().zip(&*effects).map(fit_effects).collect();
        let blocks = particles.blocks.par_iter_mut().enumerate();
        let mut locals: Vec<Vec<Local>> =
            blocks.map(|(index, block)| self.start(block, index, effects)).collect();

        let start = Start::new(particles, &self.shared);
        let mut stage = Stage { correlation: 1.0, ..Stage::default() };
        let has_mixed = |particles: &Particles, stage: &Stage| {
            stage.correlation <= settings.correlation
                && !has_clump(particles, 0, settings.options.moves.most_copies)
        };
        while stage.moves < settings.moves
            || (stage.moves < max_moves && !has_mixed(particles, &stage))
        {
            let is_centred = stage.moves >= FIRST_CENTRED && stage.moves % 2 == 1;
            let steps = if is_centred { &mut tuning.centred } else { &mut tuning.following };
            let kernel = &*kernels.next(0);
            let sweep = Sweep {
                target: self,
                kernel,
                step: steps.of(kernel),
                is_centred,
                mixtures: &mixtures,
                number: stage.moves,
            };
            let blocks = particles.blocks.par_iter_mut().zip(&mut locals).enumerate();
            let accepted = blocks.map(|(index, (block, locals))| {
                let rng = &mut seed.at(stage.moves).at(index).rng();
                sweep.run(block, locals, &populations[index % populations.len()], rng)
            });
            let acceptance = accepted.sum::<usize>() as f64 / particles.len() as f64;
            steps.tune(kernel, acceptance);
            *stage.kernels.entry(kernel.name().to_owned()).or_default() += 1;
            stage.moves += 1;
            stage.acceptance += (acceptance - stage.acceptance) / stage.moves as f64;
            stage.correlation = start.autocorrelation(particles, &self.shared, &ordering.order);
        }
        for (subject, effects) in effects.iter_mut().enumerate() {
            *effects =
                Columns::concat(&Vec::from_iter(locals.iter().map(|own| &own[subject].effects)));
        }
        stage
    }

    /// The subjects of the block with this `index`. It also fills in the block's densities.
    fn start(&self, block: &mut Columns, index: usize, effects: &[Columns]) -> Vec<Local> {
        let lanes = index * BLOCK..index * BLOCK + block.len();
        let local = |(target, effects): (&SubjectTarget<'_>, &Columns)| {
            Local::new(target, block, approximate(target, block), effects.slice(lanes.clone()))
        };
        let locals = Vec::from_iter(self.subjects.iter().zip(effects).map(local));
        self.fill_prior(block);
        fill_likelihood(block, &locals);
        locals
    }

    fn fill_prior(&self, block: &mut Columns) {
        let theta = self.shared.scope.constrain.values(block, &[]);
        Cached::LnPrior.of_mut(block).copy_from_slice(&theta[theta.width() - 1]);
        slices::rule_out_undefined(Cached::LnPrior.of_mut(block));
    }
}

/// Writes the density of the subjects' standard scores, whose mixing is watched like a coordinate's.
fn fill_likelihood(block: &mut Columns, locals: &[Local]) {
    Cached::Newest.of_mut(block).fill(0.0);
    let totals = Cached::Past.of_mut(block);
    totals.fill(0.0);
    for local in locals {
        slices::add_scaled(totals, 1.0, &local.ln_densities);
        slices::add_scaled(totals, -1.0, &local.normals.ln_stretch);
    }
}

fn approximate(target: &SubjectTarget<'_>, shared: &Columns) -> Normals {
    Normals::laplace(target, shared, &target.overall.mean, 1)
}

fn fit_effects((target, effects): (&SubjectTarget<'_>, &Columns)) -> Mixture {
    let count = FIT_POINTS.min(effects.len());
    let lanes = Vec::from_iter((0..count).map(|pick| pick * effects.len() / count));
    Mixture::fit(&effects.select(&lanes), &target.overall.sds(), FIT_PIECES, EM_STEPS)
}

/// A move is accepted where its log ratio plus one of these is above 0.
fn exponential_draws(count: usize, rng: &mut Rng) -> Vec<f64> {
    let mut margins = vec![0.0; count];
    rng.fill_gamma(1, &mut margins);
    margins
}

impl Local {
    fn new(
        target: &SubjectTarget<'_>,
        shared: &Columns,
        normals: Normals,
        effects: Columns,
    ) -> Self {
        Self { ln_densities: target.ln_density(&target.theta(shared, &effects)), effects, normals }
    }

    /// A Metropolis-Hastings step to the `proposed` effects. `ln_ratios` has the log of their
    /// proposal density over that of the present ones.
    fn try_effects(
        &mut self,
        target: &SubjectTarget<'_>,
        shared: &Columns,
        (proposed, ln_ratios): (Columns, Vec<f64>),
        rng: &mut Rng,
    ) {
        let ln_densities = target.ln_density(&target.theta(shared, &proposed));
        let mut margins = exponential_draws(proposed.len(), rng);
        slices::add_scaled(&mut margins, 1.0, &ln_densities);
        slices::add_scaled(&mut margins, -1.0, &self.ln_densities);
        slices::add_scaled(&mut margins, -1.0, &ln_ratios);
        self.effects.replace_where_positive(&proposed, &margins);
        slices::replace_where_positive(&mut self.ln_densities, &ln_densities, &margins);
    }

    fn propose_from_laplace(&self, rng: &mut Rng) -> (Columns, Vec<f64>) {
        Logistic { normals: self.normals.clone(), points: 1 }.independent(&self.effects, rng)
    }

    /// The mixture knows nothing of the shared parameters, but it can jump between modes.
    fn propose_from_mixture(&self, mixture: &Mixture, rng: &mut Rng) -> (Columns, Vec<f64>) {
        let proposed = mixture.sample(self.effects.len(), rng);
        let scratch = &mut Columns::default();
        let mut ln_ratios = mixture.ln_density(&proposed, scratch).to_vec();
        slices::add_scaled(&mut ln_ratios, -1.0, mixture.ln_density(&self.effects, scratch));
        (proposed, ln_ratios)
    }

    fn propose_walk(&self, rng: &mut Rng) -> (Columns, Vec<f64>) {
        let mut scores = self.normals.scores(self.effects.clone());
        let noise = rng.normal_columns(scores.len(), scores.width());
        let mut lengths = vec![0.0; scores.len()];
        rng.fill_uniform(&mut lengths);
        lengths.iter_mut().for_each(|length| *length *= SHORTEST_WALK.ln());
        slices::exp(&mut lengths);
        (0..scores.width()).for_each(|column| {
            slices::add_products(&mut scores[column], 1.0, [&lengths, &noise[column]])
        });
        (self.normals.points(scores), vec![0.0; lengths.len()])
    }
}

/// One move of the shared parameters, and then some of each subject's effects.
struct Sweep<'a> {
    target: &'a JointTarget<'a>,
    kernel: &'a dyn Kernel,
    step: f64,
    is_centred: bool,
    mixtures: &'a [Mixture],
    /// How many came before it in this stage.
    number: usize,
}

impl Sweep<'_> {
    /// It returns the number of particles whose shared parameters moved.
    fn run(
        &self,
        block: &mut Columns,
        locals: &mut [Local],
        population: &Population<'_>,
        rng: &mut Rng,
    ) -> usize {
        let accepted = self.move_shared(block, locals, population, rng);
        for ((local, target), mixture) in
            locals.iter_mut().zip(&self.target.subjects).zip(self.mixtures)
        {
            local.try_effects(target, block, local.propose_from_laplace(rng), rng);
            let proposal = match self.number % 2 {
                0 => local.propose_from_mixture(mixture, rng),
                _ => local.propose_walk(rng),
            };
            local.try_effects(target, block, proposal, rng);
        }
        fill_likelihood(block, locals);
        accepted
    }

    fn move_shared(
        &self,
        block: &mut Columns,
        locals: &mut [Local],
        population: &Population<'_>,
        rng: &mut Rng,
    ) -> usize {
        let mut proposed = block.clone();
        let mut margins = exponential_draws(block.len(), rng);
        let mut proposal = Proposal {
            from: block,
            to: &mut proposed,
            ln_ratios: &mut margins,
            tunes: &mut vec![true; block.len()],
            step: self.step,
            part: 0,
            rng,
            scratch: &mut Scratch::default(),
        };
        self.kernel.propose(population, &self.target.shared, &mut proposal);
        self.target.fill_prior(&mut proposed);
        slices::add_scaled(&mut margins, 1.0, Cached::LnPrior.of(&proposed));
        slices::add_scaled(&mut margins, -1.0, Cached::LnPrior.of(block));

        let mut moved = Vec::new();
        for (old, target) in locals.iter().zip(&self.target.subjects) {
            let normals = approximate(target, &proposed);
            let mut effects = old.effects.clone();
            if !self.is_centred {
                effects = normals.points(old.normals.scores(effects));
                slices::add_scaled(&mut margins, 1.0, &old.normals.ln_stretch);
                slices::add_scaled(&mut margins, -1.0, &normals.ln_stretch);
            }
            let new = Local::new(target, &proposed, normals, effects);
            slices::add_scaled(&mut margins, 1.0, &new.ln_densities);
            slices::add_scaled(&mut margins, -1.0, &old.ln_densities);
            moved.push(new);
        }
        block.replace_where_positive(&proposed, &margins);
        for (old, new) in locals.iter_mut().zip(moved) {
            old.effects.replace_where_positive(&new.effects, &margins);
            old.normals.replace_where_positive(&new.normals, &margins);
            slices::replace_where_positive(&mut old.ln_densities, &new.ln_densities, &margins);
        }
        slices::count_positive(&margins)
    }
}
