//! Models whose likelihood is ordinary Rust, for what the language can't express.

use std::sync::Arc;

use super::{Definition, Domain, Field, Kind, Tracer};
use crate::distributions::Prior;
use crate::error::Result;
use crate::rng::Rng;

/// A likelihood in ordinary Rust. Slices hold the declared scalars in order.
///
/// The design search compares every simulated observation with every prediction, so put the
/// expensive work in `predict` and keep `log_density` cheap.
pub trait Likelihood: Send + Sync {
    /// Whatever the observation's distribution depends on: a solver's output, say.
    fn predict(&self, params: &[f64], design: &[f64]) -> Vec<f64>;

    /// One observation, given a prediction.
    fn simulate(&self, prediction: &[f64], rng: &mut Rng) -> Vec<f64>;

    /// The log density, with every constant. NaN in `observation` is a missing value.
    fn log_density(&self, prediction: &[f64], observation: &[f64]) -> f64;
}

/// Declares a model's scalars, one at a time. See [`Definition::builder`].
#[must_use]
pub struct Builder {
    name: String,
    doc: String,
    tracer: Tracer,
}

impl Definition {
    /// Starts the definition of a model with a [`Likelihood`] of your own.
    /// It gets the whole engine, with a design search that needs no gradients.
    pub fn builder(name: &str, doc: &str) -> Builder {
        Builder { name: name.to_owned(), doc: doc.to_owned(), tracer: Tracer::default() }
    }
}

impl Builder {
    /// Adds a scalar parameter, with the arguments that [`Prior`] lists.
    pub fn parameter(self, name: &str, prior: Prior, arguments: &[f64]) -> Self {
        self.declare(name, prior, arguments, false)
    }

    /// Adds a parameter to learn, as `#[target]` does. The others are then nuisance.
    pub fn target(self, name: &str, prior: Prior, arguments: &[f64]) -> Self {
        self.declare(name, prior, arguments, true)
    }

    fn declare(self, name: &str, prior: Prior, arguments: &[f64], target: bool) -> Self {
        let kind = match prior {
            Prior::Bernoulli => Kind::Boolean,
            Prior::Categorical | Prior::DiscreteUniform => Kind::Integer,
            _ => Kind::Real,
        };
        let field = Field {
            kind,
            target,
            ..Field::of::<f64>(name, "", &format!("{prior:?}({})", list(arguments)))
        };
        let values: Vec<_> = arguments.iter().map(|argument| self.tracer.lift(argument)).collect();
        match prior.arity() {
            Some(count) if count == values.len() => self.tracer.parameter(field, prior, &values),
            Some(count) => self.tracer.fail(format!(
                "the prior of `{name}` takes {count} arguments, not {}",
                values.len()
            )),
            None if prior.is_joint() => {
                self.tracer.fail(format!("`{name}` is a scalar, so it can't be {prior:?}"))
            }
            None => self.tracer.parameter(field, prior, &[self.tracer.array(&values)]),
        };
        self
    }

    /// Adds a scalar design field, with the values that [`Domain`] lists.
    pub fn design(self, name: &str, kind: Kind, domain: Domain, values: &[f64]) -> Self {
        let field =
            Field { kind, ..Field::of::<f64>(name, "", &format!("{domain:?}({})", list(values))) };
        self.tracer.design(
            field,
            domain,
            &values.iter().map(|value| self.tracer.lift(value)).collect::<Vec<_>>(),
        );
        self
    }

    /// Adds a scalar observation.
    pub fn observation(self, name: &str, kind: Kind) -> Self {
        self.tracer
            .declare_observation(Field { kind, ..Field::of::<f64>(name, "", "written by hand") });
        self
    }

    /// Finishes the definition.
    pub fn build(self, likelihood: impl Likelihood + 'static) -> Result<Definition> {
        let own = Arc::new(likelihood);
        let model = self.tracer.finish(&self.name, &self.doc, Vec::new(), Some(own))?;
        Ok(Definition(Arc::new(model)))
    }
}

fn list(values: &[f64]) -> String {
    values.iter().map(|&value| crate::text::exact(value)).collect::<Vec<_>>().join(", ")
}
