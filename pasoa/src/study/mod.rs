//! Simulated experiments, for comparing design methods.

mod bounds;
mod folder;
mod job;
mod page;
mod plan;
mod record;
mod rollout;
mod rollout_pictures;
mod run;
mod snapshots;
mod summary;
pub(crate) mod tables;
mod threads;
mod trial;

pub(crate) use folder::Saved;
pub(crate) use job::{DEFAULT_CONTRASTIVE, DEFAULT_EXPERIMENTS, Job, Simulation};
pub(crate) use page::page;
pub use plan::Method;
pub(crate) use plan::Shard;
pub(crate) use run::{Finished, Observer, merge};
pub use summary::{Statistic, StepSummary, StudySummary};
