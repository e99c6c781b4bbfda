//! A rollout's figures that need its true parameters. The engine never sees those.

use std::borrow::Cow;

use serde_json::Map;

use super::errors::{self, particles_and_truth};
use crate::error::Result;
use crate::experiment::Engine;
use crate::model::Row;
use crate::posterior::{align_to_point, unwrap_near};
use crate::rng::Seed;
use crate::study::bounds::contrast::Bracket;
use crate::study::bounds::population::PopulationScorer;
use crate::study::bounds::scorer::Scorer;
use crate::study::bounds::spce;
use crate::study::store::record::{Bounds, Estimate, Snapshot, Step, finite};
use crate::study::store::snapshots::Snapshots;

/// A truth whose log likelihood is this far above every particle's has been lost.
const LOST_BY: f64 = 3.0;

/// Each works out the information that a rollout has gathered.
enum Information {
    Plain(Box<Scorer>),
    Population(PopulationScorer),
}

pub(super) struct Scoring {
    /// With the effects of the latest subject.
    truth: Vec<f64>,
    seed: Seed,
    information: Information,
    snapshots: Option<Snapshots>,
}

fn bounds(bracket: Bracket) -> Bounds {
    Bounds { lower: finite(bracket.under), upper: finite(bracket.over) }
}

fn with_latest_subject(engine: &Engine) -> Cow<'_, Engine> {
    let subject = engine.rows.last().and_then(|row| engine.model.subject_of(&row.design));
    subject.map_or(Cow::Borrowed(engine), |subject| Cow::Owned(engine.of_subject(subject)))
}

impl Scoring {
    /// For an `engine` that has no rows yet. `lower` and `upper` take up to `bound_draws` draws.
    pub(super) fn new(
        engine: &Engine,
        truth: &[f64],
        bound_draws: usize,
        keeps_snapshots: bool,
        seed: Seed,
    ) -> Result<Self> {
        let mut snapshots = keeps_snapshots.then(Snapshots::default);
        snapshots.iter_mut().for_each(|snapshots| snapshots.take(engine, truth));
        let Engine { model, settings, .. } = engine;
        let information = match model.is_population() {
            true => Information::Population(PopulationScorer::new(bound_draws, seed)),
            false => {
                Information::Plain(Scorer::new(model, settings, truth, bound_draws, seed)?.into())
            }
        };
        Ok(Self { truth: truth.to_vec(), seed, information, snapshots })
    }

    /// The figures of a `row` that the `engine` has just been told.
    pub(super) fn step(&mut self, engine: &Engine, row: &Row, truth: &[f64]) -> Result<Step> {
        self.truth = truth.to_vec();
        let scores = match &mut self.information {
            Information::Plain(scorer) => scorer.tell(row, &engine.posterior)?,
            Information::Population(scorer) => scorer.tell(engine, row, truth),
        };
        let information = finite(scores.ln_fit - engine.posterior.log_evidence());
        let engine = &*with_latest_subject(engine);
        self.snapshots.iter_mut().for_each(|snapshots| snapshots.take(engine, &self.truth));
        let model = &engine.model;
        let mut particles = engine.posterior.weighted();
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
        Ok(Step {
            bounds: scores.information.map(bounds),
            information,
            wasserstein: finite(f64::sqrt(counted)),
            wasserstein_by_parameter: by_parameter,
            ..errors::of(engine, &self.truth)
        })
    }

    /// Gives the `steps` their SPCE and SNMC, from so many `contrastive` draws of the prior. A
    /// population has neither, but its last step gets `lower` and `upper`.
    pub(super) fn add_last_bounds(
        &self,
        engine: &Engine,
        contrastive: u64,
        steps: &mut [Step],
    ) -> Result<()> {
        if let Information::Population(scorer) = &self.information {
            if let Some(last) = steps.last_mut().filter(|last| last.bounds.is_none()) {
                last.bounds = scorer.bracket(engine, &self.truth).map(bounds);
            }
            return Ok(());
        }
        let Engine { model, rows, settings, .. } = engine;
        let seed = self.seed.named("bounds");
        let bounds = spce::total(model, rows, &self.truth, contrastive, settings.backend, seed)?;
        for (step, [spce, snmc]) in steps.iter_mut().zip(bounds) {
            step.spce = finite(spce);
            step.snmc = finite(snmc);
        }
        Ok(())
    }

    pub(super) fn into_snapshots(self) -> Vec<Snapshot> {
        self.snapshots.map(Snapshots::chosen).unwrap_or_default()
    }

    /// Each scalar's estimate, and whether the truth was lost.
    pub(super) fn assess(&self, engine: &Engine) -> (Vec<Estimate>, bool) {
        let engine = &*with_latest_subject(engine);
        let (particles, truths) = particles_and_truth(engine, &self.truth);
        let means = particles.mean();
        let mut rng = self.seed.named("ranks").rng();
        let mut is_lost = match &self.information {
            Information::Plain(scorer) => {
                scorer.ln_likelihood() > engine.posterior.best_ln_likelihood() + LOST_BY
            }
            Information::Population(_) => false,
        };
        let mut estimates = Vec::new();
        for (column, variance) in particles.squared_errors(&means).into_iter().enumerate() {
            let values = &particles.theta[column];
            let truth = truths[column];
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
                rank: Some(rank),
            });
        }
        (estimates, is_lost)
    }
}
