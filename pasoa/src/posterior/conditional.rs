//! Draws groups of θ that share their targets.
//!
//! A posterior particle is already a draw of the nuisance given its own targets. Its copies stay
//! so under moves that hold the targets, and soon forget each other.

use super::moves::Mover;
use super::particles::Particles;
use super::target::Target;
use crate::backends::Columns;
use crate::rng::Seed;
use crate::settings::Resampling;

pub(crate) struct Conditional<'a> {
    /// Sorted by the first target.
    particles: Particles,
    mover: &'a Mover,
    target: Target<'a>,
}

impl<'a> Conditional<'a> {
    pub(super) fn new(particles: Particles, mover: &'a Mover, target: Target<'a>) -> Self {
        let first = &particles.thinned(usize::MAX)[mover.first_target()];
        let mut lanes: Vec<usize> = (0..first.len()).collect();
        lanes.sort_by(|&a, &b| first[a].total_cmp(&first[b]));
        Self { particles: particles.gather(&lanes), mover, target }
    }

    /// `groups` groups of `size` draws each, spread evenly over the first target.
    pub(crate) fn groups(&self, groups: usize, size: usize, seed: Seed) -> Columns {
        let anchors = self.particles.ancestors(groups, Resampling::Stratified, &mut seed.rng());
        let lanes: Vec<usize> =
            anchors.iter().flat_map(|&anchor| std::iter::repeat_n(anchor, size)).collect();
        let mut copies = self.particles.gather(&lanes);
        self.mover.spread_nuisance(&mut copies, &self.particles, &self.target, seed);
        copies.theta(&self.target, seed.named("untouched"))
    }
}
