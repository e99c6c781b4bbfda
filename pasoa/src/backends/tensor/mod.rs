//! The dfdx back end. The same code runs on dfdx's CPU device and on CUDA.
//!
//! Numbers stay on the device from one function to the next, as [`Grid`]s. Recorded rows go down a
//! grid and particles across it, so each meets the other by broadcasting.
//!
//! Gradients come from the graph's own reverse mode, run as tensors. dfdx's tape would multiply an
//! untaken branch's NaN by zero, and only a download could show that it had.

mod device;
mod grid;
mod matrix;
mod plan;
mod rows;
mod special;

pub(crate) use device::{Device, Fetched, check};
pub use device::{Transfers, transfers};
pub(crate) use grid::Grid;
pub(crate) use matrix::Way;
pub(super) use plan::Plan;
pub(crate) use rows::Rows;
