//! Numbers and back ends.
//!
//! A model is traced once into a [`Graph`] of scalar operations. A [`Function`] cut from that graph
//! runs on `f64` (the reference), on vector lanes, or on dfdx tensors. Its *lane* inputs differ
//! between draws (parameters, noise) and its *shared* inputs do not (the design, the observation).

mod adam;
mod columns;
mod derivative;
mod function;
mod graph;
mod machine;
mod noise;
mod op;
pub(crate) mod pairs;
mod precision;
mod program;
pub(crate) mod slices;
pub(crate) mod special;
mod structure;
mod tails;
mod tensor;
mod vector;

pub(crate) use adam::Adam;
pub(crate) use columns::{CHUNK, Columns};
pub(crate) use derivative::tangents;
pub use function::Backend;
pub(crate) use function::{Function, Inputs};
pub(crate) use graph::{Expr, Graph, Id};
pub use op::Op;
pub(crate) use precision::{Precision, Sparsity};
pub(crate) use tails::Law;

#[cfg(test)]
mod conformance;
