//! Every kind of warning, and its wording.

use std::fmt::{self, Display};
use std::path::Path;

use serde::Serialize;
use serde::ser::SerializeStruct;

/// Something that the user should know. Its text says what to do about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The particles may not represent the posterior.
    Doubt(String),
    /// An observation is very unlikely under the model.
    Surprise(String),
    /// Distribution arguments were NaN or invalid for some parameters.
    Undefined(String),
    /// An observation has missing values.
    Missing(String),
    /// No estimator could measure a design's information well.
    Saturated(String),
    /// The posterior is pressed against a bound of a prior, or lies far into its tail.
    Prior(String),
    /// An `rk4` has too few steps.
    Steps(String),
    /// Another program has changed the notebook, which has been read again.
    Changed(String),
    /// A line or a cell of the notebook may not have been read as it was meant.
    Notebook(String),
}

impl Warning {
    fn parts(&self) -> (&'static str, &str) {
        match self {
            Self::Doubt(text) => ("doubt", text),
            Self::Surprise(text) => ("surprise", text),
            Self::Undefined(text) => ("undefined", text),
            Self::Missing(text) => ("missing", text),
            Self::Saturated(text) => ("saturated", text),
            Self::Prior(text) => ("prior", text),
            Self::Steps(text) => ("steps", text),
            Self::Changed(text) => ("changed", text),
            Self::Notebook(text) => ("notebook", text),
        }
    }
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.parts().1)
    }
}

/// A warning is written as its text.
impl Serialize for Warning {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A warning, with what it is about.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WarningDetail {
    /// Its kind and its text.
    pub warning: Warning,
    /// The row in question, from 1.
    pub row: Option<usize>,
    /// The scalar parameter in question, named as in [`Marginal`](crate::Marginal).
    pub parameter: Option<String>,
}

/// It is written as its `kind`, `row`, `parameter` and `text`.
impl Serialize for WarningDetail {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, text) = self.warning.parts();
        let mut object = serializer.serialize_struct("WarningDetail", 4)?;
        object.serialize_field("kind", kind)?;
        object.serialize_field("row", &self.row)?;
        object.serialize_field("parameter", &self.parameter)?;
        object.serialize_field("text", text)?;
        object.end()
    }
}

/// The warnings alone.
pub(crate) fn plain(details: &[WarningDetail]) -> Vec<Warning> {
    details.iter().map(|detail| detail.warning.clone()).collect()
}

/// What to do about an `rk4` that is too coarse.
pub(crate) const MORE_STEPS: &str =
    "raise the `steps` of the model's `rk4` until doubling them changes nothing";

impl WarningDetail {
    fn new(kind: fn(String) -> Warning, row: Option<usize>, text: String) -> Self {
        let prefix = row.map(|row| format!("row {row}: ")).unwrap_or_default();
        Self { warning: kind(prefix + &text), row, parameter: None }
    }

    pub(crate) fn doubt(row: usize, reason: impl Display) -> Self {
        let text = format!(
            "the posterior is in doubt, since {reason}; run again with the thorough preset or more particles, and see whether two seeds agree"
        );
        Self::new(Warning::Doubt, Some(row), text)
    }

    pub(crate) fn improper(row: usize, parameter: &str, least: &str) -> Self {
        let text = format!(
            "the model can fit the rows so far exactly, so nothing keeps `{parameter}` from shrinking without end, and the posterior is improper; until a row shows some noise, the figures and designs take `{parameter}` to be at least about {least}; go on measuring, or give it a prior that keeps it above 0"
        );
        Self { parameter: Some(parameter.to_owned()), ..Self::new(Warning::Doubt, Some(row), text) }
    }

    pub(crate) fn surprise(row: usize, what: &str) -> Self {
        let text = format!(
            "{what} is very surprising under the model and the other rows; check it for a slip, and if it is right, question the prior and the noise"
        );
        Self::new(Warning::Surprise, Some(row), text)
    }

    pub(crate) fn undefined(row: Option<usize>, count: usize, fault: &str) -> Self {
        let text = format!(
            "{count} evaluations had invalid arguments and were counted as impossible; for one, {fault}; mend the model or narrow its prior"
        );
        Self::new(Warning::Undefined, row, text)
    }

    /// The values that are `left_out` were recorded, but depend on one that is missing or pending.
    pub(crate) fn missing(row: usize, names: &[&str], left_out: &[&str]) -> Self {
        let mut parts = Vec::new();
        if !names.is_empty() {
            parts.push(format!("no value for {}; it counts as not measured", names.join(", ")));
        }
        let (depend, count) = match left_out.len() {
            1 => ("depends", "it is kept but counts"),
            _ => ("depend", "they are kept but count"),
        };
        if !left_out.is_empty() {
            let names = left_out.join(", ");
            parts.push(format!(
                "{names} {depend} on a value that the row lacks, so {count} as missing too"
            ));
        }
        let text = parts.join("; ");
        Self::new(Warning::Missing, Some(row), text)
    }

    pub(crate) fn saturated(contrastive: usize) -> Self {
        let text = format!(
            "this design is more informative than {contrastive} contrastive draws can measure, so the figure is too low"
        );
        Self::new(Warning::Saturated, None, text)
    }

    pub(crate) fn rough() -> Self {
        let text = "this design is too informative for contrastive draws, and its posterior is too far from normal for the Laplace approximation, so the figure is rough";
        Self::new(Warning::Saturated, None, text.to_owned())
    }

    /// The same warning, about a design that the search has chosen.
    pub(crate) fn about_suggestion(mut self) -> Self {
        if let Warning::Saturated(text) = &mut self.warning {
            text.push_str("; no estimator tells such designs apart, so the design itself may be poor; ask for fewer designs at a time, or start with a rougher measurement");
        }
        self
    }

    pub(crate) fn pressed(parameter: &str, prior: &str, bound: &str) -> Self {
        let text = format!(
            "`{parameter}` is pressed against the bound {bound} of its prior, {prior}, and the data point beyond it, so its interval is too narrow; widen the prior, or check the data's units"
        );
        Self { parameter: Some(parameter.to_owned()), ..Self::new(Warning::Prior, None, text) }
    }

    pub(crate) fn remote(parameter: &str, prior: &str, median: &str) -> Self {
        let text = format!(
            "`{parameter}` is near {median}, far into the tail of its prior, {prior}, which may be holding it back; widen the prior, or check the data's units"
        );
        Self { parameter: Some(parameter.to_owned()), ..Self::new(Warning::Prior, None, text) }
    }

    pub(crate) fn changed(path: &Path, before: usize, now: usize) -> Self {
        let text = format!(
            "{} was changed by another program and has been read again; it had {before} rows and now has {now}",
            path.display()
        );
        Self::new(Warning::Changed, None, text)
    }

    pub(crate) fn notebook(place: &str, remark: impl Display) -> Self {
        Self::new(Warning::Notebook, None, format!("{place}: {remark}"))
    }

    pub(crate) fn steps(row: usize, example: &str) -> Self {
        let text = format!(
            "`rk4` gives another likelihood with twice the steps, as at {example}, so the posterior is not the model's; {MORE_STEPS}"
        );
        Self::new(Warning::Steps, Some(row), text)
    }
}
