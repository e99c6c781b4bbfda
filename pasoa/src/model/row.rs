//! One design, and what was seen there.

use crate::distributions::Reading;

/// One experiment, as checked by `Compiled::row`.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) design: Vec<f64>,
    /// NaN where a value is missing.
    pub(crate) observation: Vec<f64>,
    pub(super) readings: Vec<Reading>,
}

impl Row {
    pub(crate) fn values(&self) -> Vec<f64> {
        [&self.design[..], &self.observation].concat()
    }

    /// Equality in which missing values match.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.values().iter().zip(other.values()).all(|(&a, b)| a == b || (a.is_nan() && b.is_nan()))
    }

    pub(crate) fn are_same(first: &[Self], second: &[Self]) -> bool {
        first.len() == second.len() && first.iter().zip(second).all(|(a, b)| a.is_same(b))
    }

    /// How a scalar of the observation counts.
    pub(crate) fn reading(&self, index: usize) -> Reading {
        self.readings[index]
    }

    /// Whether every value is missing.
    pub(crate) fn is_blank(&self) -> bool {
        self.readings.iter().all(|&reading| reading == Reading::Missing)
    }
}
