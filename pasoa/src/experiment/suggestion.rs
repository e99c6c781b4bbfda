//! The answer to "what next?".

use super::stop::Stop;
use crate::design::Estimator;
use crate::warning::{Warning, WarningDetail};

/// The design to run next.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Suggestion<D> {
    /// The design, or the designs of a batch.
    pub design: D,
    /// The places in the batch, from 0, of the designs that are there to show a wrong model.
    pub guards: Vec<usize>,
    /// A quick estimate of its expected information gain, in nats.
    pub eig: f64,
    /// That estimate's standard error, as in [`Eig`](crate::Eig).
    pub standard_error: f64,
    /// Where it comes from.
    pub estimator: Estimator,
    /// Its cost: 1 for each design, if the model has no `cost`.
    pub cost: f64,
    /// Why the experiment is over, if a rule of [`Stopping`](crate::Stopping) says that it is.
    pub stop: Option<Stop>,
    /// What deserves attention. It includes any doubt about the posterior and, beside a reason to
    /// stop, any model or prior that is at odds with the rows.
    pub warnings: Vec<Warning>,
    /// The same warnings, with their kinds, rows and parameters.
    pub warning_details: Vec<WarningDetail>,
}

impl<D> Suggestion<D> {
    pub(crate) fn map<T>(self, convert: impl FnOnce(D) -> T) -> Suggestion<T> {
        let Self {
            design,
            guards,
            eig,
            standard_error,
            estimator,
            cost,
            stop,
            warnings,
            warning_details,
        } = self;
        Suggestion {
            design: convert(design),
            guards,
            eig,
            standard_error,
            estimator,
            cost,
            stop,
            warnings,
            warning_details,
        }
    }
}
