//! The vector back end, and the vector loops that the samplers are built from.

mod lanes;
pub(super) mod machine;
mod mixture;
mod noise;
mod precision;
pub(super) mod program;
pub(crate) mod slices;
pub(super) mod vector;
mod weights;

pub(crate) use mixture::{Component, student_densities};
pub(crate) use precision::{Precision, Sparsity};
pub(crate) use weights::WeightSums;
