//! The rows that a hidden state has been through.
//!
//! A particle's hidden state takes a pass over all of them. So the latest results are remembered by
//! their θ, and while particles stay put a new row costs one step. That changes no number.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use super::dynamics::Dynamics;
use crate::backends::Columns;
use crate::graph::Subgraph;

/// What is remembered holds at most this many numbers, in at most so many blocks of particles.
const MOST_NUMBERS: usize = 1 << 22;
const MOST_BLOCKS: usize = 256;

/// Clones share their rows, and may go on differently.
#[derive(Clone, Default)]
pub(crate) struct Trail(Option<Arc<Link>>);

struct Link {
    /// A row's setting and observation.
    inputs: Vec<f64>,
    /// The rows up to and with this one.
    len: usize,
    earlier: Trail,
    recent: Arc<Mutex<VecDeque<Reached>>>,
    /// The hidden state's sources after this row, once they have been asked for.
    sources: OnceLock<Arc<Sources>>,
}

/// For each scalar of the hidden state, the scalars of θ that it depends on.
type Sources = Vec<BTreeSet<usize>>;

/// Some particles, with their hidden state after one link.
struct Reached {
    lanes: Columns,
    /// The address of the dynamics, since a model and its finer self share their rows.
    worked_by: usize,
    link: Weak<Link>,
    len: usize,
}

impl fmt::Debug for Trail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a trail of {} rows", self.len())
    }
}

impl Drop for Link {
    /// One link at a time, as a long trail would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.earlier.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.earlier.0.take();
        }
    }
}

/// Those of each output of a `function` of θ and then of a hidden state with these `earlier` ones.
fn sources_of(function: &Subgraph, earlier: &[BTreeSet<usize>]) -> Sources {
    let parameters = function.lanes - earlier.len();
    let of_output = |output: usize| {
        let mut sources = BTreeSet::new();
        for lane in function.lanes_read(|own| own == output) {
            match lane.checked_sub(parameters) {
                None => drop(sources.insert(lane)),
                Some(hidden) => sources.extend(&earlier[hidden]),
            }
        }
        sources
    };
    (0..function.outputs.len()).map(of_output).collect()
}

/// Parameters that the rows have not read are NaN, and are the same too.
fn are_same(first: &[f64], second: &[f64]) -> bool {
    first.len() == second.len() && first.iter().zip(second).all(|(a, b)| a.to_bits() == b.to_bits())
}

fn identity(dynamics: &Dynamics) -> usize {
    std::ptr::from_ref(dynamics).addr()
}

impl Trail {
    pub(crate) fn then(&self, inputs: Vec<f64>) -> Self {
        let recent = self.0.as_ref().map(|link| Arc::clone(&link.recent)).unwrap_or_default();
        let earlier = self.clone();
        let sources = OnceLock::new();
        Self(Some(Arc::new(Link { inputs, len: self.len() + 1, earlier, recent, sources })))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.len)
    }

    /// The latest first.
    fn links(&self) -> impl Iterator<Item = &Arc<Link>> {
        std::iter::successors(self.0.as_ref(), |link| link.earlier.0.as_ref())
    }

    /// Those of the rows from number `first` on, in order.
    pub(crate) fn inputs_from(&self, first: usize) -> Vec<&[f64]> {
        let later = self.links().take_while(|link| link.len > first);
        let mut inputs: Vec<&[f64]> = later.map(|link| &link.inputs[..]).collect();
        inputs.reverse();
        inputs
    }

    /// Marks the scalars of θ that this scalar of the `hidden` state depends on, after these rows.
    /// An index that the rows have not yet reached leaves the rest of its array unread.
    pub(crate) fn mark_sources(&self, dynamics: &Dynamics, hidden: usize, read: &mut [bool]) {
        let unknown: Vec<_> =
            self.links().take_while(|link| link.sources.get().is_none()).collect();
        let known = self.links().nth(unknown.len()).and_then(|link| link.sources.get().cloned());
        let mut sources =
            known.unwrap_or_else(|| Arc::new(sources_of(&dynamics.first_hidden, &[])));
        for link in unknown.into_iter().rev() {
            let next = sources_of(&dynamics.next_hidden.given(&link.inputs), &sources);
            // They soon stop changing, and then all links share them.
            if next != *sources {
                sources = Arc::new(next);
            }
            link.sources.get_or_init(|| Arc::clone(&sources));
        }
        sources[hidden].iter().for_each(|&column| read[column] = true);
    }

    fn recent(&self) -> Option<MutexGuard<'_, VecDeque<Reached>>> {
        Some(self.0.as_ref()?.recent.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// θ, which may have further columns, and its hidden state after these rows.
    pub(crate) fn lanes(&self, dynamics: &Dynamics, theta: &Columns) -> Columns {
        let recalled = self.recall(dynamics, theta);
        let (mut lanes, done) = recalled.unwrap_or_else(|| (dynamics.start(theta), 0));
        let mut scratch = Columns::default();
        for inputs in self.inputs_from(done) {
            dynamics.step(&mut lanes, inputs, &mut scratch);
        }
        self.remember(dynamics, &lanes);
        lanes
    }

    /// The lanes of this θ somewhere on the trail, and the number of rows before there.
    fn recall(&self, dynamics: &Dynamics, theta: &Columns) -> Option<(Columns, usize)> {
        let is_wanted = |reached: &Reached| {
            reached.worked_by == identity(dynamics)
                && reached.len <= self.len()
                && (0..dynamics.first_hidden.lanes)
                    .all(|column| are_same(&reached.lanes[column], &theta[column]))
        };
        let mut recent = self.recent()?;
        let place = recent.iter().position(is_wanted)?;
        let Reached { lanes, link, len, .. } = recent.remove(place)?;
        drop(recent);
        let own = self.links().nth(self.len() - len)?;
        (Arc::as_ptr(own) == link.as_ptr()).then_some((lanes, len))
    }

    /// `lanes` are those after all these rows.
    pub(crate) fn remember(&self, dynamics: &Dynamics, lanes: &Columns) {
        let Some((link, mut recent)) = self.0.as_ref().zip(self.recent()) else { return };
        let worked_by = identity(dynamics);
        recent.push_front(Reached {
            lanes: lanes.clone(),
            worked_by,
            link: Arc::downgrade(link),
            len: link.len,
        });
        let mut numbers = 0;
        let fits = |reached: &&Reached| {
            numbers += reached.lanes.len() * reached.lanes.width();
            numbers <= MOST_NUMBERS
        };
        let kept = recent.iter().take(MOST_BLOCKS).take_while(fits).count();
        recent.truncate(kept);
    }
}
