//! Keeps trajectories, since the next row or candidate design is often asked of the same particles.
//!
//! Most trajectories are of MCMC proposals and are never wanted again, so they must not push out
//! the few that are. This is the 2Q policy (Johnson and Shasha, 1994): a new trajectory stays only
//! briefly, and one that is asked for after it has gone is kept for long.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use super::trajectory::Trajectory;
use crate::graph::BatchKey;

/// The numbers in the new trajectories of each thread, and in all that are kept for long: 8 and 128 MB.
const RECENT_NUMBERS: usize = 1 << 20;
const KEPT_NUMBERS: usize = 1 << 24;
/// Each queue is searched from end to end, so it has at most this many entries.
const MOST_ENTRIES: usize = 512;

#[derive(Default)]
pub(super) struct Cache(Mutex<Queues>);

/// The oldest entry of each comes first.
#[derive(Default)]
struct Queues {
    recent: VecDeque<(u64, Trajectory)>,
    kept: VecDeque<(u64, Trajectory)>,
    /// The hashes of the trajectories that have left `recent`.
    gone: VecDeque<u64>,
}

impl Cache {
    /// Does some `work` on the trajectory of so many `lanes` with this `key`. If there is none, it
    /// is a `new` one. A trajectory is dropped if its work fails.
    pub(super) fn with<E>(
        &self,
        key: &BatchKey<'_>,
        lanes: usize,
        new: impl FnOnce() -> Trajectory,
        work: impl FnOnce(&mut Trajectory) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        let hash = hasher.finish();
        let is_wanted = |(own, trajectory): &(u64, Trajectory)| {
            let parameters = &trajectory.parameters;
            let columns = (0..parameters.width()).map(|column| &parameters[column]);
            *own == hash && parameters.len() == lanes && BatchKey(columns.collect()) == *key
        };
        let take = |queue: &mut VecDeque<(u64, Trajectory)>| {
            queue.remove(queue.iter().rposition(is_wanted)?).map(|(_, trajectory)| trajectory)
        };
        // The lock is not held during the work, so two threads may solve the same lanes.
        let mut queues = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = take(&mut queues.kept);
        let is_lasting = kept.is_some() || queues.gone.contains(&hash);
        let known = kept.or_else(|| take(&mut queues.recent));
        drop(queues);

        let mut trajectory = known.unwrap_or_else(new);
        work(&mut trajectory)?;
        let mut queues = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Queues { recent, kept, gone } = &mut *queues;
        let dropped = if is_lasting {
            push(kept, (hash, trajectory), KEPT_NUMBERS)
        } else {
            let dropped =
                push(recent, (hash, trajectory), RECENT_NUMBERS * rayon::current_num_threads());
            gone.extend(dropped.iter().map(|(hash, _)| *hash));
            gone.drain(..gone.len().saturating_sub(MOST_ENTRIES));
            dropped
        };
        // Freeing the memory takes a while, and other threads need not wait for it.
        drop(queues);
        drop(dropped);
        Ok(())
    }
}

/// Adds an `entry`, and returns the older ones that no longer fit within so many `numbers`.
fn push(
    queue: &mut VecDeque<(u64, Trajectory)>,
    entry: (u64, Trajectory),
    numbers: usize,
) -> Vec<(u64, Trajectory)> {
    let mut total = entry.1.numbers();
    let fitting = queue.iter().rev().take(MOST_ENTRIES).take_while(|(_, own)| {
        total += own.numbers();
        total <= numbers
    });
    let excess = queue.len() - fitting.count();
    queue.push_back(entry);
    queue.drain(..excess).collect()
}
