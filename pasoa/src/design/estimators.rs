//! The ways to estimate the information of a batch of one size.

use super::bound::Bound;
use super::direct::{Direct, Table};
use crate::model::Compiled;
use crate::settings::Settings;

pub(crate) struct Estimators {
    /// It serves every model, and gives the gradients.
    pub(super) bound: Bound,
    pub(super) direct: Option<Direct>,
    pub(super) table: Table,
    /// For one design of a batch that has no direct sum of its own.
    pub(super) single: Option<Box<Self>>,
}

impl Estimators {
    pub(crate) fn new(model: &Compiled, batch: usize, settings: &Settings) -> Self {
        let direct =
            settings.screens().then(|| Direct::new(model, batch, settings.backend)).flatten();
        let single =
            (batch > 1 && direct.is_none()).then(|| Box::new(Self::new(model, 1, settings)));
        let bound = Bound::new(model, batch, settings.backend);
        Self { bound, direct, table: Table::default(), single }
    }

    pub(crate) fn batch(&self) -> usize {
        self.bound.batch
    }
}
