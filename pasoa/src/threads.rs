//! Thread pools, and calling off the work that runs on one.
//!
//! Work is called off by unwinding from the next [`checkpoint`]. Every long loop evaluates the
//! model, which has one, so no loop needs a way out of its own. Whatever must stay whole is changed
//! only after the last checkpoint, or is put back.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};

pub(crate) const MAX_THREADS: usize = 1024;

thread_local! {
    /// The switch of the pool that this thread belongs to.
    static HEEDED: OnceCell<Switch> = const { OnceCell::new() };
}

/// What work that has been called off unwinds with.
pub(crate) struct CalledOff;

/// While it is on, the work on its pool is called off.
#[derive(Clone, Default)]
pub(crate) struct Switch(Arc<AtomicBool>);

impl Switch {
    pub(crate) fn set(&self, is_on: bool) {
        self.0.store(is_on, Ordering::Relaxed);
    }

    pub(crate) fn is_on(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    /// A pool that heeds this switch. 0 threads means one for each core.
    pub(crate) fn pool(&self, threads: usize) -> Result<ThreadPool> {
        let switch = self.clone();
        let heed = move |_| HEEDED.with(|heeded| drop(heeded.set(switch.clone())));
        let pool = ThreadPoolBuilder::new().num_threads(threads).start_handler(heed).build();
        pool.map_err(|error| {
            Error::Setting(format!(
                "the system can't start the threads ({error}); lower `--threads`"
            ))
        })
    }
}

/// A pool that heeds the same switch as this thread does. 0 threads means one for each core.
pub(crate) fn thread_pool(threads: usize) -> Result<ThreadPool> {
    HEEDED.with(|heeded| heeded.get().cloned()).unwrap_or_default().pool(threads)
}

/// Unwinds, with no panic message, if this thread's work has been called off.
pub(crate) fn checkpoint() {
    if HEEDED.with(|heeded| heeded.get().is_some_and(Switch::is_on)) {
        std::panic::resume_unwind(Box::new(CalledOff));
    }
}
