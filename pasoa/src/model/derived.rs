//! The derived quantities, and which quantities are targets.

use super::compiled::Compiled;
use super::field::Field;
use crate::backends::Columns;

impl Compiled {
    pub(crate) fn derived_fields(&self) -> &[Field] {
        &self.quantities.fields[self.parameters.fields.len()..]
    }

    /// θ, with a further column for each derived scalar.
    pub(crate) fn with_derived(&self, theta: Columns) -> Columns {
        if self.derived_fields().is_empty() {
            return theta;
        }
        theta.beside(&self.derived.values(&theta, &[]))
    }

    /// The same for one θ.
    pub(crate) fn quantities_at(&self, theta: &[f64]) -> Vec<f64> {
        [theta, &self.derived.at(theta, &[])].concat()
    }

    pub(crate) fn has_derived_target(&self) -> bool {
        self.derived_fields().iter().any(|field| field.target)
    }

    /// Whether designs are about less than all of θ.
    pub(crate) fn has_targets(&self) -> bool {
        self.prior.has_nuisance() || self.has_derived_target()
    }

    /// Whether a field of the quantities is a target or, where there is none, a parameter.
    pub(crate) fn aims_at(&self, field: &Field) -> bool {
        match self.has_targets() {
            true => field.target,
            false => self.parameters.fields.iter().any(|own| own.name == field.name),
        }
    }

    /// The targets' places among the quantities. None if designs are about all of θ.
    pub(crate) fn target_columns(&self) -> Vec<usize> {
        let marked =
            self.quantities.spans().filter(|(field, _)| field.target && self.has_targets());
        marked.flat_map(|(_, span)| span).collect()
    }
}
