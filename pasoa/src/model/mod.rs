//! What a model is to its user, and what it is to the engine.

mod by_hand;
mod curvature;
mod data;
mod joint_prior;
mod language;
mod layout;
mod likelihood;
mod prior_site;
mod record;
mod roles;
mod row_density;
mod scope;
mod space;
mod tracer;
mod validate;

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::graph::Inputs;
use crate::rng::Rng;

pub use by_hand::{Builder, Likelihood};
pub(crate) use curvature::{Curvature, Entry};
pub(crate) use data::{Data, Row};
pub use language::Value;
pub(crate) use layout::Layout;
pub use layout::{Field, Kind};
pub(crate) use likelihood::{Sites, Source};
pub use record::{Element, Record, nested, set_constant, take, unknown_constant};
pub(crate) use roles::{Role, Split};
pub(crate) use scope::Scope;
pub use space::Domain;
pub(crate) use space::{Axis, Space};
pub use tracer::{Constant, Tracer, trace};

/// A prior, a design space and a likelihood.
///
/// [`pasoa_model`](crate::pasoa_model) implements this. To implement it by hand, see
/// [`Definition::builder`]. The provided methods use plain `f64` arithmetic.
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
        Ok(compile(self)?.prior.ln_density(&params.to_values()))
    }

    /// One simulated observation.
    fn simulate(
        &self,
        params: &Self::Params,
        design: &Self::Design,
        rng: &mut Rng,
    ) -> Result<Self::Observation> {
        let noise: Vec<f64> = (0..Self::Observation::LEN).map(|_| rng.normal()).collect();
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
        let values = compile(self)?.simulate(&params.to_values(), &design.to_values(), noise)?;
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
        let row = model.row(design.to_values(), observation.to_values())?;
        model.ln_likelihood(&params.to_values(), &row)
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
    let row = model.row(design.to_values(), observation.to_values())?;
    Ok(R::from_values(&model.gradient(inputs, &params.to_values(), &row)?))
}

/// A model's definition, checked against its types.
pub(crate) fn compile<M: Model + ?Sized>(model: &M) -> Result<Arc<Compiled>> {
    let Definition(compiled) = model.definition()?;
    let sizes = [
        ("Params", M::Params::LEN, &compiled.parameters),
        ("Design", M::Design::LEN, &compiled.designs),
        ("Observation", M::Observation::LEN, &compiled.observations),
    ];
    match sizes.iter().find(|(_, len, layout)| *len != layout.len()) {
        Some((name, len, layout)) => Err(Error::Model(format!(
            "the model's {name} type holds {len} numbers, but its definition declares {}",
            layout.len()
        ))),
        None => Ok(compiled),
    }
}

/// A model in the engine's form. Clones are cheap.
#[derive(Clone)]
pub struct Definition(Arc<Compiled>);

impl std::fmt::Debug for Definition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Definition").field("name", &self.0.name).finish_non_exhaustive()
    }
}

/// All that the engine knows of a model. Parameters, designs and observations are flat `f64`s here.
pub(crate) struct Compiled {
    pub(crate) name: String,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub(crate) doc: String,
    pub(crate) constants: Vec<Constant>,
    pub(crate) parameters: Layout,
    pub(crate) designs: Layout,
    pub(crate) observations: Layout,
    pub(crate) prior: joint_prior::JointPrior,
    pub(crate) space: Space,
    pub(crate) source: Source,
    /// The same model with twice the steps in every `rk4`, if it has any.
    pub(crate) finer: Option<Arc<Self>>,
}

#[cfg(feature = "cli")]
impl Compiled {
    /// A notebook's columns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        self.designs.names.iter().chain(&self.observations.names).map(String::as_str)
    }

    /// What `describe --json` prints.
    pub(crate) fn describe(&self) -> serde_json::Value {
        serde_json::json!({
            "name": self.name,
            "doc": self.doc,
            "constants": self.constants,
            "parameters": self.parameters.fields,
            "designs": self.designs.fields,
            "requirements": self.space.requirements,
            "cost": self.space.cost,
            "observations": self.observations.fields,
            "csv_header": self.columns().collect::<Vec<_>>().join(","),
        })
    }
}
