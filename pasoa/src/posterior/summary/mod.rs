//! Summaries of weighted draws: means, intervals and distances. Angles are unwrapped and
//! exchangeable items are relabelled first.

pub(super) mod angles;
pub(super) mod marginals;
pub(super) mod relabel;
pub(super) mod weighted;
