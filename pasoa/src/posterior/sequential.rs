//! The posterior, one row at a time.
//!
//! A new row enters through πλ(θ) ∝ p(θ | earlier rows) p(y | θ, design)^λ, as λ goes from 0 to 1.
//! Each stage raises λ as far as the weights allow, resamples, and moves the particles until mixed.

use std::sync::Arc;

use super::cloud::Cloud;
use super::diagnostics::{Stage, Trouble, Update};
use super::exact;
use super::integration::{self, Coarseness};
use super::mixing::spread;
use super::moves::Mover;
use super::particles::{BLOCK, Particles};
use super::review::Review;
use super::subject::Subject;
use super::surprise;
use super::target::{Cached, Faults, Target};
use super::tempering::{Patience, Progress, Tempering};
use crate::error::{Error, Result};
use crate::model::{Compiled, Data, Row, Scope};
use crate::rng::Seed;
use crate::settings::Settings;
use crate::warning::{MORE_STEPS, WarningDetail};

/// Scouts go out after a row that has taught this many nats, or half as many and was surprising.
const SCOUTING_GAIN: f64 = 4.0;
/// A row was only surprising to particles that had missed its peak, if a bridge regains this much.
const EXCUSING_GAIN: f64 = 2.0;
const DRAWS_OF_ATOMS: usize = 1024;

#[derive(Clone)]
pub(crate) struct Posterior {
    pub(super) model: Arc<Compiled>,
    pub(super) settings: Settings,
    pub(super) seed: Seed,
    /// The prior's width along each of the model's coordinates.
    prior_widths: Vec<f64>,
    /// The scalars of θ that the rows read, and the coordinates that the particles therefore hold.
    read: Vec<bool>,
    scope: Arc<Scope>,
    pub(super) cloud: Cloud,
    pub(super) mover: Mover,
    review: Review,
    coarseness: Coarseness,
    pub(super) data: Data,
    pub(super) rows: usize,
}

/// How a row was taken in.
pub(crate) struct Intake {
    pub(crate) update: Update,
    /// What the earlier rows all but ruled out in it.
    pub(crate) surprise: Option<String>,
}

/// What is known of a row before it is tempered in.
struct Arrival<'a> {
    row: &'a Row,
    is_surprising: bool,
    /// Whether the model's `rk4` has too few steps.
    is_coarse: bool,
    progress: Progress<'a>,
    seed: Seed,
}

struct Tempered {
    stages: Vec<Stage>,
    trouble: Option<Trouble>,
    /// The divergence of the new posterior from the old, or 0 if one stage was enough.
    learnt: f64,
}

impl Posterior {
    /// The prior. With `held`, it is conditioned on the targets' values in it.
    pub(crate) fn new(
        model: Arc<Compiled>,
        settings: &Settings,
        seed: Seed,
        held: Option<&[f64]>,
    ) -> Result<Self> {
        let data = Data::default();
        let scope = Arc::clone(&model.prior.whole);
        let target = Target::settled(&model, &scope, settings.backend, &data);
        let particles =
            Particles::from_prior(&target, settings.particles, held, seed.named("prior"))?;
        let sample = particles.thinned(BLOCK);
        let prior_widths: Vec<f64> =
            (0..scope.len()).map(|column| spread(&sample[column]).1).collect();
        let cloud = exact::prior(&target, settings, held).unwrap_or_else(|| Cloud::new(particles));
        Ok(Self {
            mover: Mover::new(&scope, &prior_widths, held.is_some()),
            // Atoms can't leave a parameter out.
            read: vec![cloud.is_exact(); model.parameters.len()],
            settings: settings.clone(),
            review: Review::default(),
            coarseness: Coarseness::default(),
            rows: 0,
            cloud,
            model,
            seed,
            prior_widths,
            scope,
            data,
        })
    }

    /// Takes in one row. On an error nothing has changed.
    pub(crate) fn update(&mut self, row: &Row, progress: Progress<'_>) -> Result<Intake> {
        let seed = self.seed.named("rows").at(self.rows);
        let newest = Data::of(&self.model, [row]);
        let mut faults = self.admit(row, &newest, seed)?;
        self.rows += 1;
        // Atoms stay however unlikely they become, so a row is judged by draws from them.
        let draw = || self.cloud.particles.resample(DRAWS_OF_ATOMS, self.settings.resampling, seed);
        let drawn = self.is_exact().then(draw);
        let particles = drawn.as_ref().unwrap_or(&self.cloud.particles);
        let surprise = surprise::check(&self.target(), particles, (self.rows, row), seed);
        // Care is wasted on a likelihood that is known to be wrong.
        let is_coarse = self.coarseness.warning.is_some()
            || integration::is_broken(&self.target(), particles, row);
        let arrival = Arrival { row, is_surprising: surprise.is_some(), is_coarse, progress, seed };

        let before = self.cloud.log_evidence;
        let tempered = self.temper(&arrival, &newest, &mut faults);
        let unchecked = self.cloud.log_evidence;
        self.check(&arrival, &tempered);
        let recovered = self.cloud.log_evidence - unchecked;
        let is_excused = recovered > EXCUSING_GAIN && tempered.trouble.is_none();

        let mut update = Update {
            row: self.rows,
            stages: tempered.stages,
            ess: self.cloud.ess,
            distinct: self.cloud.particles.distinct(),
            recovered,
            log_predictive: self.cloud.log_evidence - before,
            log_evidence: self.cloud.log_evidence,
            log_evidence_error: self.cloud.evidence_error(),
            warnings: Vec::new(),
            warning_details: Vec::new(),
        };
        let undefined = faults.example.map(|theta| self.undefined(&theta, row, faults.count));
        let new_doubts = self.doubts().filter(|doubt| doubt.row == Some(self.rows));
        undefined.into_iter().chain(new_doubts).for_each(|warning| update.warn(warning));
        Ok(Intake { update, surprise: surprise.filter(|_| !is_excused) })
    }

    fn may_mend(&self, arrival: &Arrival<'_>) -> bool {
        self.settings.mends() && !arrival.is_coarse && !self.mover.holds_targets()
    }

    /// Takes the power of the `newest` row from 0 to 1, and adds it to the data.
    fn temper(&mut self, arrival: &Arrival<'_>, newest: &Data, faults: &mut Faults) -> Tempered {
        let Arrival { row, progress, seed, .. } = *arrival;
        let patience = match (arrival.is_coarse, self.may_mend(arrival)) {
            (true, _) => Patience::SHORT,
            (_, true) => Patience::USUAL,
            _ => Patience::LONG,
        };
        let settings = &self.settings;
        let settled = Target::settled(&self.model, &self.scope, settings.backend, &self.data);
        let target = Target { newest: Some(newest), ..settled };
        let move_first =
            settings.move_every_row && self.rows > 1 && !row.is_blank() && !self.is_exact();
        let before = self.cloud.log_evidence;
        let mut tempering =
            Tempering { settings, patience, mover: &mut self.mover, faults, progress, seed };
        let (stages, trouble) = tempering.run(&mut self.cloud, target, move_first);
        let learnt = match stages.len() {
            1 => 0.0,
            _ => self.cloud.particles.mean_newest() - (self.cloud.log_evidence - before),
        };
        self.review.take_in(&target);
        self.cloud.particles.settle();
        self.data.push(&self.model, row);
        Tempered { stages, trouble, learnt }
    }

    /// Checks the particles and the solver, and mends what it can.
    fn check(&mut self, arrival: &Arrival<'_>, tempered: &Tempered) {
        // A guide would have to hold the targets too. Only a study's figures use such a posterior.
        if arrival.row.is_blank() || self.mover.holds_targets() {
            return;
        }
        let scouting_gain = if arrival.is_surprising { 0.5 * SCOUTING_GAIN } else { SCOUTING_GAIN };
        let subject = Subject {
            target: Target::settled(&self.model, &self.scope, self.settings.backend, &self.data),
            settings: &self.settings,
            widths: &self.widths(),
            mover: &self.mover,
            rows: self.rows,
            has_moved: tempered.stages.iter().any(|stage| stage.moves > 0),
            wants_scouts: tempered.learnt > scouting_gain,
            may_mend: self.may_mend(arrival),
            trouble: tempered.trouble,
            progress: arrival.progress,
            seed: arrival.seed,
        };
        if !self.cloud.is_exact() {
            self.review.run(&subject, &mut self.cloud);
        }
        self.coarseness.take_in(&subject, &self.cloud.particles, arrival.row);
    }

    /// Gives the particles every coordinate that the row reads, and its likelihood.
    fn admit(&mut self, row: &Row, newest: &Data, seed: Seed) -> Result<Faults> {
        let model = &*self.model;
        let mut read = self.read.clone();
        newest.mark_read(&mut read);
        let scope = match read == self.read {
            true => Arc::clone(&self.scope),
            false => model.prior.scope(&read, &self.scope),
        };
        let settled = Target::settled(model, &scope, self.settings.backend, &self.data);
        let mut rescoped = (!Arc::ptr_eq(&scope, &self.scope)).then(|| {
            let mut particles = self.cloud.particles.clone();
            particles.rescope(&self.scope, &settled, seed.named("scope"));
            particles
        });
        let particles = rescoped.as_mut().unwrap_or(&mut self.cloud.particles);
        let faults = particles.score_newest(&Target { newest: Some(newest), ..settled });
        if particles.weights(f64::MIN_POSITIVE).ess() == 0.0 {
            return Err(refusal(model, row, &faults, particles.len()));
        }
        self.read = read;
        if let Some(particles) = rescoped {
            self.cloud.particles = particles;
            self.scope = scope;
            self.mover.rescope(&self.scope, &self.widths());
            self.review.rescope();
        }
        Ok(faults)
    }

    /// The prior's width along each of the particles' coordinates.
    pub(super) fn widths(&self) -> Vec<f64> {
        self.scope.places.iter().map(|&place| self.prior_widths[place]).collect()
    }

    fn undefined(&self, theta: &[f64], newest: &Row, count: usize) -> WarningDetail {
        let fault = self.data.fault(&self.model, theta);
        let fault = fault.unwrap_or_else(|| self.model.row_fault(theta, newest));
        WarningDetail::undefined(Some(self.rows), count, &fault)
    }

    /// The reasons that still stand to think that the particles are not the model's posterior.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = WarningDetail> {
        let doubt = self.review.doubt.map(|(row, trouble)| WarningDetail::doubt(row, trouble));
        // Too few steps is the cause, where there are both.
        self.coarseness.warning.clone().or(doubt).into_iter()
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
    pub(crate) fn redundancy(&self) -> f64 {
        self.cloud.redundancy
    }

    /// The highest log likelihood of all rows, among the particles.
    pub(crate) fn best_ln_likelihood(&self) -> f64 {
        self.cloud.particles.highest(Cached::Settled)
    }

    /// Makes one stage's moves, and returns how many each particle made.
    pub(crate) fn rejuvenate(&mut self) -> usize {
        let target = Target::settled(&self.model, &self.scope, self.settings.backend, &self.data);
        let effort = (&self.settings, self.settings.max_moves);
        self.mover
            .mix(&mut self.cloud.particles, &target, effort, self.seed, &mut Faults::default())
            .moves
    }

    pub(super) fn target(&self) -> Target<'_> {
        Target::settled(&self.model, &self.scope, self.settings.backend, &self.data)
    }
}

/// Why no particle can take this row.
fn refusal(model: &Compiled, row: &Row, faults: &Faults, particles: usize) -> Error {
    let hint =
        model.finer.as_ref().map(|_| format!("; if the solution has blown up, {MORE_STEPS}"));
    let hint = hint.unwrap_or_default();
    match &faults.example {
        Some(theta) if 2 * faults.count > particles => Error::Design(format!(
            "the model is not defined at this design: {}{hint}",
            model.row_fault(theta, row)
        )),
        _ => Error::Impossible(format!(
            "{} at {} is impossible under every particle; check the value and its units, or widen the prior or the noise{hint}",
            model.observations.show(&row.observation),
            model.designs.show(&row.design)
        )),
    }
}
