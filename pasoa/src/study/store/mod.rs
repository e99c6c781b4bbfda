//! A study's folder, and the record of each rollout in it.

pub(super) mod folder;
pub(super) mod record;
pub(super) mod snapshots;
