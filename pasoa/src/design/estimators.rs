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
}

impl Estimators {
    pub(crate) fn new(model: &Compiled, batch: usize, settings: &Settings) -> Self {
        let direct = || Direct::new(model, batch, settings.backend);
        Self {
            bound: Bound::new(model, batch, settings.backend),
            direct: settings.screens().then(direct).flatten(),
            table: Table::default(),
        }
    }

    pub(crate) fn batch(&self) -> usize {
        self.bound.batch
    }
}
