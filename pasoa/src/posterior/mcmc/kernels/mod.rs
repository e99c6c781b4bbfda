//! The Metropolis-Hastings proposals. Each writes new coordinates for a block of particles, and
//! adds ln q(z | z') - ln q(z' | z) to their log acceptance ratios.

pub(crate) mod differential_evolution;
pub(crate) mod discrete;
pub(crate) mod fitted_mixture;
pub(crate) mod gibbs;
pub(crate) mod hamiltonian;
pub(crate) mod kernel;
pub(crate) mod newton;
pub(crate) mod population;
pub(crate) mod proposal;
pub(crate) mod random_walk;
