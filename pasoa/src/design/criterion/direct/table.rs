//! Each design's chances for each atom of an exact posterior.
//!
//! Atoms never move, so the table lasts the experiment, and a trial costs one pass over it.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::Direct;
use super::sample::Sample;
use crate::backends::Chances;

/// In the order of the space's allowed designs.
#[derive(Default)]
pub(crate) struct Table(OnceLock<Vec<Chances>>);

impl Table {
    pub(crate) fn entries(
        &self,
        direct: &Direct,
        sample: &Sample,
        designs: impl FnOnce() -> Vec<Vec<f64>>,
    ) -> &[Chances] {
        if let Some(known) = self.0.get() {
            return known;
        }
        // Found before the cell is locked: a thread that waits on rayon may take up another caller's work.
        let entry = |design: Vec<f64>| {
            direct.with_chances(sample, &design, Chances::compact).unwrap_or_default()
        };
        let found = designs().into_par_iter().map(entry).collect();
        self.0.get_or_init(|| found)
    }
}
