//! A model in the engine's form.

use std::sync::Arc;

use serde::Serialize;

use super::dynamics::Dynamics;
use super::field::Field;
use super::joint_prior::JointPrior;
use super::layout::Layout;
use super::likelihood::Source;
use super::row_density::RowDensities;
use super::space::Space;
use super::ties::Ties;
use crate::backends::Function;
use crate::text;

/// A model in the engine's form. Clones are cheap.
#[derive(Clone)]
pub struct Definition(pub(super) Arc<Compiled>);

impl Definition {
    /// The name of each scalar parameter, in order: `rate`, `sources[1][0]`.
    pub fn parameter_names(&self) -> &[String] {
        &self.0.parameters.names
    }

    /// The name of each scalar of a design, in order.
    pub fn design_names(&self) -> &[String] {
        &self.0.designs.names
    }

    /// The name of each scalar of an observation, in order.
    pub fn observation_names(&self) -> &[String] {
        &self.0.observations.names
    }
}

impl std::fmt::Debug for Definition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Definition").field("name", &self.0.name).finish_non_exhaustive()
    }
}

/// A model constant and its present value.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Constant {
    pub(crate) name: String,
    pub(crate) doc: String,
    pub(crate) value: serde_json::Value,
}

/// All that the engine knows of a model. Parameters, designs and observations are flat `f64`s here.
pub(crate) struct Compiled {
    pub(crate) name: String,
    pub(crate) doc: String,
    pub(crate) constants: Vec<Constant>,
    pub(crate) parameters: Layout,
    /// The parameters and then the derived quantities: all that is reported.
    pub(crate) quantities: Layout,
    /// From θ to the derived quantities.
    pub(super) derived: Function,
    pub(crate) designs: Layout,
    /// The choices that are made afresh for each row, and summed out.
    pub(crate) unobserved: Vec<Field>,
    pub(crate) observations: Layout,
    pub(crate) prior: JointPrior,
    pub(crate) space: Space,
    pub(crate) source: Source,
    pub(crate) dynamics: Arc<Dynamics>,
    pub(crate) ties: Ties,
    pub(super) densities: RowDensities,
    /// The same model with twice the steps in every `rk4`, if it has any.
    pub(crate) finer: Option<Arc<Self>>,
}

impl Compiled {
    /// The fields of a row.
    pub(crate) fn row_fields(&self) -> impl Iterator<Item = &Field> {
        self.designs.fields.iter().chain(&self.observations.fields)
    }

    /// The field of each scalar of a row.
    pub(crate) fn row_scalars(&self) -> impl Iterator<Item = &Field> {
        self.designs.scalars().chain(self.observations.scalars())
    }

    /// The first line of a new notebook.
    pub(crate) fn csv_header(&self) -> String {
        text::csv_line(self.row_fields().flat_map(|field| field.names_under(field.heading())))
    }

    /// The name of each scalar of a row.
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
            "derived": self.derived_fields(),
            "state": self.dynamics.parts,
            "designs": self.designs.fields,
            "requirements": self.space.requirements,
            "cost": self.space.cost,
            "unobserved": self.unobserved,
            "observations": self.observations.fields,
            "csv_header": self.csv_header(),
        })
    }
}
