//! The design step (Algorithms 1 and 3 of Iollo et al., 2024).
//!
//! | Job | Modules |
//! |---|---|
//! | Estimating information | `estimators`, `direct`, `bound`, `laplace`, `pool`, `minibatch`, `cells`, `groups`, `score` |
//! | Reporting it | `eig`, `contrastive`, `effort` |
//! | What is maximised | `objective`, `folds`, `belief`, `problem`, `outset`, `deadline` |
//! | Proposing allowed points | `region`, `slot`, `guesses`, `candidates`, `runs`, `feasible`, `projection` |
//! | Maximising it | `choice`, `arbitration`, `search`, `judge`, `race`, `surrogate`, `ascent`, `bayes`, `exchange`, `rounding` |
//! | Drawing it | `landscape` |

mod arbitration;
mod ascent;
mod bayes;
mod belief;
mod bound;
mod candidates;
mod cells;
mod choice;
mod contrastive;
mod deadline;
mod direct;
mod effort;
mod eig;
mod estimate;
mod estimators;
mod exchange;
mod feasible;
mod folds;
mod groups;
mod guesses;
mod judge;
mod landscape;
mod laplace;
mod minibatch;
mod objective;
mod outset;
mod pool;
mod problem;
mod projection;
mod race;
mod region;
mod rounding;
mod runs;
mod score;
mod search;
mod surrogate;
mod tabulated;
#[cfg(test)]
mod tests;

pub(crate) use belief::Belief;
pub(crate) use bound::Bound;
pub(crate) use choice::{best_designs, nearest_design, random_design};
pub(crate) use deadline::Deadline;
pub(crate) use effort::Precision;
pub(crate) use eig::estimate;
pub use estimate::{Eig, Estimator};
pub(crate) use estimators::Estimators;
pub(crate) use landscape::Landscape;
pub(crate) use objective::Objective;
pub(crate) use outset::Outset;
pub(crate) use pool::{Pool, Size};
pub(crate) use problem::Problem;
pub(crate) use region::Region;
