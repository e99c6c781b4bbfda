//! Where the outcomes of new designs are simulated from.

use crate::backends::Columns;
use crate::model::{Compiled, Row, State};

pub(crate) struct Outset<'a> {
    pub(crate) model: &'a Compiled,
    /// Those that the belief has taken in.
    pub(crate) rows: &'a [Row],
    /// Before the `pending` designs.
    pub(crate) state: State,
    /// Designs that are still running, one after another.
    pub(crate) pending: Vec<f64>,
}

impl Outset<'_> {
    /// θ, with its hidden state.
    pub(super) fn carry(&self, theta: Columns) -> Columns {
        self.model.carry(&self.state, theta)
    }

    pub(crate) fn pending_count(&self) -> usize {
        self.pending.len() / self.model.designs.len()
    }
}
