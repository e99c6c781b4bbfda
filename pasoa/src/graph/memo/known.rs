//! The batches that a memo holds.
//!
//! Some arguments, such as a design, are the same all through a batch, and are called its setting.
//! The others, such as the particles, come up again with many settings. So lanes are looked up one
//! by one only when they are first met together, and otherwise a batch is looked up as a whole.

use std::sync::Arc;

use super::keys::{self, Table};
use super::lanes::{Lanes, Number};
use super::plan::{Entry, Plan};
use crate::graph::Batch;

/// A generation is full at this many points, or at this many numbers in their outputs.
pub(super) const MOST_POINTS: usize = 50_000;
const MOST_NUMBERS: usize = 1 << 21;
/// It is also full once one setting has this many entries, since they are searched in turn.
const MOST_ENTRIES: usize = 256;

#[derive(Default)]
pub(super) struct Known {
    /// For each argument, whether it has ever differed within a batch.
    varies: Vec<bool>,
    newer: Generation,
    /// It is dropped when the newer one is full.
    older: Generation,
    calls: u64,
    last_number: Number,
}

#[derive(Default)]
struct Generation {
    /// By the hash of one lane's varying arguments.
    numbers: Table<Number>,
    /// By the hash of a batch's varying arguments.
    lanes: Table<Arc<Lanes>>,
    /// By the hash of their setting.
    entries: Table<Entries>,
    points: usize,
    most_entries: usize,
}

/// The batches that have been asked for with one setting.
#[derive(Default)]
struct Entries {
    all: Vec<Arc<Entry>>,
    /// The greatest number of any of their lanes. A batch of newer lanes need not search them.
    greatest: Number,
}

impl Known {
    /// Says where the outputs of each of the `batches` will come from. A point has `width` of them.
    pub(super) fn look_up(&mut self, batches: &[Batch<'_>], width: usize) -> Vec<Plan> {
        self.calls += 1;
        self.make_room(batches, width);
        batches.iter().map(|batch| self.look_up_batch(batch)).collect()
    }

    /// Starts a generation if the newer one is full, or if the `batches` change how keys are made.
    fn make_room(&mut self, batches: &[Batch<'_>], width: usize) {
        self.varies.resize(batches[0].len(), false);
        let mut has_changed = false;
        for (place, varies) in self.varies.iter_mut().enumerate().filter(|(_, varies)| !**varies) {
            *varies = batches.iter().any(|batch| !keys::is_constant(batch[place]));
            has_changed |= *varies;
        }
        let is_full = self.newer.points > MOST_POINTS.min(MOST_NUMBERS / width)
            || self.newer.most_entries > MOST_ENTRIES;
        if is_full || has_changed {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        // The old keys would now stand for other points.
        if has_changed {
            self.older.clear();
        }
    }

    fn look_up_batch(&mut self, batch: &Batch<'_>) -> Plan {
        let arguments = |varying: bool| {
            let all = batch.iter().zip(&self.varies);
            all.filter(move |(_, varies)| **varies == varying).map(|(values, _)| *values)
        };
        let setting = keys::of_values(arguments(false).filter_map(<[f64]>::first).copied());
        let columns: Vec<&[f64]> = arguments(true).collect();
        let lanes = self.lanes(&columns, batch[0].len());

        let generations = [&self.newer, &self.older].into_iter();
        let lists = generations.filter_map(|own| own.entries.get(&setting));
        let entries = lists.filter(|own| own.greatest >= lanes.least).flat_map(|own| &own.all);
        let usable = entries.filter(|entry| entry.will_be_ready_in(self.calls));
        if let Some(same) = usable.clone().find(|entry| Arc::ptr_eq(&entry.lanes, &lanes)) {
            return Plan::repeat_of(same);
        }
        let plan = Plan::new(Entry::new(Arc::clone(&lanes), self.calls), usable);
        self.newer.add(setting, Arc::clone(&plan.entry));
        plan
    }

    /// The `count` lanes whose varying arguments are these `columns`.
    fn lanes(&mut self, columns: &[&[f64]], count: usize) -> Arc<Lanes> {
        let Self { newer, older, last_number, .. } = self;
        let number_of = |key: u64| {
            *newer.numbers.entry(key).or_insert_with(|| {
                *last_number += 1;
                older.numbers.get(&key).copied().unwrap_or(*last_number)
            })
        };
        let new =
            || Arc::new(Lanes::new(keys::of_each_lane(columns, count).into_iter().map(number_of)));
        Arc::clone(newer.lanes.entry(keys::of_columns(columns, count)).or_insert_with(new))
    }
}

impl Generation {
    fn add(&mut self, setting: u64, entry: Arc<Entry>) {
        self.points += entry.lanes.len();
        let entries = self.entries.entry(setting).or_default();
        entries.greatest = entries.greatest.max(entry.lanes.greatest);
        entries.all.push(entry);
        self.most_entries = self.most_entries.max(entries.all.len());
    }

    /// The tables keep their memory.
    fn clear(&mut self) {
        self.numbers.clear();
        self.lanes.clear();
        self.entries.clear();
        self.points = 0;
        self.most_entries = 0;
    }
}
