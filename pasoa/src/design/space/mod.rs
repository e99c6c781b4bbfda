//! The feasible region, as a part of the unit cube: sampling points in it, projecting points onto
//! it, and rounding designs without leaving it.

pub(super) mod candidates;
pub(super) mod chances;
pub(super) mod descent;
pub(super) mod feasible;
pub(super) mod guesses;
pub(super) mod projection;
pub(super) mod region;
pub(super) mod repetition;
pub(super) mod rounding;
pub(super) mod runs;
