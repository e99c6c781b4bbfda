//! Spreads rollouts over threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use crate::error::Result;
use crate::threads::thread_pool;

/// Runs `work` on each of `indices`, until one fails.
///
/// With enough of them each thread takes whole rollouts, which needs no coordination and keeps
/// each one's timings its own. Otherwise they run in turn, each on all threads.
pub(crate) fn for_each(indices: &[usize], work: impl Fn(usize) -> Result<()> + Sync) -> Result<()> {
    let threads = rayon::current_num_threads();
    if threads == 1 || indices.len() < threads {
        return indices.iter().try_for_each(|&index| work(index));
    }
    let next = AtomicUsize::new(0);
    let failed = AtomicBool::new(false);
    let results = rayon::broadcast(|_| {
        let mut mine = std::iter::from_fn(|| {
            indices
                .get(next.fetch_add(1, Ordering::Relaxed))
                .filter(|_| !failed.load(Ordering::Relaxed))
        });
        thread_pool(1)?.install(|| {
            mine.try_for_each(|&index| {
                work(index).inspect_err(|_| failed.store(true, Ordering::Relaxed))
            })
        })
    });
    results.into_iter().collect()
}
