//! The rejuvenation step: Metropolis-Hastings moves that leave the tempered target invariant.
//!
//! A proposal z' from q is accepted with probability min(1, π(z') q(z | z') / π(z) q(z' | z)).
//! Steps go on until the particles' autocorrelation with their starting points is low. Each step
//! takes its kernel from a set, by how much each kernel has lowered that autocorrelation for its
//! cost.

pub(super) mod kernel_choice;
pub(super) mod kernel_set;
pub(super) mod kernels;
pub(super) mod metropolis;
pub(super) mod mixing;
pub(super) mod ordering;
pub(super) mod rejuvenation;
pub(super) mod step_sizes;
#[cfg(test)]
mod tests;
