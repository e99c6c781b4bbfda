//! Calls of functions that the graph does not look into, such as an ODE solver.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The arguments of some evaluations, as one slice for each argument.
pub(crate) type Batch<'a> = Vec<&'a [f64]>;

/// Some arguments of a batch, as the key of a table. Keys are equal if their bits are.
#[derive(Clone)]
pub(crate) struct BatchKey<'a>(pub(crate) Batch<'a>);

fn bits(values: &[f64]) -> &[u64] {
    bytemuck::cast_slice(values)
}

impl PartialEq for BatchKey<'_> {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.0.iter().zip(&other.0);
        pairs.all(|(&own, &other)| std::ptr::eq(own, other) || bits(own) == bits(other))
    }
}

impl Eq for BatchKey<'_> {}

impl Hash for BatchKey<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        /// So many lanes are enough to tell most batches apart.
        const HASHED_LANES: usize = 4;
        self.0.iter().for_each(|own| bits(&own[..own.len().min(HASHED_LANES)]).hash(state));
    }
}

/// A function with several outputs, which is evaluated at many points at once.
///
/// Its last output is a status. Above 0, that is a code for the way in which it failed, and the
/// other outputs are NaN. Otherwise it is minus the operations that the point took, if that varies.
pub(crate) trait Callee: Send + Sync {
    /// How many outputs it has, with the status.
    fn outputs(&self) -> usize;

    /// For each batch, every value of the first output, then every value of the second, and so on.
    /// A point's outputs must not depend on which other points are evaluated with it.
    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>>;

    /// A function of the same arguments. For each of those at these rising `places` in turn, it
    /// gives the derivatives of all outputs but the status.
    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee>;

    /// Whether its status is ever anything but 0.
    fn can_fail(&self) -> bool {
        false
    }

    /// Whether it has a memo of its own.
    fn remembers(&self) -> bool {
        false
    }

    /// Roughly the operations for one point.
    fn work(&self) -> usize;

    /// A hash of what it computes, which is the same on every machine.
    fn digest(&self) -> u64;

    /// The outputs at one point.
    fn at(&self, arguments: &[f64]) -> Vec<f64> {
        self.evaluate(&[arguments.chunks(1).collect()]).remove(0)
    }
}

/// Two calls are equal if they give the same arguments to the very same callee.
#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) callee: Arc<dyn Callee>,
    /// The positions of the nodes that hold its arguments.
    pub(crate) arguments: Vec<usize>,
}

impl Call {
    /// The same callee, with each argument replaced.
    pub(super) fn renamed(&self, rename: impl FnMut(usize) -> usize) -> Self {
        let arguments = self.arguments.iter().copied().map(rename).collect();
        Self { callee: Arc::clone(&self.callee), arguments }
    }
}

impl PartialEq for Call {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.callee, &other.callee) && self.arguments == other.arguments
    }
}

impl Eq for Call {}

impl Hash for Call {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.arguments.hash(state);
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Call").field("arguments", &self.arguments).finish_non_exhaustive()
    }
}
