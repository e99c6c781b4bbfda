//! The posterior: adaptive tempered sequential Monte Carlo (Algorithm 2 of Iollo et al., 2024),
//! with an independent check after every row.
//!
//! | Job | Modules |
//! |---|---|
//! | Taking in a row | `sequential`, `intake`, `improper`, `tempering`, `cloud`, `particles`, `weights`, `resampling`, `target`, `gradient`, `exact` |
//! | Moving particles | `moves`, `repertoire`, `ordering`, `step_sizes`, `schedule`, `costs`, `sweep`, `mixing` |
//! | Proposing | `shape`, `proposal`, `kernels`, `hamiltonian`, `newton` |
//! | Checking and mending | `review`, `subject`, `comparison`, `mend`, `bridge` |
//! | Finding the mass | `survey`, `guide`, `ladder`, `rungs`, `climb`, `scouts`, `bfgs` |
//! | Approximations that both use | `gaussian`, `mixture`, `pieces`, `laplace` |
//! | Questioning the model | `surprise`, `outliers`, `prior_conflict`, `integration` |
//! | Results | `draws`, `weighted`, `summary`, `relabel`, `angles`, `diagnostics` |
//! | For studies | `variational`, `importance`, `folding` |

mod angles;
mod bfgs;
mod bridge;
mod climb;
mod cloud;
mod comparison;
mod costs;
mod diagnostics;
mod draws;
mod exact;
mod folding;
mod gaussian;
mod gibbs;
mod gradient;
mod guide;
mod hamiltonian;
mod importance;
mod improper;
mod intake;
mod integration;
mod kernels;
mod ladder;
mod laplace;
mod mend;
mod mixing;
mod mixture;
mod moves;
mod newton;
mod ordering;
mod outliers;
mod particles;
mod pieces;
mod prior_conflict;
mod proposal;
mod relabel;
mod repertoire;
mod resampling;
mod review;
mod rungs;
mod schedule;
mod scouts;
mod sequential;
mod shape;
mod step_sizes;
mod subject;
mod summary;
mod surprise;
mod survey;
mod sweep;
mod target;
mod tempering;
mod variational;
mod weighted;
mod weights;

pub use diagnostics::{Stage, Update};
pub(crate) use importance::{Importance, Weighed};
pub(crate) use outliers::Outliers;
pub(crate) use sequential::Posterior;
pub(crate) use summary::quantile_levels;
pub use summary::{Marginal, Summary};
pub(crate) use survey::Fit;
pub(crate) use tempering::Progress;
pub(crate) use variational::MeanField;
pub(crate) use weighted::Weighted;
