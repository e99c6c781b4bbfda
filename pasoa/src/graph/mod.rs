//! Graphs of scalar operations, with their folding and their derivatives.
//!
//! A model is traced once into a [`Graph`]. A [`Subgraph`] is what some outputs need of it. Its *lane*
//! inputs differ between draws (parameters, noise), and its *shared* inputs do not (the design, the
//! observation). What arithmetic can't express, such as an adaptive solver, is a [`Callee`].

mod call;
mod capture;
mod derivative;
mod digest;
mod expr;
mod extrapolation;
mod margins;
mod memo;
mod op;
mod shortfall;
mod stages;
mod structure;
mod subgraph;

pub(crate) use call::{Batch, BatchKey, Callee};
pub(crate) use capture::Capture;
pub(crate) use derivative::{Tangent, tangents};
pub(crate) use digest::Digest;
pub(crate) use expr::{Expr, Graph, Id, Node};
pub(crate) use extrapolation::{KNOWN_POINTS, extrapolate};
pub(crate) use memo::Memo;
pub(crate) use op::Op;
pub(crate) use stages::StagedCall;
pub(crate) use subgraph::{Inputs, Subgraph, shared_rows};
