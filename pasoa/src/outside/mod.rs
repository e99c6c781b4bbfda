//! Functions that a model takes from outside, as code in Rust or Python.
//!
//! Their evaluations are what is scarce. So each point is evaluated once and then remembered, and
//! all points that are wanted together go into one call.
//!
//! | Part | Job |
//! |---|---|
//! | `code` | What a function's supplier implements |
//! | `guarded` | Calling that code, counting its evaluations, and checking that it repeats itself |
//! | `differences`, `linearity` | Its derivatives, and the arguments in which they take one step |
//! | `black_box` | Any such code and its derivatives, as functions that a graph can call |
//! | `function` | A function that a model declares, made of all that |

mod black_box;
mod code;
mod differences;
mod function;
mod guarded;
mod linearity;

pub(crate) use black_box::BlackBox;
pub use code::{Argument, Code, Signature, Supplied};
pub(crate) use function::OutsideFunction;
pub(crate) use linearity::is_straight;
