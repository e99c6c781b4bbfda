//! From a checked model to a graph: the one place that says what the language means.
//!
//! The model runs once, on symbols, with its constants known. Loops unroll, closures inline, and a
//! branch on something unknown traces both sides. Compiled models and model files both come here.

mod arithmetic;
mod arrays;
mod budget;
mod declarations;
mod expressions;
mod fault;
mod functions;
mod stack;
mod statements;
mod tracer;
mod value;

pub(crate) use budget::Budget;
pub(crate) use declarations::{Declaration, Distribution, trace};
pub(crate) use fault::Fault;
pub(crate) use stack::on_deep_stack;
pub(crate) use tracer::{Given, Rule, Steps};
