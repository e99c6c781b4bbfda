//! A few particles from along a rollout, for pictures.

use super::record::Snapshot;
use crate::experiment::Engine;
use crate::posterior::Weighted;
use crate::posterior::align_to_point;

const PARTICLES: usize = 600;
/// Only a few snapshots are kept in the end, so a long run thins them whenever it has this many.
const MOST: usize = 64;
/// Within what an `f32`, and so JSON, can hold.
const LARGEST: f64 = 1e38;

#[derive(Default)]
pub(crate) struct Snapshots(Vec<Snapshot>);

impl Snapshots {
    pub(crate) fn take(&mut self, engine: &Engine, truth: &[f64]) {
        let mut draws =
            Weighted::equal(engine.posterior.resampled(PARTICLES, engine.seed("snapshot")));
        align_to_point(&mut draws, &engine.model.parameters, truth);
        let narrow = |lane: usize| {
            draws.theta.lane(lane).iter().map(|&x| x.clamp(-LARGEST, LARGEST) as f32).collect()
        };
        if self.0.len() > MOST {
            self.0 = self.0.drain(..).step_by(2).collect();
        }
        self.0.push(Snapshot {
            experiments: engine.rows.len(),
            particles: (0..PARTICLES).map(narrow).collect(),
        });
    }

    /// The first, the last, and two from early on, when most changes.
    pub(crate) fn chosen(self) -> Vec<Snapshot> {
        let last = self.0.len().saturating_sub(1);
        let kept = [0, last / 5, 2 * last / 5, last];
        self.0
            .into_iter()
            .zip(0..)
            .filter(|(_, index)| kept.contains(index))
            .map(|(snapshot, _)| snapshot)
            .collect()
    }
}
