//! Which values in `update!` need an observation, and so are skipped when that one is missing.

use std::collections::{HashMap, HashSet};

use pasoa_syntax::Place;

use crate::graph::{Expr, Id};

#[derive(Default)]
pub(super) struct Presence<'g> {
    /// Where each part of the state is declared.
    pub(super) state: HashSet<Place>,
    /// No node before this one reads an observation.
    pub(super) first: Option<Id>,
    /// For later nodes, whether every observation that they need is there.
    pub(super) known: HashMap<Id, Expr<'g>>,
}

impl Presence<'_> {
    /// The first call decides.
    pub(super) fn observations_start_at(&mut self, node: Id) {
        self.first.get_or_insert(node);
    }
}
