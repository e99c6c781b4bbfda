//! Distributions with a known density that approximate the posterior.
//!
//! Some are fitted to the particles, as a mixture of Student t distributions is. Others come from
//! the model's derivatives: a multi-start search finds the modes, and each gets a Laplace
//! approximation (Tierney and Kadane, 1986). An importance proposal mixes both kinds, so that it
//! covers mass that the particles may have missed.

pub(super) mod bfgs;
pub(super) mod clustering;
pub(super) mod conditional_modes;
pub(super) mod defensive;
pub(super) mod fitting;
pub(super) mod gaussian;
pub(super) mod label_symmetry;
pub(super) mod laplace;
pub(super) mod levenberg_marquardt;
pub(super) mod mixture;
pub(super) mod mode_search;
pub(super) mod nested_laplace;
pub(super) mod proposal;
pub(super) mod search_starts;
pub(super) mod variational;
