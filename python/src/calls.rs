//! Runs the library's work without the GIL, and calls it off when a signal handler raises.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use pasoa::__private::{Halt, Workers};
use pyo3::prelude::*;

use crate::errors;

/// Pools that no call is using. It is locked only under the GIL, so never during a fork.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

thread_local! {
    /// When the call that this thread waits for began.
    static BEGAN: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// How long this thread has been waiting for its call.
pub(crate) fn seconds_so_far() -> f64 {
    BEGAN.get().map_or(0.0, |began| began.elapsed().as_secs_f64())
}

struct Pool {
    workers: Workers,
    threads: Option<i64>,
    /// A forked child inherits the pool without its threads, and must neither use nor drop it.
    process: u32,
}

fn idle(_gil: Python<'_>) -> MutexGuard<'static, Vec<Pool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_pool(py: Python<'_>, threads: Option<i64>) -> pasoa::Result<Pool> {
    let process = std::process::id();
    let mut idle = idle(py);
    match idle.iter().position(|pool| pool.process == process && pool.threads == threads) {
        Some(place) => Ok(idle.swap_remove(place)),
        None => Ok(Pool { workers: Workers::new(threads)?, threads, process }),
    }
}

/// `threads` is one for each core if it is `None`.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    threads: Option<i64>,
    work: impl FnOnce() -> pasoa::Result<T> + Send,
) -> PyResult<T> {
    let mut pool = take_pool(py, threads).map_err(|error| errors::raised(py, &error))?;
    let mut interrupt = None;
    let is_interrupted = || {
        interrupt = Python::try_attach(|py| py.check_signals()).and_then(Result::err);
        interrupt.is_some()
    };
    let outer_began = BEGAN.replace(Some(Instant::now()));
    let outcome = py.detach(|| pool.workers.run(work, is_interrupted));
    BEGAN.set(outer_began);
    idle(py).push(pool);
    match (interrupt, outcome) {
        (Some(interrupt), _) => Err(interrupt),
        (None, Ok(result)) => result.map_err(|error| errors::raised(py, &error)),
        (None, Err(Halt::Panicked(message))) => Err(errors::internal(py, &message)),
        (None, Err(Halt::CalledOff)) => Err(errors::internal(py, "a call stopped unasked")),
    }
}
