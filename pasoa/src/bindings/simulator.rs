//! Rollouts that a policy steers, one design at a time. Designs go in and out as points of the unit cube.

use std::sync::Arc;

use serde_json::{Value, json};

use super::loaded::LoadedModel;
use crate::design::Estimators;
use crate::error::{Error, Result};
use crate::model::{Compiled, Row};
use crate::settings::Settings;
use crate::study::Episode;

/// A simulated world, whose true parameters the policy does not see.
pub struct Simulator {
    model: Arc<Compiled>,
    estimators: Estimators,
    contrastive: usize,
    episode: Episode,
}

impl Simulator {
    /// SPCE comes from `contrastive` prior draws.
    pub fn new(model: &LoadedModel, contrastive: usize) -> Result<Self> {
        let model = Arc::clone(&model.compiled);
        Ok(Self {
            estimators: Estimators::new(&model, 0, 1, &Settings::default()),
            episode: Episode::new(Arc::clone(&model), contrastive, 0, 0)?,
            model,
            contrastive,
        })
    }

    /// Starts rollout `index` of a study with this `seed`.
    pub fn start(&mut self, seed: u64, index: usize) -> Result<()> {
        self.episode = Episode::new(Arc::clone(&self.model), self.contrastive, seed, index)?;
        Ok(())
    }

    /// The next design's `#[given]` coordinates, and NaN for the others.
    pub fn given(&self) -> Vec<f64> {
        self.point(&self.episode.given())
    }

    /// Runs the allowed design that is nearest to `point`. The result is that design's point and
    /// then its observation, or `None` if no design is left.
    pub fn run(&mut self, point: &[f64]) -> Result<Option<Vec<f64>>> {
        let width = self.model.designs.len();
        if point.len() != width || !point.iter().all(|unit| (0.0..=1.0).contains(unit)) {
            return Err(Error::Design(format!("a point is {width} numbers from 0 to 1")));
        }
        let Some(design) = self.episode.design_near(point, &self.estimators)? else {
            return Ok(None);
        };
        self.episode.run(design)?;
        let values = |row: &Row| [self.point(&row.design), row.observation.clone()].concat();
        Ok(self.episode.rows.last().map(values))
    }

    /// Of the rows so far.
    pub fn spce(&self) -> f64 {
        self.episode.spce()
    }

    /// The rollout so far, as `score` reads it.
    pub fn rollout(&self) -> Value {
        let Compiled { parameters, designs, observations, .. } = &*self.model;
        let step = |row: &Row| {
            let design = designs.json(&row.design);
            json!({"design": design, "observation": observations.json(&row.observation)})
        };
        let steps: Value = self.episode.rows.iter().map(step).collect();
        json!({"truth": parameters.json(&self.episode.truth), "steps": steps})
    }

    fn point(&self, design: &[f64]) -> Vec<f64> {
        let pairs = self.model.space.axes.iter().zip(design);
        pairs.map(|(axis, &value)| if value.is_nan() { value } else { axis.unit(value) }).collect()
    }
}
