//! Checks the sampler as the rows come in, and restarts it when the check fails.
//!
//! Particles can mix well, keep a high effective sample size, and still be in the wrong place. So
//! they are compared with an importance sample: independent draws from a proposal q, weighted by
//! p(θ, rows) / q(θ). If the two disagree, a tempered restart leads new particles from q to the
//! posterior, through q^(1 - λ) p^λ (Neal, 2001).

pub(super) mod check;
pub(super) mod comparison;
pub(super) mod inputs;
pub(super) mod restart;
pub(super) mod tempered_restart;
