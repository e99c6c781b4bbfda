//! The draws on which one estimate of the bound is taken.

use crate::backends::Columns;

/// With targets, a minibatch has this many target values, each with its own nuisance draws.
pub(crate) const GROUPS: usize = 8;

#[derive(Default)]
pub(crate) struct Minibatch {
    /// θ, a noise score for each site, and the case number. Each θ is repeated for every case.
    pub(crate) rows: Columns,
    /// The contrastive θ. With targets, as many again follow for each group.
    pub(crate) draws: Columns,
    /// L.
    pub(crate) contrastive: usize,
    /// Where in the pool the rows come from, and then the contrastive draws.
    pub(crate) lanes: Vec<usize>,
}

impl Minibatch {
    pub(crate) fn groups(&self) -> usize {
        if self.draws.len() > self.contrastive { GROUPS } else { 0 }
    }
}
