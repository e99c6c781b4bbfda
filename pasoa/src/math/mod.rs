//! Mathematics on plain `f64`s.

mod adam;
mod beta_binomial;
mod ex_gaussian;
mod incomplete;
mod inverse_cdf;
pub(crate) mod special;
mod statistics;
mod tails;

pub(crate) use adam::Adam;
pub(crate) use inverse_cdf::{inverse_cdf, systematic};
pub(crate) use statistics::mean_and_error;
pub(crate) use tails::Law;
