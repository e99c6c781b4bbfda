//! One simulated experiment, and its figures. Only this module sees the true parameters.

use std::sync::Arc;
use std::time::Instant;

use super::bounds;
use super::job::{Job, World};
use super::plan::{FORMAT, Method};
use super::record::{Estimate, Rollout, Snapshot, Step};
use crate::backends::Columns;
use crate::design::Deadline;
use crate::error::{Error, Result};
use crate::experiment::{Choice, Engine, Policy, Stop};
use crate::model::{Compiled, Data, Row};
use crate::posterior::{MeanField, Posterior, Weighted};
use crate::rng::Seed;

const SNAPSHOT_PARTICLES: usize = 600;
/// Draws that stand for the variational posterior in a design search.
const VARIATIONAL_DRAWS: usize = 8192;
/// A truth whose log likelihood is this far above every particle's has been lost.
const LOST_BY: f64 = 3.0;

struct Run<'a> {
    engine: Engine,
    truth: Vec<f64>,
    /// With targets, the posterior of the nuisance given the true targets.
    given_targets: Option<Posterior>,
    ln_likelihood: f64,
    seconds: f64,
    steps: Vec<Step>,
    snapshots: Option<Vec<Snapshot>>,
    tick: &'a (dyn Fn() + Sync),
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Job {
    /// `tick` is called after each experiment.
    pub(crate) fn rollout(&self, index: usize, tick: &(dyn Fn() + Sync)) -> Result<Rollout> {
        // The truth's stream is the same for every method.
        let seed = Seed(self.plan.settings.seed).named("rollouts").at(index);
        let truth = match &self.world {
            World::Simulated { truth: Some(truth), .. } => truth.clone(),
            World::Simulated { model, .. } => {
                model.prior.sample(1, &mut seed.named("truth").rng())?.lane(0)
            }
            World::Given(all) => all[index].truth.clone(),
        };
        let mut settings = self.plan.settings.clone();
        settings.seed = seed.named("engine").0;
        if self.plan.method == Method::Smc {
            settings.tempering = false;
            settings.move_every_row = true;
        }
        let held = self.model.prior.has_nuisance().then_some(&truth[..]);
        let given_targets = held
            .map(|held| {
                Posterior::new(
                    Arc::clone(&self.model),
                    &self.plan.settings,
                    seed.named("held"),
                    Some(held),
                )
            })
            .transpose()?;
        let start = Instant::now();
        let engine = Engine::new(Arc::clone(&self.model), settings)?;
        let seconds = start.elapsed().as_secs_f64();
        let snapshots = (index == 0).then(Vec::new);
        let mut run = Run {
            engine,
            truth,
            given_targets,
            ln_likelihood: 0.0,
            seconds,
            steps: Vec::new(),
            snapshots,
            tick,
        };
        run.snapshot();

        let ended = match &self.world {
            World::Simulated { model, .. } => self.run_until_stop(&mut run, model, seed).map(Some),
            World::Given(all) => {
                all[index].rows.iter().try_for_each(|row| run.tell(row.clone())).map(|()| None)
            }
        };
        let mut warnings: Vec<String> =
            run.engine.warnings().iter().map(|detail| detail.warning.to_string()).collect();
        let stop = match ended {
            // That is a result of the method, not a fault of the study.
            Err(Error::Impossible(message)) => {
                warnings.push(format!("the rollout ended early: {message}"));
                None
            }
            other => other?,
        };
        let engine = &run.engine;
        let truth = &run.truth;
        for (step, [spce, snmc]) in run.steps.iter_mut().zip(bounds::total(
            &self.model,
            &engine.rows,
            truth,
            self.plan.contrastive,
            seed.named("bounds"),
        )?) {
            step.spce = finite(spce);
            step.snmc = finite(snmc);
        }
        let (estimates, lost) = run.assess(seed.named("ranks"));
        let truth = self.model.parameters.json(&run.truth);
        let snapshots = run.chosen_snapshots();
        Ok(Rollout {
            format: FORMAT,
            rollout: index,
            truth,
            steps: run.steps,
            stop,
            estimates,
            lost,
            warnings,
            snapshots,
        })
    }

    fn run_until_stop(&self, run: &mut Run<'_>, world: &Compiled, seed: Seed) -> Result<Stop> {
        let plan = &self.plan;
        let model = &self.model;
        let mut variational = (plan.method == Method::Vpce)
            .then(|| MeanField::new(Arc::clone(model), seed.named("variational")))
            .transpose()?;
        loop {
            if let Some(stop) = run.engine.stop(true, None)? {
                return Ok(stop);
            }
            let engine = &run.engine;
            let start = Instant::now();
            let policy = match &variational {
                Some(fit) => {
                    Policy::BestUnder(fit.draws(VARIATIONAL_DRAWS, engine.seed("variational"))?)
                }
                None if plan.method == Method::Random => Policy::Random,
                None => Policy::Best(Deadline::default()),
            };
            let left = plan
                .settings
                .stop
                .experiments
                .map_or(usize::MAX, |planned| planned - engine.rows.len());
            let Choice { designs, is_affordable } = engine.choose(plan.batch.min(left), policy)?;
            let worth = plan
                .settings
                .stop
                .eig
                .map(|_| engine.quick_eig(&designs, Deadline::default()))
                .transpose()?;
            run.seconds += start.elapsed().as_secs_f64();
            if let Some(stop) = engine.stop(
                is_affordable,
                worth.map(|worth| worth.eig / model.space.total_cost(&designs)),
            )? {
                return Ok(stop);
            }
            for design in designs.chunks(model.designs.len()) {
                let mut rng = seed.named("noise").at(run.steps.len()).rng();
                let noise: Vec<f64> = (0..model.observations.len()).map(|_| rng.normal()).collect();
                let row =
                    model.row(design.to_vec(), world.simulate(&run.truth, design, &noise)?)?;
                if let Some(fit) = &mut variational {
                    let start = Instant::now();
                    fit.update(&row, &plan.settings, run.engine.seed("variational fit"));
                    run.seconds += start.elapsed().as_secs_f64();
                }
                run.tell(row)?;
            }
        }
    }
}

impl Run<'_> {
    fn tell(&mut self, row: Row) -> Result<()> {
        let model = Arc::clone(&self.engine.model);
        self.given_targets.as_mut().map(|posterior| posterior.update(&row, &|_| {})).transpose()?;
        let start = Instant::now();
        let update = self.engine.tell(row.clone())?;
        self.seconds += start.elapsed().as_secs_f64();
        self.ln_likelihood += Data::of(&model, [&row]).at(&self.truth);

        let mut particles = self.engine.posterior.weighted();
        particles.align(&model.parameters, &self.truth);
        let errors = particles.squared_errors(&self.truth);
        let by_field: Vec<_> = model
            .parameters
            .spans()
            .map(|(field, span)| (field, errors[span].iter().sum::<f64>()))
            .collect();
        let counted =
            by_field.iter().filter(|(field, _)| field.target || self.given_targets.is_none());
        let fit = self.given_targets.as_ref().map_or(self.ln_likelihood, Posterior::log_evidence);
        self.steps.push(Step {
            design: model.designs.json(&row.design),
            observation: model.observations.json(&row.observation),
            information: finite(fit - update.log_evidence),
            spce: None,
            snmc: None,
            wasserstein: finite(counted.map(|(_, error)| error).sum::<f64>().sqrt()),
            wasserstein_by_parameter: by_field
                .iter()
                .map(|(field, error)| (field.name.clone(), error.sqrt().into()))
                .collect(),
            stages: update.stages.len(),
            cost: finite(self.engine.spent()),
            seconds: self.seconds,
        });
        self.snapshot();
        (self.tick)();
        Ok(())
    }

    fn snapshot(&mut self) {
        let Some(snapshots) = &mut self.snapshots else { return };
        let engine = &self.engine;
        let mut draws = Weighted::equal(
            engine.posterior.resampled(SNAPSHOT_PARTICLES, engine.seed("snapshot")),
        );
        draws.align(&engine.model.parameters, &self.truth);
        let narrow = |lane: usize| {
            draws.theta.lane(lane).iter().map(|&x| x.clamp(-1e38, 1e38) as f32).collect()
        };
        // Only a few are kept in the end, so a long run thins them as it goes.
        if snapshots.len() > 64 {
            *snapshots = snapshots.iter().step_by(2).cloned().collect();
        }
        snapshots.push(Snapshot {
            experiments: self.steps.len(),
            particles: (0..SNAPSHOT_PARTICLES).map(narrow).collect(),
        });
    }

    /// The first, the last and two between.
    fn chosen_snapshots(&mut self) -> Vec<Snapshot> {
        let all = self.snapshots.take().unwrap_or_default();
        let last = all.len().saturating_sub(1);
        all.into_iter()
            .enumerate()
            .filter(|(index, _)| [0, last / 5, 2 * last / 5, last].contains(index))
            .map(|(_, snapshot)| snapshot)
            .collect()
    }

    /// Each scalar's estimate, and whether the truth was lost.
    fn assess(&self, seed: Seed) -> (Vec<Estimate>, bool) {
        let particles = self.engine.weighted();
        let mut rng = seed.rng();
        let mean = particles.mean();
        let mut truth =
            Weighted::equal(Columns::from_fn(1, mean.len(), |_, column| self.truth[column]));
        truth.align_with(&self.engine.model.parameters, &particles);
        let mut lost = self.ln_likelihood > self.engine.posterior.best_ln_likelihood() + LOST_BY;
        let estimates =
            particles.squared_errors(&mean).into_iter().enumerate().map(|(column, variance)| {
                let values = &particles.theta[column];
                let truth = truth.theta[column][0];
                let sd = variance.sqrt();
                lost |= values.iter().all(|&x| x - sd > truth)
                    || values.iter().all(|&x| x + sd < truth);
                let tie = rng.uniform();
                let below = |(&x, weight): (&f64, &f64)| {
                    weight * if x == truth { tie } else { f64::from(x < truth) }
                };
                Estimate {
                    truth: finite(truth),
                    mean: finite(mean[column]),
                    sd: finite(sd),
                    rank: values.iter().zip(&particles.weights).map(below).sum(),
                }
            });
        (estimates.collect(), lost)
    }
}
