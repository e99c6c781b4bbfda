//! Lets calls from several threads take turns with one object.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use pasoa::Error;
use pyo3::prelude::*;

use crate::{calls, errors};

pub(crate) struct Turns<T> {
    value: Mutex<T>,
    /// The threads that are inside a call. It is locked only under the GIL.
    callers: Mutex<Vec<ThreadId>>,
}

impl<T: Send> Turns<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { value: Mutex::new(value), callers: Mutex::default() }
    }

    /// A model's function runs on the calling thread. If it calls the same object again, it would
    /// wait for itself, so that is refused.
    pub(crate) fn run<R: Send>(
        &self,
        py: Python<'_>,
        threads: Option<i64>,
        work: impl FnOnce(&mut T) -> pasoa::Result<R> + Send,
    ) -> PyResult<R> {
        let caller = thread::current().id();
        let callers = || self.callers.lock().unwrap_or_else(PoisonError::into_inner);
        if callers().contains(&caller) {
            let text = "a model's function can't use the experiment that is calling it; use a `copy()` that was made beforehand";
            return Err(errors::raised(py, &Error::Conflict(text.to_owned())));
        }
        callers().push(caller);
        // A call that is cut short poisons the lock, but leaves the object whole.
        let result = calls::run(py, threads, || {
            work(&mut self.value.lock().unwrap_or_else(PoisonError::into_inner))
        });
        callers().retain(|&other| other != caller);
        result
    }
}
