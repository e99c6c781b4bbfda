//! One rollout of a study: draws a truth, then chooses designs and simulates rows until a rule stops it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::common_numbers::CommonNumbers;
use super::job::{Job, World};
use super::plan::Method;
use super::trial::Trial;
use crate::design::{Belief, Deadline};
use crate::error::{Error, Result};
use crate::experiment::{Adviser, Question, Stop};
use crate::model::Compiled;
use crate::posterior::MeanField;
use crate::study::store::record::Rollout;

/// Draws that stand for the variational posterior in a design search.
const VARIATIONAL_DRAWS: usize = 8192;

type Tick<'a> = &'a (dyn Fn() + Sync);

impl Job {
    /// `tick` is called after each experiment.
    pub(crate) fn rollout(&self, index: usize, tick: Tick<'_>) -> Result<Rollout> {
        let numbers = CommonNumbers::new(self.plan.settings.seed, index);
        let truth = match &self.world {
            World::Simulated { truth: Some(truth), .. } => truth.clone(),
            World::Simulated { model, .. } => numbers.truth(model)?,
            World::Given(all) => all[index].truth.clone(),
        };
        let mut trial = Trial::new(&self.model, &self.plan, truth, index, numbers.seed)?;
        let ended = match &self.world {
            World::Simulated { model, .. } => {
                self.run_until_stop(&mut trial, model, numbers, tick).map(Some)
            }
            World::Given(all) => {
                all[index].rows.iter().try_for_each(|row| trial.tell(row)).map(|()| None)
            }
        };
        match ended {
            // Those are results of the method, not faults of the study.
            Err(Error::Infeasible(_)) if self.model.ties.space && !trial.engine.rows.is_empty() => {
                self.ended_early(trial, "its state left no design that meets the requirements")
            }
            Err(Error::Impossible(message)) => self.ended_early(trial, &message),
            other => trial.finish(self.plan.contrastive, other?),
        }
    }

    fn ended_early(&self, trial: Trial, reason: &str) -> Result<Rollout> {
        let mut rollout = trial.finish(self.plan.contrastive, None)?;
        rollout.warnings.push(format!("the rollout ended early: {reason}"));
        Ok(rollout)
    }

    fn run_until_stop(
        &self,
        trial: &mut Trial,
        world: &Compiled,
        numbers: CommonNumbers,
        tick: Tick<'_>,
    ) -> Result<Stop> {
        let model = &self.model;
        let start_fit = || MeanField::new(Arc::clone(model), numbers.seed.named("variational"));
        let mut variational = (self.plan.method == Method::Vpce).then(start_fit).transpose()?;
        // The world's constants may differ from the model's, and so may its state.
        let mut state = world.first_state();
        loop {
            let question = numbers.question(world, trial.engine.rows.len());
            let designs = match self.next_designs(trial, &question, variational.as_ref())? {
                ControlFlow::Continue(designs) => designs,
                ControlFlow::Break(stop) => return Ok(stop),
            };
            for design in designs.chunks(model.designs.len()) {
                let noise = numbers.noise(world, trial.engine.rows.len());
                let observation = world.simulate_in(&state, &trial.truth, design, &noise)?;
                let row = model.row_in(&trial.engine.state, design.to_vec(), observation)?;
                state = world.state_after(&state, &row);
                if let Some(fit) = &mut variational {
                    let start = Instant::now();
                    fit.update(&row, &self.plan.settings, trial.engine.seed("variational fit"));
                    trial.seconds += start.elapsed().as_secs_f64();
                }
                trial.tell(&row)?;
                tick();
            }
        }
    }

    /// The next batch, or the reason to stop.
    fn next_designs(
        &self,
        trial: &mut Trial,
        question: &Question,
        variational: Option<&MeanField>,
    ) -> Result<ControlFlow<Stop, Vec<f64>>> {
        let engine = &trial.engine;
        let adviser = Adviser::new(engine, question)?;
        if let Some(stop) = adviser.stop_already()? {
            return Ok(ControlFlow::Break(stop));
        }
        let start = Instant::now();
        let belief = match variational {
            Some(fit) => {
                let theta = fit.draws(VARIATIONAL_DRAWS, engine.seed("variational"))?;
                Some(Belief::drawn(theta, &adviser.outset, engine.seed("pool")))
            }
            None => (self.plan.method != Method::Random).then(|| adviser.belief()),
        };
        let batch = self.plan.batch.min(adviser.experiments_left());
        let choice =
            adviser.choose(batch, engine.settings.horizon, belief.as_ref(), Deadline::default())?;
        let stop = adviser.stop_for(&choice, None, Deadline::default())?;
        trial.seconds += start.elapsed().as_secs_f64();
        Ok(stop.map_or(ControlFlow::Continue(choice.designs), ControlFlow::Break))
    }
}
