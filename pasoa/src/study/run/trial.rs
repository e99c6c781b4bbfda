//! An experiment whose true parameters are known, and its figures. Its engine never sees them.

use std::sync::Arc;
use std::time::Instant;

use serde_json::Map;

use super::plan::{FORMAT, Method, Plan};
use crate::backends::Columns;
use crate::error::Result;
use crate::experiment::{Engine, Stop};
use crate::model::{Compiled, Row};
use crate::posterior::align_to_draws;
use crate::posterior::align_to_point;
use crate::posterior::unwrap_near;
use crate::posterior::{Update, Weighted};
use crate::rng::Seed;
use crate::study::bounds::contrast::Bracket;
use crate::study::bounds::scorer::{Scorer, Scores};
use crate::study::bounds::spce;
use crate::study::store::record::{Bounds, Estimate, Rollout, Step};
use crate::study::store::snapshots::Snapshots;

/// A truth whose log likelihood is this far above every particle's has been lost.
const LOST_BY: f64 = 3.0;

pub(crate) struct Trial {
    pub(crate) engine: Engine,
    pub(crate) truth: Vec<f64>,
    /// Spent on designs and updates.
    pub(crate) seconds: f64,
    index: usize,
    seed: Seed,
    scorer: Scorer,
    steps: Vec<Step>,
    snapshots: Option<Snapshots>,
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Trial {
    /// Rollout `index` of the plan, with its own `seed`.
    pub(crate) fn new(
        model: &Arc<Compiled>,
        plan: &Plan,
        truth: Vec<f64>,
        index: usize,
        seed: Seed,
    ) -> Result<Self> {
        let mut settings = plan.settings.clone();
        settings.seed = seed.named("engine").0;
        if plan.method == Method::Smc {
            settings.tempering = false;
            settings.move_every_row = true;
        }
        let scorer = Scorer::new(model, &settings, &truth, plan.bound_draws, seed)?;
        let start = Instant::now();
        let mut trial = Self {
            engine: Engine::new(Arc::clone(model), settings)?,
            seconds: start.elapsed().as_secs_f64(),
            steps: Vec::new(),
            snapshots: (index == 0).then(Snapshots::default),
            truth,
            index,
            seed,
            scorer,
        };
        trial.take_snapshot();
        Ok(trial)
    }

    fn take_snapshot(&mut self) {
        if let Some(snapshots) = &mut self.snapshots {
            snapshots.take(&self.engine, &self.truth);
        }
    }

    pub(crate) fn tell(&mut self, row: &Row) -> Result<()> {
        let row = &self.engine.model.placed(&self.engine.state, row.clone())?;
        let start = Instant::now();
        let update = self.engine.tell(row.clone())?;
        self.seconds += start.elapsed().as_secs_f64();
        let scores = self.scorer.tell(row, &self.engine.posterior)?;
        self.steps.push(self.step(row, &update, &scores));
        self.take_snapshot();
        Ok(())
    }

    fn step(&self, row: &Row, update: &Update, scores: &Scores) -> Step {
        let model = &self.engine.model;
        let mut particles = self.engine.posterior.weighted();
        align_to_point(&mut particles, &model.parameters, &self.truth);
        let truth = model.quantities_at(&self.truth);
        particles.theta = model.with_derived(particles.theta);
        unwrap_near(&mut particles, &model.quantities, &truth);
        let errors = particles.squared_errors(&truth);
        let mut by_parameter = Map::new();
        let mut counted = 0.0;
        for (field, span) in model.quantities.spans() {
            let error: f64 = errors[span].iter().sum();
            by_parameter.insert(field.name.clone(), error.sqrt().into());
            if model.aims_at(field) {
                counted += error;
            }
        }
        let bounds =
            |bracket: Bracket| Bounds { lower: finite(bracket.under), upper: finite(bracket.over) };
        Step {
            design: model.designs.json(&row.design),
            observation: model.observations.json(&row.observation),
            bounds: scores.information.map(bounds),
            information: finite(scores.ln_fit - update.log_evidence),
            spce: None,
            snmc: None,
            wasserstein: finite(f64::sqrt(counted)),
            wasserstein_by_parameter: by_parameter,
            stages: update.stages.len(),
            cost: finite(self.engine.spent()),
            seconds: self.seconds,
        }
    }

    /// Scores the rows against `contrastive` prior draws, and the last posterior against the truth.
    pub(crate) fn finish(mut self, contrastive: u64, stop: Option<Stop>) -> Result<Rollout> {
        let Engine { model, rows, settings, .. } = &self.engine;
        let seed = self.seed.named("bounds");
        let bounds = spce::total(model, rows, &self.truth, contrastive, settings.backend, seed)?;
        for (step, [spce, snmc]) in self.steps.iter_mut().zip(bounds) {
            step.spce = finite(spce);
            step.snmc = finite(snmc);
        }
        let (estimates, lost) = self.assess();
        Ok(Rollout {
            format: FORMAT,
            rollout: self.index,
            truth: model.parameters.json(&self.truth),
            warnings: self
                .engine
                .warnings()
                .iter()
                .map(|detail| detail.warning.to_string())
                .collect(),
            snapshots: self.snapshots.map(Snapshots::chosen).unwrap_or_default(),
            steps: self.steps,
            stop,
            estimates,
            lost,
        })
    }

    /// Each scalar's estimate, and whether the truth was lost.
    fn assess(&self) -> (Vec<Estimate>, bool) {
        let particles = self.engine.weighted();
        let means = particles.mean();
        let model = &self.engine.model;
        let mut truths = Weighted::equal(Columns::one(&self.truth));
        align_to_draws(&mut truths, &model.parameters, &self.engine.relabelled());
        truths.theta = model.with_derived(truths.theta);
        unwrap_near(&mut truths, &model.quantities, &means);
        let mut rng = self.seed.named("ranks").rng();
        let mut is_lost =
            self.scorer.ln_likelihood() > self.engine.posterior.best_ln_likelihood() + LOST_BY;
        let mut estimates = Vec::new();
        for (column, variance) in particles.squared_errors(&means).into_iter().enumerate() {
            let values = &particles.theta[column];
            let truth = truths.theta[column][0];
            let sd = variance.sqrt();
            is_lost |=
                values.iter().all(|&x| x - sd > truth) || values.iter().all(|&x| x + sd < truth);
            let tie = rng.uniform();
            let below = |x: f64| if x == truth { tie } else { f64::from(x < truth) };
            let rank =
                values.iter().zip(&particles.weights).map(|(&x, weight)| weight * below(x)).sum();
            estimates.push(Estimate {
                truth: finite(truth),
                mean: finite(means[column]),
                sd: finite(sd),
                rank,
            });
        }
        (estimates, is_lost)
    }
}
