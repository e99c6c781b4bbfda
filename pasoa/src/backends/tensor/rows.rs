//! Rows of shared inputs, on a device.

use std::ops::Range;

use super::device::Device;
use super::grid::Grid;
use super::matrix::Way;

pub(crate) struct Rows {
    /// One for each input.
    columns: Vec<Grid>,
    pub(super) count: usize,
}

impl Rows {
    pub(crate) fn one(inputs: &[f64]) -> Self {
        Self { columns: inputs.iter().copied().map(Grid::Number).collect(), count: 1 }
    }

    /// Several tables in one transfer. Each has its rows one after another, and their width.
    pub(crate) fn upload(device: &Device, tables: &[(&[f64], usize)]) -> Vec<Self> {
        let count =
            |&(values, width): &(&[f64], usize)| values.len().checked_div(width).unwrap_or(1);
        let columns = tables.iter().flat_map(|table @ &(values, width)| {
            (0..width).map(move |place| {
                let column: Vec<f64> = values.iter().skip(place).step_by(width).copied().collect();
                (column, Way::Down.shape(count(table)))
            })
        });
        let mut columns = device.upload(&columns.collect::<Vec<_>>()).into_iter();
        let rows = |table: &(&[f64], usize)| Self {
            columns: columns.by_ref().take(table.1).collect(),
            count: count(table),
        };
        tables.iter().map(rows).collect()
    }

    pub(crate) fn columns(&self) -> &[Grid] {
        &self.columns
    }

    pub(super) fn slice(&self, range: &Range<usize>) -> Vec<Grid> {
        self.columns.iter().map(|column| column.slice(Way::Down, range.clone())).collect()
    }
}
