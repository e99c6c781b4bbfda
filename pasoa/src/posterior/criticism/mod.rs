//! Checks the model against the rows: values that its predictive distribution all but rules out
//! (Box, 1980), priors that conflict with the rows, and ODE solvers with too few steps.

pub(super) mod outliers;
pub(super) mod prior_conflict;
pub(super) mod solver_steps;
pub(super) mod surprise;
