//! Bounds the time and memory that a model can take to trace.

use std::cell::Cell;

use super::fault::{Fault, Traced};

/// The most operations, and the most turns of its loops, that one model may unroll to.
pub(super) const MAX_OPERATIONS: usize = 1_000_000;
/// Expressions evaluated and numbers handled: a second or two of work.
const FILE_WORK: usize = 30_000_000;

pub(crate) struct Budget {
    work: Cell<usize>,
    turns: Cell<usize>,
    operations: usize,
}

impl Budget {
    /// A program's own model is held only to the limit on what it unrolls to.
    pub(crate) fn for_program() -> Self {
        Self::new(usize::MAX, MAX_OPERATIONS)
    }

    pub(crate) fn for_file() -> Self {
        Self::new(FILE_WORK, MAX_OPERATIONS)
    }

    fn new(work: usize, operations: usize) -> Self {
        Self { work: work.into(), turns: operations.into(), operations }
    }

    /// For the same model with twice the steps in each `rk4`, which may be nested.
    pub(crate) fn for_finer(&self) -> Self {
        const GROWTH: usize = 4;
        Self::new(self.work.get().saturating_mul(GROWTH), GROWTH * self.operations)
    }

    pub(crate) fn spend(&self, work: usize) -> Traced<()> {
        let left = self.work.get().checked_sub(work).ok_or_else(|| {
            Fault::new("the model is too large to load; use smaller arrays or shorter loops")
        })?;
        self.work.set(left);
        Ok(())
    }

    /// One turn of a loop.
    pub(super) fn turn(&self) -> Traced<()> {
        self.turns.set(self.turns.get().checked_sub(1).ok_or_else(too_long)?);
        Ok(())
    }

    pub(super) fn allow_operations(&self, count: usize) -> Traced<()> {
        if count > self.operations { Err(too_long()) } else { Ok(()) }
    }
}

fn too_long() -> Fault {
    Fault::new(format!(
        "the model unrolls to more than {MAX_OPERATIONS} operations; use fewer steps or shorter loops"
    ))
}
