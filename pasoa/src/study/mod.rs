//! Simulated experiments, for comparing design methods.
//!
//! | Job | Modules |
//! |---|---|
//! | Running | `plan`, `job`, `run`, `threads`, `rollout`, `luck`, `trial` |
//! | Measuring information | `scorer`, `evidence`, `contrast`, `spce` |
//! | Saving | `folder`, `record`, `snapshots` |
//! | Showing | `statistic`, `summary`, `calibration`, `notes`, `leads`, `overview`, `tables`, `page`, `rollout_pictures` |
//! | An outside policy's rollout | `episode` |

mod calibration;
mod contrast;
mod episode;
mod evidence;
mod folder;
mod job;
mod leads;
mod luck;
mod notes;
mod overview;
mod page;
mod plan;
mod record;
mod rollout;
mod rollout_pictures;
mod run;
mod scorer;
mod snapshots;
mod spce;
mod statistic;
mod summary;
mod tables;
mod threads;
mod trial;

pub(crate) use episode::Episode;
pub(crate) use folder::Saved;
pub(crate) use job::{DEFAULT_CONTRASTIVE, DEFAULT_EXPERIMENTS, Job, Simulation};
pub(crate) use leads::{LEADS_LEGEND, lead_table, leads};
pub(crate) use overview::overview;
pub(crate) use page::page;
pub use plan::Method;
pub(crate) use plan::{DEFAULT_BOUND_DRAWS, Shard};
pub(crate) use run::{Finished, Observer, merge};
pub use statistic::Statistic;
pub use summary::{StepSummary, StudySummary};
