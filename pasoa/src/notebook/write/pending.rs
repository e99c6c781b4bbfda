//! Matches new results with the rows that are waiting for them.

use crate::error::Result;
use crate::experiment::Engine;
use crate::model::Row;

/// A pending row that got its result.
#[derive(Clone)]
pub(crate) struct Fill {
    pub(crate) index: usize,
    /// As it was before.
    pub(crate) pending: Row,
    /// How many rows there were then.
    pub(crate) rows: usize,
}

impl Fill {
    pub(crate) fn taken_back(&self, rows: &[Row]) -> Vec<Row> {
        let mut rows = rows.to_vec();
        rows[self.index] = self.pending.clone();
        rows
    }
}

/// An experiment's rows, once some more have been told.
pub(crate) struct Merged {
    pub(crate) rows: Vec<Row>,
    /// Where each of the told ones went.
    pub(crate) places: Vec<usize>,
    pub(crate) fills: Vec<Fill>,
}

impl Merged {
    /// Each fills in the earliest of the engine's rows that waits for it, or else goes last. Rows
    /// that are told together never fill each other in, as those of a file don't.
    pub(crate) fn new(engine: &Engine, told: &[Row]) -> Result<Self> {
        let mut merged = Self { rows: engine.rows.clone(), places: Vec::new(), fills: Vec::new() };
        for result in told {
            let rows = merged.rows.len();
            let waiting = merged
                .rows
                .iter()
                .take(engine.rows.len())
                .enumerate()
                .find_map(|(index, row)| Some((index, row.filled_by(result)?)));
            let Some((index, observation)) = waiting else {
                merged.rows.push(result.clone());
                merged.places.push(rows);
                continue;
            };
            let filled = engine.model.row(result.design.clone(), observation)?;
            let pending = std::mem::replace(&mut merged.rows[index], filled);
            merged.fills.push(Fill { index, pending, rows });
            merged.places.push(index);
        }
        Ok(merged)
    }
}
