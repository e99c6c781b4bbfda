//! A matrix with one lane per draw and one aligned column per quantity.

use std::borrow::Borrow;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::slices;

/// Lanes in a [`Chunk`].
pub(crate) const CHUNK: usize = 32;

/// The unit of vector work, aligned to a cache line.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Chunk(pub(super) [f64; CHUNK]);

/// Each column is padded to whole chunks. The padding holds arbitrary numbers.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(into = "Vec<Vec<f64>>", from = "Vec<Vec<f64>>")]
pub(crate) struct Columns {
    len: usize,
    width: usize,
    data: Vec<Chunk>,
}

impl Columns {
    /// Zeros, in `width` columns of `len` lanes.
    pub(crate) fn new(len: usize, width: usize) -> Self {
        let mut columns = Self::default();
        columns.reshape(len, width);
        columns
    }

    pub(crate) fn from_fn(
        len: usize,
        width: usize,
        mut at: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut columns = Self::new(len, width);
        for column in 0..width {
            for (lane, value) in columns[column].iter_mut().enumerate() {
                *value = at(lane, column);
            }
        }
        columns
    }

    /// A single lane.
    pub(crate) fn one(values: &[f64]) -> Self {
        Self::from_fn(1, values.len(), |_, column| values[column])
    }

    /// The lanes of all `parts`, in order.
    pub(crate) fn concat(parts: &[impl Borrow<Self>]) -> Self {
        let parts = || parts.iter().map(Borrow::<Self>::borrow);
        let width = parts().next().map_or(0, Self::width);
        let mut all = Self::new(parts().map(Self::len).sum(), width);
        let mut start = 0;
        for part in parts() {
            for column in 0..width {
                all[column][start..start + part.len].copy_from_slice(&part[column]);
            }
            start += part.len;
        }
        all
    }

    /// These columns, and then those of `other`.
    pub(crate) fn beside(&self, other: &Self) -> Self {
        let mut both = Self::new(self.len, self.width + other.width);
        (0..self.width).for_each(|column| both[column].copy_from_slice(&self[column]));
        (0..other.width)
            .for_each(|column| both[self.width + column].copy_from_slice(&other[column]));
        both
    }

    /// Changes the shape and keeps the allocation. The contents become arbitrary.
    pub(crate) fn reshape(&mut self, len: usize, width: usize) {
        self.len = len;
        self.width = width;
        let chunks = len.div_ceil(CHUNK) * width;
        if self.data.len() < chunks {
            self.data.resize(chunks, Chunk::zeroed());
        }
    }

    pub(crate) fn fill(&mut self, value: f64) {
        let used = self.len.div_ceil(CHUNK) * self.width;
        self.data[..used].fill(Chunk([value; CHUNK]));
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn lane(&self, lane: usize) -> Vec<f64> {
        (0..self.width).map(|column| self[column][lane]).collect()
    }

    /// Takes one `lane` from the `other` columns.
    pub(crate) fn copy_lane(&mut self, lane: usize, other: &Self) {
        (0..self.width).for_each(|column| self[column][lane] = other[column][lane]);
    }

    /// Makes one `lane` NaN. No solver or function from outside is run for such a lane.
    pub(crate) fn blank_lane(&mut self, lane: usize) {
        (0..self.width).for_each(|column| self[column][lane] = f64::NAN);
    }

    /// Takes the `other` columns in the lanes whose margin is above 0.
    pub(crate) fn replace_where_positive(&mut self, other: &Self, margins: &[f64]) {
        for column in 0..self.width {
            slices::replace_where_positive(&mut self[column], &other[column], margins);
        }
    }

    /// A copy of these neighbouring `lanes`.
    pub(crate) fn slice(&self, lanes: std::ops::Range<usize>) -> Self {
        let mut part = Self::new(lanes.len(), self.width);
        (0..self.width)
            .for_each(|column| part[column].copy_from_slice(&self[column][lanes.clone()]));
        part
    }

    /// Runs of `run` lanes, each as its part of every column, for threads to share out.
    pub(crate) fn runs_mut(&mut self, run: usize) -> Vec<Vec<&mut [f64]>> {
        let len = self.len;
        let columns = self.data.chunks_mut(len.div_ceil(CHUNK).max(1)).take(self.width);
        let mut columns: Vec<_> =
            columns.map(|chunks| bytemuck::cast_slice_mut(chunks)[..len].chunks_mut(run)).collect();
        (0..len.div_ceil(run))
            .map(|_| columns.iter_mut().filter_map(Iterator::next).collect())
            .collect()
    }

    /// The first `width` columns.
    pub(crate) fn first(&self, width: usize) -> Self {
        let data = self.data[..self.len.div_ceil(CHUNK) * width].to_vec();
        Self { len: self.len, width, data }
    }

    /// These columns, in this order.
    pub(crate) fn columns(&self, columns: &[usize]) -> Self {
        let mut chosen = Self::new(self.len, columns.len());
        for (place, &column) in columns.iter().enumerate() {
            chosen[place].copy_from_slice(&self[column]);
        }
        chosen
    }

    pub(crate) fn select(&self, lanes: &[usize]) -> Self {
        let mut selected = Self::default();
        self.select_into(lanes, &mut selected);
        selected
    }

    pub(crate) fn select_into(&self, lanes: &[usize], out: &mut Self) {
        out.reshape(lanes.len(), self.width);
        for column in 0..self.width {
            let source = &self[column];
            for (value, &lane) in out[column].iter_mut().zip(lanes) {
                *value = source[lane];
            }
        }
    }

    #[inline(always)]
    pub(super) fn chunks(&self, column: usize) -> &[Chunk] {
        let stride = self.len.div_ceil(CHUNK);
        &self.data[column * stride..][..stride]
    }

    #[inline(always)]
    pub(super) fn chunks_mut(&mut self, column: usize) -> &mut [Chunk] {
        let stride = self.len.div_ceil(CHUNK);
        &mut self.data[column * stride..][..stride]
    }

    /// Two columns with their padding. The first comes before the second.
    pub(crate) fn pair_mut(&mut self, first: usize, second: usize) -> [&mut [f64]; 2] {
        let stride = self.len.div_ceil(CHUNK);
        let (before, after) = self.data.split_at_mut(second * stride);
        [&mut before[first * stride..][..stride], &mut after[..stride]]
            .map(bytemuck::cast_slice_mut)
    }

    /// Every column with its padding, one after another.
    pub(super) fn padded_all_mut(&mut self) -> &mut [f64] {
        let used = self.len.div_ceil(CHUNK) * self.width;
        bytemuck::cast_slice_mut(&mut self.data[..used])
    }

    /// A column with its padding.
    #[inline(always)]
    pub(crate) fn padded(&self, column: usize) -> &[f64] {
        bytemuck::cast_slice(self.chunks(column))
    }

    #[inline(always)]
    pub(crate) fn padded_mut(&mut self, column: usize) -> &mut [f64] {
        bytemuck::cast_slice_mut(self.chunks_mut(column))
    }
}

impl Clone for Columns {
    /// It leaves behind the memory that has been kept from larger shapes.
    fn clone(&self) -> Self {
        self.first(self.width)
    }
}

impl From<Columns> for Vec<Vec<f64>> {
    fn from(columns: Columns) -> Self {
        (0..columns.width).map(|column| columns[column].to_vec()).collect()
    }
}

impl From<Vec<Vec<f64>>> for Columns {
    fn from(columns: Vec<Vec<f64>>) -> Self {
        let len = columns.iter().map(Vec::len).min().unwrap_or(0);
        Self::from_fn(len, columns.len(), |lane, column| columns[column][lane])
    }
}

impl std::ops::Index<usize> for Columns {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, column: usize) -> &[f64] {
        &self.padded(column)[..self.len]
    }
}

impl std::ops::IndexMut<usize> for Columns {
    #[inline(always)]
    fn index_mut(&mut self, column: usize) -> &mut [f64] {
        let len = self.len;
        &mut self.padded_mut(column)[..len]
    }
}
