//! The design step (Algorithms 1 and 3 of Iollo et al., 2024).
//!
//! | Job | Modules |
//! |---|---|
//! | Estimating information | `pool`, `minibatch`, `bound`, `eig` |
//! | What is maximised, and where | `objective`, `problem`, `feasible`, `deadline` |
//! | Proposing points | `guesses`, `candidates` |
//! | Maximising it | `search`, `race`, `ascent`, `bayes` |
//! | Drawing it | `landscape` |

mod ascent;
mod bayes;
mod belief;
mod bound;
mod candidates;
mod deadline;
mod direct;
mod eig;
mod estimators;
mod feasible;
mod guesses;
mod judge;
mod landscape;
mod minibatch;
mod objective;
mod pool;
mod problem;
mod race;
mod score;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use belief::Belief;
pub(crate) use bound::Bound;
pub(crate) use candidates::random_design;
pub(crate) use deadline::Deadline;
pub use eig::Eig;
pub(crate) use eig::{Precision, estimate};
pub(crate) use estimators::Estimators;
pub(crate) use landscape::Landscape;
pub(crate) use objective::Objective;
pub(crate) use pool::{Pool, Size};
pub(crate) use problem::Problem;
pub(crate) use search::best_designs;
