//! The posterior of the rows so far, and draws from it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::criticism::pressure::FittedRows;
use super::criticism::prior_conflict;
use super::criticism::solver_failures::SolverFailures;
use super::criticism::solver_steps::Coarseness;
use super::improper::ExactFit;
use super::mcmc::mixing::spread;
use super::mcmc::rejuvenation::Rejuvenator;
use super::monitor::check::Monitor;
use super::population::state::Population;
use super::smc::cloud::Cloud;
use super::smc::exact;
use super::smc::particles::{BLOCK, Particles};
use super::smc::target::{Cached, Faults, Target};
use super::summary::relabel;
use super::summary::weighted::Weighted;
use crate::backends::Columns;
use crate::error::Result;
use crate::model::{Compiled, Data, Hierarchy, Id, Scope};
use crate::rng::Seed;
use crate::settings::Settings;
use crate::warning::WarningDetail;

/// Moves learn their proposals from the population, so it has at least this many if it can.
const LEAST_POPULATION: usize = 2048;

#[derive(Clone)]
pub(crate) struct Posterior {
    pub(super) model: Arc<Compiled>,
    pub(super) settings: Settings,
    pub(super) seed: Seed,
    /// The prior's width and its lower quartile, along each of the model's coordinates.
    pub(super) prior_widths: Vec<f64>,
    pub(super) prior_quartiles: Vec<f64>,
    /// The scalars of θ that the rows read, and the coordinates that the particles therefore hold.
    pub(super) read: Vec<bool>,
    pub(super) scope: Arc<Scope>,
    pub(super) cloud: Cloud,
    pub(super) rejuvenator: Rejuvenator,
    pub(super) monitor: Monitor,
    pub(super) coarseness: Coarseness,
    pub(super) solver_failures: SolverFailures,
    /// While there is one, the scope has its floors.
    pub(super) exact_fit: Option<ExactFit>,
    /// A population keeps its rows by subject, and its scope and cloud are of the shared parameters.
    pub(super) data: Data,
    pub(super) population: Population,
    pub(super) rows: usize,
}

impl Posterior {
    /// The prior. With `held`, it is conditioned on the targets' values in it.
    pub(crate) fn new(
        model: Arc<Compiled>,
        settings: &Settings,
        seed: Seed,
        held: Option<&[f64]>,
    ) -> Result<Self> {
        let settings = &settings.clone().sparing(model.evaluations());
        let data = Data::default();
        let mut scope = Arc::clone(&model.prior.whole);
        let target = Target::past(&model, &scope, settings.backend, &data);
        let mut particles =
            Particles::from_prior(&target, settings.particles, held, seed.named("prior"))?;
        let sample = particles.thinned(BLOCK);
        let prior_widths: Vec<f64> =
            (0..scope.len()).map(|column| spread(&sample[column]).1).collect();
        let prior_quartiles =
            (0..scope.len()).map(|column| lower_quartile(&sample[column])).collect();
        let exact = exact::prior(&target, settings, held).filter(|_| !model.is_population());
        let rejuvenator = Rejuvenator::new(&scope, &prior_widths, held.is_some());
        if let Some(Hierarchy { shared, .. }) = &model.prior.hierarchy {
            particles.rescope(&scope, &Target { scope: shared, ..target }, seed.named("shared"));
            scope = Arc::clone(shared);
        }
        let cloud = exact.unwrap_or_else(|| Cloud::new(particles));
        Ok(Self {
            rejuvenator,
            population: Population::default(),
            // Atoms can't leave a parameter out.
            read: vec![cloud.is_exact(); model.parameters.len()],
            settings: settings.clone(),
            monitor: Monitor::default(),
            coarseness: Coarseness::default(),
            solver_failures: SolverFailures::default(),
            rows: 0,
            cloud,
            model,
            seed,
            prior_widths,
            prior_quartiles,
            exact_fit: None,
            scope,
            data,
        })
    }

    /// Learns what the model's functions from outside do with each parameter. That waits for the
    /// first row, so that nothing calls them before there is work for them.
    pub(super) fn probe_functions(&mut self) {
        // A population's moves make no use of the parameters' roles.
        if !self.model.is_population() {
            self.model = self.model.probed();
            self.scope = Arc::clone(&self.model.prior.whole);
        }
    }

    /// The subjects who have rows, in the order of their first ones, if the model is a population.
    pub(crate) fn subjects(&self) -> impl Iterator<Item = Id> {
        self.population.subjects.iter().map(|subject| subject.id)
    }

    /// The posterior of the shared parameters and of this subject's effects, which takes in no
    /// further rows. It is `None` for a new subject, whose effects are those that `self` draws.
    pub(crate) fn of_subject(&self, id: Id) -> Option<Self> {
        Some(self.of_subject_at(self.population.place_of(id)?))
    }

    pub(super) fn of_subject_at(&self, place: usize) -> Self {
        let prior = &self.model.prior;
        let joint = |hierarchy| self.population.joint_cloud(hierarchy, &self.cloud, place);
        Self {
            scope: Arc::clone(&prior.whole),
            cloud: prior.hierarchy.as_ref().map_or_else(|| self.cloud.clone(), joint),
            data: self.population.subjects[place].history.data.clone(),
            population: Population::default(),
            model: Arc::clone(&self.model),
            settings: self.settings.clone(),
            prior_widths: self.prior_widths.clone(),
            prior_quartiles: self.prior_quartiles.clone(),
            read: self.read.clone(),
            rejuvenator: self.rejuvenator.clone(),
            monitor: self.monitor.clone(),
            coarseness: self.coarseness.clone(),
            solver_failures: self.solver_failures.clone(),
            exact_fit: None,
            ..*self
        }
    }

    /// What [`Self::resampled`] gives, with the effects of each subject in turn. A lane has the
    /// same shared parameters for all of them.
    pub(crate) fn resampled_by_subject(&self, count: usize, seed: Seed) -> BTreeMap<Id, Columns> {
        let prior = &self.model.prior;
        let Some(hierarchy) = &prior.hierarchy else { return BTreeMap::new() };
        let lanes = self.shuffled_ancestors(count, seed);
        let shared = Columns::concat(&self.cloud.particles.gather(&lanes).blocks);
        let theta = |effects: &Columns| {
            let z = hierarchy.joined(&shared, &effects.select(&lanes));
            prior.whole.constrain.values(&z, &[]).first(prior.width())
        };
        self.population
            .subjects
            .iter()
            .map(|subject| (subject.id, theta(&subject.effects)))
            .collect()
    }

    fn shuffled_ancestors(&self, count: usize, seed: Seed) -> Vec<usize> {
        let mut lanes =
            self.cloud.particles.ancestors(count, self.settings.resampling, &mut seed.rng());
        seed.named("order").rng().shuffle(&mut lanes);
        lanes
    }

    /// Whether the model's solves take too long for the full effort.
    pub(super) fn is_dear(&self) -> bool {
        self.solver_failures.work > self.settings.options.monitor.affordable_solve
    }

    /// The settings, with the effort that the model's solves now allow.
    pub(super) fn affordable_settings(&self) -> Settings {
        self.settings.affordable(self.solver_failures.work)
    }

    /// The prior's width along each of the particles' coordinates.
    pub(super) fn widths(&self) -> Vec<f64> {
        self.scope.places.iter().map(|&place| self.prior_widths[place]).collect()
    }

    /// The reasons that still stand to think that the particles are not the model's posterior.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = WarningDetail> {
        let doubt = self.monitor.doubt.map(|(row, failure)| WarningDetail::doubt(row, failure));
        let improper = self.exact_fit.as_ref().map(|fit| fit.warning(&self.model, self.rows));
        // Too few steps is the cause, where there are both.
        self.coarseness
            .warning
            .clone()
            .or(improper)
            .or(doubt)
            .into_iter()
            .chain(self.solver_failures.warning())
    }

    /// Whether the particles are all values of θ, with their true probabilities.
    pub(crate) fn is_exact(&self) -> bool {
        self.cloud.is_exact()
    }

    pub(crate) fn particles(&self) -> usize {
        self.cloud.particles.len()
    }

    pub(crate) fn log_evidence(&self) -> f64 {
        self.cloud.log_evidence
    }

    pub(crate) fn log_evidence_error(&self) -> f64 {
        self.cloud.evidence_error()
    }

    /// How many particles are worth one independent draw.
    pub(crate) fn autocorrelation_time(&self) -> f64 {
        self.cloud.autocorrelation_time
    }

    /// The highest log likelihood of all rows, among the particles.
    pub(crate) fn best_ln_likelihood(&self) -> f64 {
        self.cloud.particles.highest(Cached::Past)
    }

    /// Whether the log likelihoods that a few particles remember are what the model now gives.
    pub(crate) fn has_right_likelihoods(&self) -> bool {
        const CHECKED: usize = 16;
        const ROUNDING: f64 = 1e-9;
        let particles = &self.cloud.particles;
        let lanes = (0..CHECKED).map(|pick| pick * particles.len() / CHECKED);
        let old = particles.gather(&Vec::from_iter(lanes));
        let new = self.target().block(&old.thinned(CHECKED));
        let mut pairs = Cached::Past.of(&old.blocks[0]).iter().zip(Cached::Past.of(&new));
        pairs.all(|(old, new)| old == new || (old - new).abs() <= ROUNDING * (1.0 + old.abs()))
    }

    /// Makes one stage's moves, and returns how many each particle made.
    pub(crate) fn rejuvenate(&mut self) -> usize {
        let target = Target::past(&self.model, &self.scope, self.settings.backend, &self.data);
        let effort = (&self.settings, self.settings.max_moves);
        self.rejuvenator
            .mix(&mut self.cloud.particles, &target, effort, self.seed, &mut Faults::default())
            .moves
    }

    /// The parameters whose prior is at odds with the rows.
    pub(crate) fn prior_conflicts(&self) -> Vec<WarningDetail> {
        if self.data.is_empty() && self.population.subjects.is_empty() {
            return Vec::new();
        }
        let seed = self.seed.named("conflicts");
        let fit = |data, theta: Columns| FittedRows {
            data,
            draws: relabel::relabelled(Weighted::equal(theta), &self.model.parameters),
        };
        let mut fits: Vec<FittedRows<'_>> = Vec::new();
        let mut by_subject = self.resampled_by_subject(prior_conflict::DRAWS, seed);
        for subject in &self.population.subjects {
            let theta = by_subject.remove(&subject.id);
            fits.extend(theta.map(|theta| fit(&subject.history.data, theta)));
        }
        if fits.is_empty() {
            fits.push(fit(&self.data, self.resampled(prior_conflict::DRAWS, seed)));
        }
        prior_conflict::find(&self.model, &fits)
    }

    /// θ with its weights.
    pub(crate) fn weighted(&self) -> Weighted {
        let particles = &self.cloud.particles;
        Weighted {
            theta: particles.theta(&self.target(), self.seed.named("untouched")),
            weights: particles.normalised_weights(),
        }
    }

    /// Equally weighted θ, in random order, with repeats.
    pub(crate) fn resampled(&self, count: usize, seed: Seed) -> Columns {
        let lanes = self.shuffled_ancestors(count, seed);
        self.cloud.particles.gather(&lanes).theta(&self.target(), seed.named("untouched"))
    }

    /// Equally weighted θ, in random order, moved until they are close to independent.
    pub(crate) fn draws(&self, count: usize, seed: Seed) -> Result<Columns> {
        if self.data.is_empty() && self.population.subjects.is_empty() {
            return self.model.prior.sample(count, &mut seed.rng());
        }
        // Moving a population would take every subject's effects for each draw.
        if self.is_exact() || self.model.is_population() {
            return Ok(self.resampled(count, seed));
        }
        let target = self.target();
        let size = count.max(self.particles().min(LEAST_POPULATION));
        let mut particles = self.cloud.particles.resample(size, self.settings.resampling, seed);
        let effort = (&self.settings, self.affordable_settings().max_moves);
        self.rejuvenator.clone().mix(
            &mut particles,
            &target,
            effort,
            seed.named("moves"),
            &mut Faults::default(),
        );
        let mut lanes: Vec<usize> = (0..size).collect();
        seed.named("order").rng().shuffle(&mut lanes);
        Ok(particles.theta(&target, seed.named("untouched")).select(&lanes[..count]))
    }

    pub(super) fn target(&self) -> Target<'_> {
        Target::past(&self.model, &self.scope, self.settings.backend, &self.data)
    }
}

fn lower_quartile(values: &[f64]) -> f64 {
    *values.to_vec().select_nth_unstable_by(values.len() / 4, f64::total_cmp).1
}
