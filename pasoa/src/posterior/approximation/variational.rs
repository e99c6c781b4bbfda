//! A mean-field Gaussian posterior in the sampler's coordinates, for the `vpce` baseline of
//! Foster et al. (2020). Adam climbs the evidence lower bound with reparametrised draws.

use std::sync::Arc;

use super::gaussian::Gaussian;
use crate::backends::{Columns, slices};
use crate::error::{Error, Result};
use crate::math::Adam;
use crate::model::{Compiled, Data, Role, Row};
use crate::posterior::smc::gradient::gradient;
use crate::posterior::smc::target::Target;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

const STEPS: usize = 600;
const DRAWS: usize = 32;
const LEARNING_RATE: f64 = 0.1;
/// Adam's β₂ is short, since the gradient shrinks by many decades as the fit closes in.
const MEMORY: f64 = 0.9;
/// The first fit is to this many draws from the prior.
const PRIOR_DRAWS: usize = 4096;

pub(crate) struct MeanField {
    model: Arc<Compiled>,
    data: Data,
    mean: Vec<f64>,
    sd: Vec<f64>,
}

impl MeanField {
    pub(crate) fn new(model: Arc<Compiled>, seed: Seed) -> Result<Self> {
        let is_discrete =
            model.prior.whole.coordinates.iter().any(|own| own.role == Role::Discrete);
        if is_discrete || model.has_targets() {
            return Err(Error::Setting(
                "the vpce method needs continuous parameters and no `#[target]`".into(),
            ));
        }
        let rng = &mut seed.rng();
        let prior = Gaussian::of(&model.prior.sample_coordinates(PRIOR_DRAWS, None, rng)?);
        let sd = prior.covariance.diagonal().iter().map(|variance| variance.sqrt()).collect();
        Ok(Self { model, data: Data::default(), mean: prior.mean, sd })
    }

    /// Standard scores, and the coordinates that they give.
    fn sample(&self, count: usize, rng: &mut Rng) -> (Columns, Columns) {
        let scores = Columns::from_fn(count, self.mean.len(), |_, _| rng.normal());
        let z = Columns::from_fn(count, self.mean.len(), |lane, i| {
            self.mean[i] + self.sd[i] * scores[i][lane]
        });
        (scores, z)
    }

    /// Refits to all rows so far, starting from the last fit.
    pub(crate) fn update(&mut self, row: &Row, settings: &Settings, seed: Seed) {
        self.data.push(&self.model, row);
        let size = self.mean.len();
        let mut rng = seed.rng();
        let mut adam = Adam::new(2 * size, MEMORY);
        let target =
            Target::past(&self.model, &self.model.prior.whole, settings.backend, &self.data);
        for step in 0..STEPS {
            let (scores, z) = self.sample(DRAWS, &mut rng);
            let slopes = gradient(&target, &z);
            let in_mean = (0..size).map(|i| slices::sum(&slopes[i]) / DRAWS as f64);
            let in_ln_sd = (0..size)
                .map(|i| 1.0 + self.sd[i] * slices::dot(&slopes[i], &scores[i]) / DRAWS as f64);
            let direction = adam.direction(&in_mean.chain(in_ln_sd).collect::<Vec<_>>());
            let rate = LEARNING_RATE * (1.0 - step as f64 / STEPS as f64);
            for i in 0..size {
                self.mean[i] += 2.0 * rate * self.sd[i] * direction[i];
                self.sd[i] *= (rate * direction[size + i]).exp();
            }
        }
    }

    /// Draws of θ. Before any row they come from the prior itself.
    pub(crate) fn draws(&self, count: usize, seed: Seed) -> Result<Columns> {
        if self.data.is_empty() {
            return self.model.prior.sample(count, &mut seed.rng());
        }
        let mut theta =
            self.model.prior.whole.constrain.values(&self.sample(count, &mut seed.rng()).1, &[]);
        theta.reshape(count, self.model.parameters.len());
        Ok(theta)
    }
}
