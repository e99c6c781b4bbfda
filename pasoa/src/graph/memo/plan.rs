//! How a batch's outputs are put together, from those that are remembered and those that are new.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::lanes::Lanes;
use crate::graph::Batch;

/// A batch that has been asked for.
pub(super) struct Entry {
    pub(super) lanes: Arc<Lanes>,
    /// The serial number of the call that asked.
    call: u64,
    /// They are missing while that call is running, and for good if it has failed.
    outputs: OnceLock<Vec<f64>>,
}

impl Entry {
    pub(super) fn new(lanes: Arc<Lanes>, call: u64) -> Self {
        Self { lanes, call, outputs: OnceLock::new() }
    }

    /// Whether a later batch of this `call` can count on its outputs.
    pub(super) fn will_be_ready_in(&self, call: u64) -> bool {
        self.call == call || self.outputs.get().is_some()
    }
}

pub(super) struct Plan {
    pub(super) entry: Arc<Entry>,
    /// Earlier entries, with the pairs of a lane here and a lane there that are the same point.
    sources: Vec<(Arc<Entry>, Vec<[usize; 2]>)>,
    /// The lanes to evaluate, in rising order. It is `None` if that is all of them.
    new: Option<Vec<usize>>,
}

impl Plan {
    /// For a batch that is the very same as an `earlier` one.
    pub(super) fn repeat_of(earlier: &Arc<Entry>) -> Self {
        Self { entry: Arc::clone(earlier), sources: Vec::new(), new: Some(Vec::new()) }
    }

    /// For a new `entry`, beside the `earlier` ones that have its setting.
    pub(super) fn new<'a>(entry: Entry, earlier: impl Iterator<Item = &'a Arc<Entry>>) -> Self {
        let lanes = &entry.lanes;
        let source = |other: &Arc<Entry>| {
            let pairs = lanes.common(&other.lanes);
            (!pairs.is_empty()).then(|| (Arc::clone(other), pairs))
        };
        let sources: Vec<_> = earlier.filter_map(source).collect();
        let is_all_new = sources.is_empty() && lanes.repeats.is_empty();
        let new = (!is_all_new).then(|| {
            let mut is_new = vec![true; lanes.len()];
            let copied = sources.iter().flat_map(|(_, pairs)| pairs).chain(&lanes.repeats);
            copied.for_each(|&[lane, _]| is_new[lane] = false);
            (0..lanes.len()).filter(|&lane| is_new[lane]).collect()
        });
        Self { entry: Arc::new(entry), sources, new }
    }

    pub(super) fn has_new_points(&self) -> bool {
        self.new.as_ref().map_or(self.entry.lanes.len(), Vec::len) > 0
    }

    /// The arguments of the new points, among those of the whole `batch`.
    pub(super) fn new_points<'a>(&self, batch: &Batch<'a>) -> Vec<Cow<'a, [f64]>> {
        let of_argument = |&values: &&'a [f64]| match &self.new {
            Some(lanes) => lanes.iter().map(|&lane| values[lane]).collect(),
            None => Cow::Borrowed(values),
        };
        batch.iter().map(of_argument).collect()
    }

    /// The batch's `width` outputs, given the `fresh` ones of its new points. The plans of a call
    /// must finish in their order.
    pub(super) fn finish(&self, fresh: Vec<f64>, width: usize) -> Vec<f64> {
        let outputs = self.entry.outputs.get_or_init(|| match &self.new {
            Some(lanes) => self.gathered(lanes, &fresh, width),
            None => fresh,
        });
        outputs.clone()
    }

    fn gathered(&self, new: &[usize], fresh: &[f64], width: usize) -> Vec<f64> {
        let lanes = &self.entry.lanes;
        let mut outputs = vec![0.0; width * lanes.len()];
        for output in 0..width {
            let values = &mut outputs[output * lanes.len()..];
            new.iter().zip(&fresh[output * new.len()..]).for_each(|(&lane, &x)| values[lane] = x);
            for (source, pairs) in &self.sources {
                let all = source.outputs.get().expect("an earlier plan has finished");
                let known = &all[output * source.lanes.len()..];
                pairs.iter().for_each(|&[lane, other]| values[lane] = known[other]);
            }
            lanes.repeats.iter().for_each(|&[lane, first]| values[lane] = values[first]);
        }
        outputs
    }
}
