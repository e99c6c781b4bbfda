//! Checks the model against the rows.
//!
//! | Part | What it notices |
//! |---|---|
//! | `surprise`, `outliers` | A value that the predictive distribution all but rules out (Box, 1980) |
//! | `lack_of_fit`, `misfit` | A wrong shape, a drift or a wrong spread, in the `residuals` of all rows |
//! | `untested` | Where the rows could not have shown a wrong shape |
//! | `prior_conflict`, `pressure` | A prior that is at odds with the rows |
//! | `solver_steps` | An ODE solver with too few steps |

mod alternatives;
pub(super) mod discrepancy;
pub(super) mod lack_of_fit;
mod misfit;
pub(super) mod outliers;
pub(super) mod pressure;
pub(super) mod prior_conflict;
mod quantile_residual;
mod regression;
mod residuals;
pub(super) mod solver_failures;
pub(super) mod solver_steps;
pub(super) mod surprise;
pub(super) mod untested;
