//! Guesses at a plan, as runs of one design.
//!
//! Designs that are drawn one by one average out: they neither drive a system nor stay anywhere.

use super::region::Point;
use crate::rng::Rng;

/// A guess at a plan of `batch` designs, from these single ones. Its runs have one length, on a log
/// scale up to the whole. They go back and forth between two designs, or on through all.
pub(crate) fn guess(designs: &[Point], batch: usize, rng: &mut Rng) -> Point {
    let length = (2.0 * batch as f64).powf(rng.uniform());
    let phase = rng.uniform() * rng.below(2) as f64;
    let variety = [2, designs.len()][rng.below(2)];
    let run = |slot: usize| (slot as f64 / length + phase) as usize % variety;
    (0..batch).flat_map(|slot| designs[run(slot)].iter().copied()).collect()
}

/// Puts a run of this `design` somewhere in the `plan`.
pub(super) fn overwrite(plan: &mut [f64], design: &[f64], first: usize, rng: &mut Rng) {
    let batch = plan.len() / design.len();
    let length = (batch as f64).powf(rng.uniform()).ceil() as usize;
    let start = first.saturating_sub(rng.below(length));
    plan.chunks_mut(design.len())
        .skip(start)
        .take(length)
        .for_each(|own| own.copy_from_slice(design));
}
