//! The names of a field's values.

use super::field::Field;
use crate::error::{Error, Result};
use crate::model::space::axis::Axis;
use crate::text::quoted;

/// Listing more values than this would be of no use, since no model has so many labels.
const MOST_LISTED: usize = 10_000;

/// The values that one scalar can take.
pub(crate) struct Values {
    count: f64,
    lowest: Vec<f64>,
}

impl Values {
    pub(crate) fn between([low, high]: [f64; 2]) -> Self {
        Self::listed(high - low + 1.0, |index| low + index as f64)
    }

    pub(crate) fn of(axis: &Axis) -> Self {
        Self::listed(axis.count(), |index| axis.nth(index))
    }

    fn listed(count: f64, nth: impl Fn(usize) -> f64) -> Self {
        Self { count, lowest: (0..MOST_LISTED.min(count as usize)).map(nth).collect() }
    }
}

impl Field {
    /// Pairs its labels with the `values` of its scalars, which are `None` where nothing fixes them.
    pub(crate) fn labelled(mut self, values: impl Iterator<Item = Option<Values>>) -> Result<Self> {
        let Self { name, labels, label_values, .. } = &mut self;
        if labels.is_empty() {
            return Ok(self);
        }
        for values in values {
            let Values { count, lowest } = values.ok_or_else(|| {
                Error::Model(format!(
                    "`{name}` has labels, so constants must fix the values that it can take"
                ))
            })?;
            if count != labels.len() as f64 {
                return Err(Error::Model(format!(
                    "`{name}` has {count} values but {} labels; give one label for each value, lowest first",
                    labels.len()
                )));
            }
            if !label_values.is_empty() && *label_values != lowest {
                return Err(Error::Model(format!(
                    "`{name}` has labels, so its elements must have the same values"
                )));
            }
            *label_values = lowest;
        }
        Ok(self)
    }

    pub(crate) fn label_of(&self, value: f64) -> Option<&str> {
        Some(&self.labels[self.label_values.iter().position(|&own| own == value)?])
    }

    /// The value with this label, in any letter case. A label that is a number may be written in any way.
    pub(crate) fn value_of(&self, text: &str) -> Option<f64> {
        let number = text.parse::<f64>().ok();
        let matches = |label: &String| {
            label.to_lowercase() == text.to_lowercase()
                || (number.is_some() && label.parse().ok() == number)
        };
        self.labels.iter().position(matches).map(|place| self.label_values[place])
    }

    /// Whether a number may stand for itself. It can't where labels are numbers too.
    pub(crate) fn takes_bare(&self, value: f64) -> bool {
        self.admits(value)
            && !self.labels.iter().any(|label| label.parse::<f64>().is_ok_and(f64::is_finite))
    }

    /// Whether one of its scalars can hold this.
    pub(crate) fn admits(&self, value: f64) -> bool {
        self.kind.admits(value) && (self.labels.is_empty() || self.label_values.contains(&value))
    }

    /// What one of its scalars must be.
    pub(crate) fn expected_scalar(&self) -> String {
        match &self.labels[..] {
            [] => self.kind.expected().to_owned(),
            labels => format!(
                "one of {}",
                labels.iter().map(|label| quoted(label)).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}
