//! What a model is to its user: its own types, with methods on them.

use std::sync::Arc;

use super::constants::unknown_constant;
use super::record::Record;
use crate::error::{Error, Result};
use crate::graph::Inputs;
use crate::model::compiled::{Compiled, Definition};
use crate::model::data::row::Row;
use crate::rng::Rng;
use crate::threads::caught;

/// A prior, a design space and a likelihood.
///
/// [`pasoa_model`](crate::pasoa_model) implements this. To implement it by hand, see
/// [`Definition::builder`]. The provided methods use plain `f64` arithmetic. For a model with a
/// state, they are about the first row.
pub trait Model {
    /// What is unknown.
    type Params: Record;
    /// What the experimenter chooses.
    type Design: Record;
    /// What is measured. NaN in a real field is a missing value.
    type Observation: Record;

    /// The model with its present constants, in the engine's form.
    fn definition(&self) -> Result<Definition>;

    /// Sets a constant from JSON text, as `--set NAME=VALUE` does.
    fn set_constant(&mut self, name: &str, _value: &str) -> Result<()> {
        unknown_constant(name, &[])
    }

    /// One draw from the prior.
    fn sample_prior(&self, rng: &mut Rng) -> Result<Self::Params> {
        Ok(Record::from_values(&compile(self)?.prior.sample(1, rng)?.lane(0)))
    }

    /// The log prior density, which is -∞ outside the support.
    fn log_prior(&self, params: &Self::Params) -> Result<f64> {
        let model = compile(self)?;
        Ok(model.prior.ln_density(&model.parameters.values(params)?))
    }

    /// One simulated observation.
    fn simulate(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        rng: &mut Rng,
    ) -> Result<Self::Observation> {
        let noise = compile(self)?.noise(rng);
        self.simulate_from_noise(params, design, &noise)
    }

    /// The reparametrised sampler. `noise` holds one standard normal number ε for each scalar
    /// observation, which becomes that observation's quantile at Φ(ε).
    fn simulate_from_noise(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        noise: &[f64],
    ) -> Result<Self::Observation> {
        let model = compile(self)?;
        let values = model.simulate_in(
            &model.first_state(),
            &model.parameters.values(params)?,
            &model.designs.values(design)?,
            noise,
        )?;
        Ok(Record::from_values(&values))
    }

    /// ln p(observation | params, design), with every normalising constant.
    fn log_likelihood(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        observation: &Self::Observation,
    ) -> Result<f64> {
        let model = compile(self)?;
        let row = first_row(&model, design, observation)?;
        model.ln_likelihood(&model.parameters.values(params)?, &row)
    }

    /// The gradient of the log likelihood in the design. Discrete fields are 0.
    fn design_gradient(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        observation: &Self::Observation,
    ) -> Result<Self::Design> {
        gradient(self, Inputs::Shared, params, design, observation)
    }

    /// The gradient of the log likelihood in the parameters. Discrete fields are 0.
    fn parameter_gradient(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        observation: &Self::Observation,
    ) -> Result<Self::Params> {
        gradient(self, Inputs::Lanes, params, design, observation)
    }
}

fn gradient<M: Model + ?Sized, R: Record>(
    model: &M,
    inputs: Inputs,
    params: &M::Params,
    design: &M::Design,
    observation: &M::Observation,
) -> Result<R> {
    let model = compile(model)?;
    let row = first_row(&model, design, observation)?;
    let theta = model.parameters.values(params)?;
    Ok(R::from_values(&caught(|| model.gradient(inputs, &theta, &row))?))
}

/// Each constant is a name, and its value as JSON text.
pub(crate) fn with_constants<M: Model>(mut model: M, constants: &[(String, String)]) -> Result<M> {
    constants.iter().try_for_each(|(name, value)| model.set_constant(name, value))?;
    Ok(model)
}

/// A model's definition, checked against its types.
pub(crate) fn compile<M: Model + ?Sized>(model: &M) -> Result<Arc<Compiled>> {
    let Definition(compiled) = model.definition()?;
    let sizes = [
        ("Params", M::Params::LEN, &compiled.parameters),
        ("Design", M::Design::LEN, &compiled.designs),
        ("Observation", M::Observation::LEN, &compiled.observations),
    ];
    match sizes.iter().find(|(_, len, layout)| ![0, layout.len()].contains(len)) {
        Some((name, len, layout)) => Err(Error::Model(format!(
            "the model's {name} type holds {len} numbers, but its definition declares {}",
            layout.len()
        ))),
        None => Ok(compiled),
    }
}

pub(crate) fn first_row(
    model: &Compiled,
    design: &impl Record,
    observation: &impl Record,
) -> Result<Row> {
    model.placed(&model.first_state(), typed_row(model, design, observation)?)
}

pub(crate) fn typed_row(
    model: &Compiled,
    design: &impl Record,
    observation: &impl Record,
) -> Result<Row> {
    model.row(model.designs.values(design)?, model.observations.values(observation)?)
}
