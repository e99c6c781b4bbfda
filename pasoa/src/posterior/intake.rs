//! How the posterior takes in one row.
//!
//! A new row enters through πλ(θ) ∝ p(θ | earlier rows) p(y | θ, design)^λ, as λ goes from 0 to 1.
//! Each stage raises λ as far as the weights allow, resamples, and moves the particles until mixed.

use std::sync::Arc;

use super::criticism::{solver_steps, surprise};
use super::from_prior::FromPrior;
use super::improper::{Detector, ExactFit};
use super::monitor::inputs::MonitorInputs;
use super::outcome::{Intake, refusal, undefined};
use super::population;
use super::sequential::Posterior;
use super::smc::diagnostics::{Failure, Restart, Stage, Update};
use super::smc::particles::Particles;
use super::smc::target::{Cached, Faults, Target};
use super::smc::tempering::{Patience, Progress, Tempering};
use crate::error::Result;
use crate::model::{Data, Row};
use crate::rng::Seed;

/// A row was only surprising to particles that had missed its mode, if a restart regains this much.
const EXCUSING_GAIN: f64 = 2.0;
const DRAWS_OF_ATOMS: usize = 1024;
/// A row's support is searched for if it leaves less than this share of the effective sample size.
const SCARCE_SUPPORT: f64 = 0.1;
/// A log likelihood below this is on the slope outside a row's support.
const OUTSIDE: f64 = -1e60;

/// A row on its way into a posterior.
struct Arrival<'a> {
    posterior: &'a mut Posterior,
    row: &'a Row,
    /// The row's likelihood.
    newest: &'a Data,
    /// Whether so few particles can give the row that tempering must search for its support.
    needs_support_search: bool,
    /// Whether the model's solver is known to shape the posterior, so that effort would be wasted.
    is_solver_at_fault: bool,
    faults: Faults,
    progress: Progress<'a>,
    seed: Seed,
}

struct Tempered {
    stages: Vec<Stage>,
    failure: Option<Failure>,
    /// The divergence of the new posterior from the old, or 0 if one stage was enough.
    information: f64,
}

/// Updates the `posterior` with one `row`. On an error nothing has changed.
pub(crate) fn take_in(
    posterior: &mut Posterior,
    row: &Row,
    progress: Progress<'_>,
) -> Result<Intake> {
    if posterior.rows == 0 {
        posterior.probe_functions();
    }
    let seed = posterior.seed.named("rows").at(posterior.rows);
    let model = &posterior.model;
    if let Some(id) = model.subject_of(&row.design).filter(|_| model.is_population()) {
        return population::intake::take_in(posterior, (id, row), progress, seed);
    }
    let newest = &Data::of(model, [row]);
    // Work that may have to be taken back is done on a copy.
    let mut copy = rescoped(posterior, newest, seed);
    let (support, faults) = score(copy.as_mut().unwrap_or(posterior), newest);
    let settings = &posterior.settings;
    let may_search = posterior.model.has_gradients() && settings.tempering && !posterior.is_exact();
    let is_undefined = 2 * faults.count > posterior.particles();
    if support == 0.0 && (is_undefined || !may_search) {
        return Err(refusal(&posterior.model, row, faults.example.filter(|_| is_undefined)));
    }
    let is_scarce = support == 0.0 || (support < SCARCE_SUPPORT && settings.restarts());
    let needs_support_search = is_scarce && may_search;
    if needs_support_search {
        copy.get_or_insert_with(|| posterior.clone());
    }
    let arrival = Arrival {
        posterior: copy.as_mut().unwrap_or(posterior),
        row,
        newest,
        needs_support_search,
        is_solver_at_fault: false,
        faults,
        progress,
        seed,
    };
    let intake = arrival.run().ok_or_else(|| refusal(&posterior.model, row, None))?;
    if let Some(copy) = copy {
        *posterior = copy;
    }
    Ok(intake)
}

/// A copy whose particles have every coordinate that the `newest` row reads, unless these have.
fn rescoped(posterior: &Posterior, newest: &Data, seed: Seed) -> Option<Posterior> {
    let mut read = posterior.read.clone();
    newest.mark_read(&mut read);
    if read == posterior.read {
        return None;
    }
    let mut copy = Posterior { read, ..posterior.clone() };
    let scope = posterior.model.prior.scope(&copy.read, &posterior.scope);
    if !Arc::ptr_eq(&scope, &posterior.scope) {
        copy.scope = match &posterior.exact_fit {
            Some(fit) => Arc::new(scope.floored(&fit.floors)),
            None => scope,
        };
        let target = Target { scope: &copy.scope, ..posterior.target() };
        copy.cloud.particles.rescope(&posterior.scope, &target, seed.named("scope"));
        copy.rejuvenator.rescope(&copy.scope, &copy.widths());
    }
    Some(copy)
}

/// Gives the particles the `newest` row's likelihood. It returns the share of their effective
/// sample size that can give that row.
fn score(posterior: &mut Posterior, newest: &Data) -> (f64, Faults) {
    let Posterior { model, scope, settings, data, cloud, .. } = posterior;
    let past = Target::past(model, scope, settings.backend, data);
    let faults = cloud.particles.score_newest(&Target { newest: Some(newest), ..past });
    (cloud.particles.weights(f64::MIN_POSITIVE).ess() / cloud.ess, faults)
}

impl Arrival<'_> {
    /// It returns `None` if no particle reached the row's support.
    fn run(mut self) -> Option<Intake> {
        self.posterior.rows += 1;
        let surprise = self.criticise();
        let Posterior { model, scope, settings, data, cloud, rows, solver_failures, .. } =
            self.posterior;
        let target = Target::past(model, scope, settings.backend, data);
        solver_failures.before_row(&target, &cloud.particles, (*rows, self.newest), self.seed);
        let before = self.posterior.cloud.log_evidence;
        let earlier_fit = self.posterior.exact_fit.clone();
        let tempered = self.recover().or_else(|| self.temper())?;
        self.posterior.coarseness.push(&self.posterior.model, self.row);
        let unchecked = self.posterior.cloud.log_evidence;
        let restart = self.check(&tempered, earlier_fit.as_ref());

        let Posterior { cloud, rows, model, data, .. } = &*self.posterior;
        let recovered = cloud.log_evidence - unchecked;
        let is_excused = recovered > EXCUSING_GAIN && tempered.failure.is_none();
        let mut update = Update::new(*rows, tempered.stages, cloud, [before, unchecked], restart);
        if let Some(warning) = undefined(model, data, (*rows, self.row), &self.faults) {
            update.warn(warning);
        }
        for doubt in self.posterior.doubts().filter(|doubt| doubt.row == Some(*rows)) {
            update.warn(doubt);
        }
        Some(Intake { update, surprise: surprise.filter(|_| !is_excused) })
    }

    /// Notes whether the solver fails on the row, and says what is surprising in it.
    fn criticise(&mut self) -> Option<String> {
        let posterior = &*self.posterior;
        let target = posterior.target();
        let all = &posterior.cloud.particles;
        // Atoms stay however unlikely they become, so a row is judged by draws from them.
        let draw = || all.resample(DRAWS_OF_ATOMS, posterior.settings.resampling, self.seed);
        let drawn = posterior.is_exact().then(draw);
        let particles = drawn.as_ref().unwrap_or(all);
        // A failed solve takes many times the usual steps, and more again with its sensitivities.
        let fails_slowly = posterior.is_dear() && posterior.solver_failures.warning().is_some();
        self.is_solver_at_fault = fails_slowly
            || posterior.coarseness.warning.is_some()
            || solver_steps::is_broken(&target, particles, self.row);
        // Beside a noise that is held at its floor, any real noise would be a surprise.
        if posterior.exact_fit.is_some() {
            return None;
        }
        surprise::check(&target, particles, (posterior.rows, self.row), self.seed)
    }

    /// A restart is wasted on a likelihood that is known to be wrong.
    fn may_restart(&self) -> bool {
        let Posterior { settings, rejuvenator, .. } = &*self.posterior;
        settings.restarts() && !self.is_solver_at_fault && !rejuvenator.holds_targets()
    }

    /// Takes the row's tempering exponent from 0 to 1, and adds the row to the data.
    fn temper(&mut self) -> Option<Tempered> {
        let Self { row, newest, needs_support_search, progress, seed, .. } = *self;
        let may_restart = self.may_restart();
        let patience = match (self.is_solver_at_fault, may_restart) {
            (true, _) => Patience::SHORT,
            (_, true) => Patience::USUAL,
            _ => Patience::LONG,
        };
        let settings = &self.posterior.affordable_settings();
        let Posterior { model, scope, data, cloud, rejuvenator, rows, prior_quartiles, .. } =
            &mut *self.posterior;
        let past = Target::past(model, scope, settings.backend, data);
        let sloped = needs_support_search.then(|| Data::sloped(model, row));
        let target = Target { newest: sloped.as_ref().or(Some(newest)), ..past };
        if needs_support_search {
            cloud.particles.score_newest(&target);
        }
        let move_first =
            settings.move_every_row && *rows > 1 && !row.is_blank() && !cloud.is_exact();
        let before = cloud.log_evidence;
        let detector = Detector::new(&past, prior_quartiles, row, None);
        let is_improper =
            &|particles: &Particles| may_restart && detector.find(particles).is_some();
        let faults = &mut self.faults;
        let mut tempering =
            Tempering { settings, patience, rejuvenator, faults, is_improper, progress, seed };
        let (stages, failure) = tempering.run(cloud, target, move_first);
        if needs_support_search && cloud.particles.highest(Cached::Newest) < OUTSIDE {
            return None;
        }
        let information = match stages.len() {
            1 => 0.0,
            _ => cloud.particles.mean_newest() - (cloud.log_evidence - before),
        };
        cloud.particles.add_newest_to_past();
        data.push(model, row);
        Some(Tempered { stages, failure, information })
    }

    /// Checks the particles and the solver, and restarts the sampler if need be. The `earlier_fit`
    /// is an exact fit that this row seemed to end.
    fn check(&mut self, tempered: &Tempered, earlier_fit: Option<&ExactFit>) -> Option<Restart> {
        let Self { row, progress, seed, .. } = *self;
        let may_restart = self.may_restart() && !self.posterior.is_exact();
        let posterior = &mut *self.posterior;
        // An importance proposal would have to hold the targets too. Only a study's figures use
        // such a posterior.
        if row.is_blank() || posterior.rejuvenator.holds_targets() || posterior.exact_fit.is_some()
        {
            return None;
        }
        let widths = &posterior.widths();
        let settings = &posterior.affordable_settings();
        let is_dear = posterior.is_dear();
        let Posterior { model, scope, data, cloud, rejuvenator, .. } = posterior;
        let target = Target::past(model, scope, settings.backend, data);
        let detector = Detector::new(&target, &posterior.prior_quartiles, row, earlier_fit);
        let find = |particles: &Particles| may_restart.then(|| detector.find(particles)).flatten();
        let has_moved = tempered.stages.iter().any(|stage| stage.moves > 0);
        let inputs = MonitorInputs {
            target,
            settings,
            widths,
            rejuvenator,
            rows: posterior.rows,
            has_moved,
            information: tempered.information,
            may_restart,
            is_dear,
            failure: tempered.failure,
            is_improper: &|particles| find(particles).is_some(),
            progress,
            seed,
        };
        let mut exact_fit = has_moved.then(|| find(&cloud.particles)).flatten();
        let mut restart = None;
        if exact_fit.is_none() && !cloud.is_exact() {
            restart = posterior.monitor.run(&inputs, cloud);
            if restart.is_some_and(|restart| restart.replaced) {
                exact_fit = find(&cloud.particles);
            }
        }
        posterior.coarseness.take_in(
            (&target, &cloud.particles),
            (posterior.rows, row),
            has_moved,
            seed,
        );
        posterior.solver_failures.after_row(&target, &cloud.particles, posterior.rows, seed);
        if let Some(fit) = exact_fit {
            let scope = Arc::new(posterior.scope.floored(&fit.floors));
            let floored = FromPrior::new(posterior, scope, (&posterior.data, row), progress, seed);
            if let Some(floored) = floored {
                floored.replace(posterior, Some(fit));
            }
        }
        restart
    }

    /// Takes in the row with no floors, if it ends an exact fit.
    fn recover(&mut self) -> Option<Tempered> {
        let Self { row, progress, seed, .. } = *self;
        let posterior = &mut *self.posterior;
        let model = &posterior.model;
        let fit = posterior.exact_fit.as_ref().filter(|fit| !fit.extends_to(model, row))?;
        let scope = model.prior.scope(&posterior.read, &model.prior.whole);
        let mut data = posterior.data.clone();
        data.push(model, row);
        let unfloored = Target { scope: &scope, past: &data, ..posterior.target() };
        if let Some(found) =
            fit.refitted(&unfloored, &posterior.widths(), &mut seed.named("refit").rng())
        {
            posterior.exact_fit = Some(found);
            return None;
        }
        let mut fresh = FromPrior::new(posterior, scope, (&data, row), progress, seed)?;
        self.faults.absorb(std::mem::take(&mut fresh.faults));
        let target = Target { scope: &fresh.scope, ..posterior.target() };
        let detector = Detector::new(&target, &posterior.prior_quartiles, row, Some(fit));
        if let Some(found) = detector.find(&fresh.cloud.particles) {
            posterior.exact_fit = Some(ExactFit { floors: fit.floors.clone(), ..found });
            return None;
        }
        if fresh.failure.is_some() && detector.are_collapsing(&fresh.cloud.particles) {
            return None;
        }
        let stages = std::mem::take(&mut fresh.stages);
        let tempered = Tempered { stages, failure: fresh.failure, information: f64::INFINITY };
        posterior.data = data;
        fresh.replace(posterior, None);
        Some(tempered)
    }
}
