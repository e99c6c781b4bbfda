//! Graphs of scalar operations, with their folding and their derivatives.
//!
//! A model is traced once into a [`Graph`]. A [`Subgraph`] is what some outputs need of it. Its *lane*
//! inputs differ between draws (parameters, noise), and its *shared* inputs do not (the design, the
//! observation).

mod derivative;
mod digest;
mod expr;
mod margins;
mod op;
mod shortfall;
mod structure;
mod subgraph;

pub(crate) use derivative::tangents;
pub(crate) use digest::Digest;
pub(crate) use expr::{Expr, Graph, Id, Node};
pub(crate) use op::Op;
pub(crate) use subgraph::{Inputs, Subgraph, shared_rows};
