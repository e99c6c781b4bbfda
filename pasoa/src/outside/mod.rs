//! Functions that a model takes from outside, as code in Rust or Python.
//!
//! Their evaluations are what is scarce. So each point is evaluated once and then remembered, and
//! all points that are wanted together go into one call.
//!
//! | Part | Job |
//! |---|---|
//! | `code` | What a function's supplier implements |
//! | `guarded` | Calling that code, counting its evaluations, and checking that it repeats itself |
//! | `differences` | Its derivatives |
//! | `function` | All of that as a function that a graph can call |

mod code;
mod differences;
mod function;
mod guarded;

pub use code::{Argument, Code, Signature, Supplied};
pub(crate) use function::OutsideFunction;
