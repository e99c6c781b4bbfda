//! The N × L part of a contrastive bound: Sₙ = Σₗ exp(ℓₙₗ - ℓₙ), and its gradient.
//!
//! ℓₙₗ is the log likelihood of row n's observation under contrastive draw l, and ℓₙ is that under
//! the row's own parameters. Every observation family writes ℓₙₗ as a sum of [`Term`]s, each of
//! which joins numbers of the row to numbers of the draw. So the model runs N + L times, and only
//! these few kernels run N × L times.

mod gaussian;
mod general;
mod kernel;
mod layout;
mod term;

pub(crate) use kernel::{Kernel, Scratch, bare_exp};
pub(crate) use layout::{NEGLIGIBLE, OWN, Pairs, Slopes, WEIGHT, is_counted};
pub(crate) use term::Term;
