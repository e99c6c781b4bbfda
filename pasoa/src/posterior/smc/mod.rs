//! Sequential Monte Carlo with adaptive tempering (Del Moral, Doucet and Jasra, 2006).
//!
//! A new row y enters through the targets πλ(θ) ∝ p(θ | past rows) p(y | θ)^λ, as the tempering
//! exponent λ rises from 0 to 1. Each stage raises λ until the effective sample size falls to its
//! goal. It then resamples the particles and moves them. The product of the stages' mean weights
//! estimates p(y | past rows).

pub(super) mod cloud;
pub(super) mod diagnostics;
pub(super) mod exact;
pub(super) mod gradient;
pub(super) mod particles;
pub(super) mod resampling;
pub(super) mod target;
pub(super) mod tempering;
