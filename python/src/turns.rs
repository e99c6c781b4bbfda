//! Lets calls from several threads take turns with one object.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use pasoa::Error;
use pyo3::prelude::*;

use crate::{calls, errors};

/// How often a call that waits looks for its turn, and for Ctrl-C.
const POLL: Duration = Duration::from_millis(1);

#[derive(Clone, Copy, PartialEq)]
struct Caller {
    process: u32,
    thread: ThreadId,
}

pub(crate) struct Turns<T> {
    value: Mutex<T>,
    /// The first has its turn. It is locked only under the GIL, so never during a fork.
    queue: Mutex<Vec<Caller>>,
}

impl<T: Send> Turns<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { value: Mutex::new(value), queue: Mutex::default() }
    }

    fn queue(&self, _gil: Python<'_>) -> MutexGuard<'_, Vec<Caller>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn run<R: Send>(
        &self,
        py: Python<'_>,
        threads: Option<i64>,
        work: impl FnOnce(&mut T) -> pasoa::Result<R> + Send,
    ) -> PyResult<R> {
        let caller = Caller { process: std::process::id(), thread: thread::current().id() };
        if let Some(reason) = self.endless_wait(py, caller) {
            return Err(errors::raised(py, &Error::Conflict(reason.to_owned())));
        }
        self.queue(py).push(caller);
        // A call that is cut short poisons the lock, but leaves the object whole.
        let locked = || work(&mut self.value.lock().unwrap_or_else(PoisonError::into_inner));
        let result = self.wait(py, caller).and_then(|()| calls::run(py, threads, locked));
        self.queue(py).retain(|&other| other != caller);
        result
    }

    /// Why the `caller`'s turn would never come, if that is so.
    fn endless_wait(&self, py: Python<'_>, caller: Caller) -> Option<&'static str> {
        let queue = self.queue(py);
        if queue.iter().any(|other| other.process != caller.process) {
            return Some(
                "this process was forked in the middle of a call on this experiment, so its copy may be half changed; fork between calls, or send a `copy()` that was made beforehand",
            );
        }
        // A model's function runs on the calling thread, which would wait for itself.
        queue.contains(&caller).then_some(
            "a model's function can't use the experiment that is calling it; use a `copy()` that was made beforehand",
        )
    }

    fn wait(&self, py: Python<'_>, caller: Caller) -> PyResult<()> {
        while self.queue(py).first() != Some(&caller) {
            py.detach(|| thread::sleep(POLL));
            py.check_signals()?;
        }
        Ok(())
    }
}
