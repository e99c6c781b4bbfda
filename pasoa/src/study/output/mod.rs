//! A study's results as words, tables and pictures.

pub(super) mod overview;
pub(super) mod page;
pub(super) mod rollout_pictures;
pub(super) mod tables;
