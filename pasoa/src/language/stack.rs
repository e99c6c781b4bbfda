//! Room for the recursion that reading and tracing a model takes.

use crate::error::{Error, Result};
use crate::threads::caught;

/// Enough for the deepest model that the checker admits, in a build with no optimisation. Only the
/// part that is used takes memory.
const STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a thread of its own, since the caller's stack may be small.
pub(crate) fn on_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, || caught(work));
        let thread = thread.map_err(|error| {
            Error::Setting(format!("the system can't start a thread to read the model ({error})"))
        })?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
