//! How the posterior takes in one row.
//!
//! A new row enters through πλ(θ) ∝ p(θ | earlier rows) p(y | θ, design)^λ, as λ goes from 0 to 1.
//! Each stage raises λ as far as the weights allow, resamples, and moves the particles until mixed.

use std::sync::Arc;

use super::criticism::solver_steps;
use super::criticism::surprise;
use super::improper::{Detector, ExactFit};
use super::mcmc::rejuvenation::Rejuvenator;
use super::monitor::check::Monitor;
use super::monitor::inputs::MonitorInputs;
use super::sequential::Posterior;
use super::smc::cloud::Cloud;
use super::smc::diagnostics::{Failure, Restart, Stage, Update};
use super::smc::particles::Particles;
use super::smc::target::{Cached, Faults, Target};
use super::smc::tempering::{Patience, Progress, Tempering};
use crate::error::{Error, Result};
use crate::model::{Compiled, Data, Row, Scope};
use crate::rng::{Rng, Seed};
use crate::warning::{MORE_STEPS, WarningDetail};

/// A row was only surprising to particles that had missed its mode, if a restart regains this much.
const EXCUSING_GAIN: f64 = 2.0;
const DRAWS_OF_ATOMS: usize = 1024;
/// A row's support is searched for if it leaves less than this share of the effective sample size.
const SCARCE_SUPPORT: f64 = 0.1;
/// A log likelihood below this is on the slope outside a row's support.
const OUTSIDE: f64 = -1e60;

/// How a row was taken in.
pub(crate) struct Intake {
    pub(crate) update: Update,
    /// What the earlier rows all but ruled out in it.
    pub(crate) surprise: Option<String>,
}

/// What is known of a row before it is tempered in.
struct Arrival<'a> {
    row: &'a Row,
    /// Whether so few particles can give it that tempering must search for its support.
    needs_support_search: bool,
    /// Whether the model's `rk4` has too few steps.
    is_coarse: bool,
    progress: Progress<'a>,
    seed: Seed,
}

struct Tempered {
    stages: Vec<Stage>,
    failure: Option<Failure>,
    /// The divergence of the new posterior from the old, or 0 if one stage was enough.
    learnt: f64,
}

impl Posterior {
    /// Takes in one row. On an error nothing has changed.
    pub(crate) fn update(&mut self, row: &Row, progress: Progress<'_>) -> Result<Intake> {
        let seed = self.seed.named("rows").at(self.rows);
        let mut copy = self.rescoped(row, seed);
        let (support, mut faults) = copy.as_mut().unwrap_or(self).score(row);
        let may_search = self.model.has_gradients() && self.settings.tempering && !self.is_exact();
        let is_undefined = 2 * faults.count > self.particles();
        if support == 0.0 && (is_undefined || !may_search) {
            return Err(refusal(&self.model, row, faults.example.filter(|_| is_undefined)));
        }
        let needs_support_search =
            support == 0.0 || (support < SCARCE_SUPPORT && self.settings.restarts());
        let needs_support_search = needs_support_search && may_search;
        if needs_support_search {
            // The search may find no support.
            copy.get_or_insert_with(|| self.clone());
        }
        let intake =
            copy.as_mut().unwrap_or(self).take_in(row, needs_support_search, &mut faults, progress);
        let intake = intake.ok_or_else(|| refusal(&self.model, row, None))?;
        if let Some(copy) = copy {
            *self = copy;
        }
        Ok(intake)
    }

    /// A copy whose particles have every coordinate that the row reads, unless these have.
    fn rescoped(&mut self, row: &Row, seed: Seed) -> Option<Self> {
        let mut read = self.read.clone();
        Data::of(&self.model, [row]).mark_read(&mut read);
        if read == self.read {
            return None;
        }
        let mut copy = Self { read, ..self.clone() };
        let scope = self.model.prior.scope(&copy.read, &self.scope);
        if !Arc::ptr_eq(&scope, &self.scope) {
            copy.scope = match &self.exact_fit {
                Some(fit) => Arc::new(scope.floored(&fit.floors)),
                None => scope,
            };
            let target = Target::past(&self.model, &copy.scope, self.settings.backend, &self.data);
            copy.cloud.particles.rescope(&self.scope, &target, seed.named("scope"));
            copy.rejuvenator.rescope(&copy.scope, &copy.widths());
        }
        Some(copy)
    }

    /// Gives the particles the row's likelihood. Returns the share of their weight that can give it.
    fn score(&mut self, row: &Row) -> (f64, Faults) {
        let newest = Data::of(&self.model, [row]);
        let past = Target::past(&self.model, &self.scope, self.settings.backend, &self.data);
        let particles = &mut self.cloud.particles;
        let faults = particles.score_newest(&Target { newest: Some(&newest), ..past });
        (particles.weights(f64::MIN_POSITIVE).ess() / self.cloud.ess, faults)
    }

    /// Of a row that has been scored. `None` if no particle reached its support.
    fn take_in(
        &mut self,
        row: &Row,
        needs_support_search: bool,
        faults: &mut Faults,
        progress: Progress<'_>,
    ) -> Option<Intake> {
        let seed = self.seed.named("rows").at(self.rows);
        self.rows += 1;
        // Atoms stay however unlikely they become, so a row is judged by draws from them.
        let draw = || self.cloud.particles.resample(DRAWS_OF_ATOMS, self.settings.resampling, seed);
        let drawn = self.is_exact().then(draw);
        let particles = drawn.as_ref().unwrap_or(&self.cloud.particles);
        // Beside a noise that is held at its floor, any real noise would be a surprise.
        let judge = || surprise::check(&self.target(), particles, (self.rows, row), seed);
        let surprise = self.exact_fit.is_none().then(judge).flatten();
        // Care is wasted on a likelihood that is known to be wrong.
        let is_coarse = self.coarseness.warning.is_some()
            || solver_steps::is_broken(&self.target(), particles, row);
        let arrival = Arrival { row, needs_support_search, is_coarse, progress, seed };

        let before = self.cloud.log_evidence;
        let earlier = self.exact_fit.clone();
        let tempered = match self.recover(&arrival, faults) {
            Some(tempered) => tempered,
            None => self.temper(&arrival, faults)?,
        };
        let unchecked = self.cloud.log_evidence;
        let restart = self.check(&arrival, &tempered, earlier.as_ref());
        let recovered = self.cloud.log_evidence - unchecked;
        let is_excused = recovered > EXCUSING_GAIN && tempered.failure.is_none();

        let mut update = Update {
            row: self.rows,
            stages: tempered.stages,
            ess: self.cloud.ess,
            distinct: self.cloud.particles.distinct(),
            restart,
            recovered,
            log_predictive: self.cloud.log_evidence - before,
            log_evidence: self.cloud.log_evidence,
            log_evidence_error: self.cloud.evidence_error(),
            warnings: Vec::new(),
            warning_details: Vec::new(),
        };
        let undefined =
            faults.example.as_ref().map(|theta| self.undefined(theta, row, faults.count));
        let new_doubts = self.doubts().filter(|doubt| doubt.row == Some(self.rows));
        undefined.into_iter().chain(new_doubts).for_each(|warning| update.warn(warning));
        Some(Intake { update, surprise: surprise.filter(|_| !is_excused) })
    }

    fn may_restart(&self, arrival: &Arrival<'_>) -> bool {
        self.settings.restarts() && !arrival.is_coarse && !self.rejuvenator.holds_targets()
    }

    /// Takes the power of the newest row from 0 to 1, and adds it to the data.
    fn temper(&mut self, arrival: &Arrival<'_>, faults: &mut Faults) -> Option<Tempered> {
        let Arrival { row, progress, seed, .. } = *arrival;
        let may_restart = self.may_restart(arrival);
        let patience = match (arrival.is_coarse, may_restart) {
            (true, _) => Patience::SHORT,
            (_, true) => Patience::USUAL,
            _ => Patience::LONG,
        };
        let settings = &self.settings;
        let past = Target::past(&self.model, &self.scope, settings.backend, &self.data);
        let newest = Data::of(&self.model, [row]);
        let sloped = arrival.needs_support_search.then(|| Data::sloped(&self.model, row));
        let target = Target { newest: sloped.as_ref().or(Some(&newest)), ..past };
        if arrival.needs_support_search {
            self.cloud.particles.score_newest(&target);
        }
        let move_first =
            settings.move_every_row && self.rows > 1 && !row.is_blank() && !self.is_exact();
        let before = self.cloud.log_evidence;
        let detector = Detector::new(&past, &self.prior_quartiles, row, None);
        let is_improper =
            &|particles: &Particles| may_restart && detector.find(particles).is_some();
        let rejuvenator = &mut self.rejuvenator;
        let mut tempering =
            Tempering { settings, patience, rejuvenator, faults, is_improper, progress, seed };
        let (stages, failure) = tempering.run(&mut self.cloud, target, move_first);
        if arrival.needs_support_search && self.cloud.particles.highest(Cached::Newest) < OUTSIDE {
            return None;
        }
        let learnt = match stages.len() {
            1 => 0.0,
            _ => self.cloud.particles.mean_newest() - (self.cloud.log_evidence - before),
        };
        self.cloud.particles.add_newest_to_past();
        self.data.push(&self.model, row);
        Some(Tempered { stages, failure, learnt })
    }

    /// Checks the particles and the solver, and restarts the sampler if need be. The `earlier`
    /// exact fit is one that this row seemed to end.
    fn check(
        &mut self,
        arrival: &Arrival<'_>,
        tempered: &Tempered,
        earlier: Option<&ExactFit>,
    ) -> Option<Restart> {
        // An importance proposal would have to hold the targets too. Only a study's figures use
        // such a posterior.
        if arrival.row.is_blank() || self.rejuvenator.holds_targets() || self.exact_fit.is_some() {
            return None;
        }
        let target = Target::past(&self.model, &self.scope, self.settings.backend, &self.data);
        let may_restart = self.may_restart(arrival) && !self.is_exact();
        let detector = Detector::new(&target, &self.prior_quartiles, arrival.row, earlier);
        let find = |particles: &Particles| may_restart.then(|| detector.find(particles)).flatten();
        let has_moved = tempered.stages.iter().any(|stage| stage.moves > 0);
        let inputs = MonitorInputs {
            target,
            settings: &self.settings,
            widths: &self.widths(),
            rejuvenator: &self.rejuvenator,
            rows: self.rows,
            has_moved,
            information: tempered.learnt,
            may_restart,
            failure: tempered.failure,
            is_improper: &|particles| find(particles).is_some(),
            progress: arrival.progress,
            seed: arrival.seed,
        };
        let mut exact_fit = has_moved.then(|| find(&self.cloud.particles)).flatten();
        let mut restart = None;
        if exact_fit.is_none() && !self.cloud.is_exact() {
            restart = self.monitor.run(&inputs, &mut self.cloud);
            exact_fit = restart
                .is_some_and(|own| own.replaced)
                .then(|| find(&self.cloud.particles))
                .flatten();
        }
        self.coarseness.take_in(&inputs, &self.cloud.particles, arrival.row);
        if let Some(fit) = exact_fit {
            let scope = Arc::new(self.scope.floored(&fit.floors));
            if let Some(floored) =
                self.temper_from_prior(scope, &self.data, arrival, &mut Faults::default())
            {
                self.adopt(floored, Some(fit));
            }
        }
        restart
    }

    /// Takes in the row with no floors, if it ends an exact fit.
    fn recover(&mut self, arrival: &Arrival<'_>, faults: &mut Faults) -> Option<Tempered> {
        let fit =
            self.exact_fit.as_ref().filter(|fit| !fit.extends_to(&self.model, arrival.row))?;
        let scope = self.model.prior.scope(&self.read, &self.model.prior.whole);
        let mut data = self.data.clone();
        data.push(&self.model, arrival.row);
        let mut restart = self.temper_from_prior(scope, &data, arrival, faults)?;
        let target = Target { scope: &restart.scope, ..self.target() };
        let detector = Detector::new(&target, &self.prior_quartiles, arrival.row, Some(fit));
        if let Some(found) = detector.find(&restart.cloud.particles) {
            self.exact_fit = Some(ExactFit { floors: fit.floors.clone(), ..found });
            return None;
        }
        if restart.failure.is_some() && detector.are_collapsing(&restart.cloud.particles) {
            return None;
        }
        let stages = std::mem::take(&mut restart.stages);
        let tempered = Tempered { stages, failure: restart.failure, learnt: f64::INFINITY };
        self.data = data;
        self.adopt(restart, None);
        Some(tempered)
    }

    /// Tempers in all of the `data` together, from the prior. `None` if no draw can give them.
    fn temper_from_prior(
        &self,
        scope: Arc<Scope>,
        data: &Data,
        arrival: &Arrival<'_>,
        faults: &mut Faults,
    ) -> Option<FromPrior> {
        let settings = &self.settings;
        let seed = arrival.seed.named("restart");
        let none = Data::default();
        let past = Target::past(&self.model, &scope, settings.backend, &none);
        let target = Target { newest: Some(data), ..past };
        let draw = |count: usize, rng: &mut Rng| target.prior_draws(count, rng);
        let mut particles =
            Particles::drawn(&target, settings.particles, seed.named("prior"), draw);
        particles.drop_those_without_prior();
        if particles.weights(f64::MIN_POSITIVE).ess() == 0.0 {
            return None;
        }
        let detector =
            Detector::new(&target, &self.prior_quartiles, arrival.row, self.exact_fit.as_ref());
        let mut rejuvenator = Rejuvenator::new(&scope, &self.widths(), false);
        let mut tempering = Tempering {
            settings,
            patience: Patience::USUAL,
            rejuvenator: &mut rejuvenator,
            faults,
            is_improper: &|particles| detector.find(particles).is_some(),
            progress: arrival.progress,
            seed,
        };
        let mut cloud = Cloud::new(particles);
        let (stages, failure) = tempering.run(&mut cloud, target, false);
        cloud.particles.add_newest_to_past();
        Some(FromPrior { scope, cloud, rejuvenator, stages, failure })
    }

    fn adopt(&mut self, restart: FromPrior, exact_fit: Option<ExactFit>) {
        self.scope = restart.scope;
        self.cloud = restart.cloud;
        self.rejuvenator = restart.rejuvenator;
        self.monitor = Monitor::default();
        self.exact_fit = exact_fit;
    }

    fn undefined(&self, theta: &[f64], newest: &Row, count: usize) -> WarningDetail {
        let fault = self.data.fault(&self.model, theta);
        let fault = fault.unwrap_or_else(|| self.model.row_fault(theta, newest));
        WarningDetail::undefined(Some(self.rows), count, &fault)
    }
}

/// Particles that owe nothing to the order of the rows.
struct FromPrior {
    scope: Arc<Scope>,
    cloud: Cloud,
    rejuvenator: Rejuvenator,
    stages: Vec<Stage>,
    failure: Option<Failure>,
}

/// Why no particle can take this row. The model may be `undefined` for most, as it is at this θ.
fn refusal(model: &Compiled, row: &Row, undefined: Option<Vec<f64>>) -> Error {
    let hint =
        model.finer.as_ref().map(|_| format!("; if the solution has blown up, {MORE_STEPS}"));
    let hint = hint.unwrap_or_default();
    match &undefined {
        Some(theta) => Error::Design(format!(
            "the model is not defined at this design: {}{hint}",
            model.row_fault(theta, row)
        )),
        None => Error::Impossible(format!(
            "{} at {} is impossible under the model, given any earlier rows; check the value and its units, or widen the prior or the noise{hint}",
            model.observations.show(&row.observation),
            model.designs.show(&row.design)
        )),
    }
}
