//! One design, and what was seen there.

use crate::distributions::Reading;
use crate::graph::Expr;
use crate::model::state::current::State;

/// An observation that is still running. It is a NaN, so whatever does not look for it takes it as missing.
pub const PENDING: f64 = f64::from_bits(0x7FF8_0000_0000_003F);
/// How it is written.
pub(crate) const PENDING_MARK: &str = "?";

pub(crate) fn is_pending(value: f64) -> bool {
    value.to_bits() == PENDING.to_bits()
}

/// One experiment, as checked by `Compiled::row`.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) design: Vec<f64>,
    /// NaN where a value is missing.
    pub(crate) observation: Vec<f64>,
    pub(crate) readings: Vec<Reading>,
    pub(crate) summed: Vec<Summed>,
    /// The one that it was run in, once `Compiled::placed` has said so.
    pub(crate) state: State,
}

/// A missing scalar that later ones depend on. The density is summed over its values from 0 up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Summed {
    pub(crate) place: usize,
    pub(crate) count: usize,
}

/// A row's observation in some graph, and how each scalar counts.
#[derive(Clone, Copy)]
pub(crate) struct Seen<'a, 'g> {
    pub(crate) values: &'a [Expr<'g>],
    pub(crate) readings: &'a [Reading],
    pub(crate) summed: &'a [Summed],
}

impl Row {
    /// `values` stand for its observation.
    pub(crate) fn seen<'a, 'g>(&'a self, values: &'a [Expr<'g>]) -> Seen<'a, 'g> {
        Seen { values, readings: &self.readings, summed: &self.summed }
    }

    /// The scalars that have a value, but count as missing since they depend on one that is.
    pub(crate) fn left_out(&self) -> impl Iterator<Item = usize> {
        let is_left_out = |&place: &usize| {
            self.readings[place] == Reading::Missing && !self.observation[place].is_nan()
        };
        (0..self.readings.len()).filter(is_left_out)
    }

    /// Whether its density is a sum over missing values.
    pub(crate) fn has_sums(&self) -> bool {
        !self.summed.is_empty()
    }

    pub(crate) fn values(&self) -> Vec<f64> {
        [&self.design[..], &self.observation].concat()
    }

    /// The design and the known state.
    pub(crate) fn setting(&self) -> Vec<f64> {
        self.state.setting(&self.design)
    }

    /// The setting and the observation.
    pub(crate) fn inputs(&self) -> Vec<f64> {
        [&self.design[..], &self.state.known, &self.observation].concat()
    }

    /// Equality in which missing values match, and so do pending ones.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let matches = |(&a, b): (&f64, f64)| {
            a == b || (a.is_nan() && b.is_nan() && is_pending(a) == is_pending(b))
        };
        self.values().iter().zip(other.values()).all(matches)
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.observation.iter().any(|&y| is_pending(y))
    }

    /// This row's observation with the `result` filled in, if that is what it is waiting for.
    pub(crate) fn filled_by(&self, result: &Self) -> Option<Vec<f64>> {
        let pairs = || self.observation.iter().copied().zip(result.observation.iter().copied());
        let settles = pairs().any(|(old, new)| is_pending(old) && !is_pending(new));
        let agrees = pairs().all(|(old, new)| old.is_nan() || new.is_nan() || old == new);
        let merged =
            |(old, new): (f64, f64)| if is_pending(old) || !new.is_nan() { new } else { old };
        (self.design == result.design && settles && agrees).then(|| pairs().map(merged).collect())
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
