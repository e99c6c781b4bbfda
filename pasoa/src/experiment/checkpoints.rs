//! Earlier states of an engine, so that changing a row takes in only that row and those after it.
//!
//! A posterior can't be run backwards. So `undo`, filling in a pending row and an edit of the
//! notebook all go back to the latest checkpoint before the change. Some are kept in memory, and
//! an experiment with a notebook also saves some for later commands.

use std::sync::Arc;
use std::time::Instant;

use super::engine::{Engine, Learnt};
use super::saved::Store;
use crate::error::{Error, Result};
use crate::model::Row;

/// At most this many are kept in memory, and fewer if their particles have more than so many numbers.
const MOST_KEPT: usize = 24;
const MOST_NUMBERS: usize = 1 << 23;
/// Saving waits until this many times as long has passed as the last save took.
const PATIENCE: u32 = 10;

#[derive(Clone, Default)]
pub(crate) struct Checkpoints {
    /// What the engine had learnt from its first rows, with the fewest rows first.
    kept: Vec<Arc<Learnt>>,
    store: Option<Store>,
    /// When the next save may be.
    next_save: Option<Instant>,
}

/// An engine with other rows, which has yet to take the place of the old one.
pub(crate) struct Revised {
    pub(crate) engine: Engine,
    pub(crate) checkpoints: Checkpoints,
}

impl Checkpoints {
    /// Checkpoints that are also saved in the user's cache folder, unless the settings say not to.
    pub(crate) fn saved(engine: &Engine) -> Self {
        Self { store: Store::new(engine), ..Self::default() }
    }

    /// The same in memory alone.
    pub(crate) fn detached(&self) -> Self {
        Self { kept: self.kept.clone(), ..Self::default() }
    }

    /// The `old` engine with these `rows` instead. `progress` hears of each row's number and its
    /// tempering exponent, and `locate` says at which row's index an error arose.
    pub(crate) fn revise(
        &self,
        old: &Engine,
        rows: &[Row],
        progress: &(dyn Fn(usize, f64) + Sync),
        locate: impl Fn(usize, Error) -> Error,
    ) -> Result<Revised> {
        let common =
            old.rows.iter().zip(rows).take_while(|(own, other)| own.is_same(other)).count();
        let mut checkpoints = self.clone();
        checkpoints.kept.retain(|learnt| learnt.rows <= common);
        let mut engine = checkpoints.resumed(old, rows, common)?;
        let first_new = engine.rows.len();
        for (index, row) in rows.iter().enumerate().skip(first_new) {
            checkpoints.before(&engine, &rows[index..]);
            let told = engine.tell_watched(row.clone(), &|power| progress(index + 1, power));
            told.map_err(|error| locate(index, error))?;
        }
        checkpoints.save(&engine, first_new);
        Ok(Revised { engine, checkpoints })
    }

    /// An engine with as many of the first `rows` as can be had at once. So many are in `common`
    /// with the `old` one.
    fn resumed(&self, old: &Engine, rows: &[Row], common: usize) -> Result<Engine> {
        let latest = self.kept.last();
        let is_extended = common == old.rows.len();
        let known = if is_extended { common } else { latest.map_or(0, |learnt| learnt.rows) };
        if let Some(loaded) = self.store.as_ref().and_then(|store| store.load(old, rows, known)) {
            return Ok(loaded);
        }
        match latest.filter(|_| !is_extended) {
            Some(learnt) => Ok(old.rewound(learnt)),
            None if is_extended => Ok(old.clone()),
            None => old.without_rows(),
        }
    }

    /// Keeps what the `engine` has learnt, if that may be wanted after it has taken the `coming` rows.
    pub(crate) fn before(&mut self, engine: &Engine, coming: &[Row]) {
        // Blank rows are taken in again at little cost.
        let is_new = engine.rows.last().is_some_and(|row| !row.is_blank())
            && self.kept.last().is_none_or(|learnt| learnt.rows < engine.rows.len());
        if !is_new || !(coming.len().is_power_of_two() || coming[0].is_pending()) {
            return;
        }
        let numbers = engine.posterior.particles() * engine.model.parameters.len();
        let most = MOST_KEPT.min(MOST_NUMBERS / numbers);
        if most > 0 {
            self.kept.push(Arc::new(engine.learnt()));
        }
        if self.kept.len() > most {
            self.kept.remove(self.most_crowded(engine.rows.len()));
        }
    }

    /// The place of the checkpoint whose neighbours are closest together, for their distance from
    /// the end of so many `rows`. Removing such ones leaves gaps that grow with their age.
    fn most_crowded(&self, rows: usize) -> usize {
        let crowding = |&place: &usize| {
            let before = place.checked_sub(1).map_or(0, |before| self.kept[before].rows);
            let after = self.kept[place + 1].rows;
            (after - before) as f64 / (rows + 1 - after) as f64
        };
        (0..self.kept.len() - 1).min_by(|a, b| crowding(a).total_cmp(&crowding(b))).unwrap_or(0)
    }

    /// Saves the `engine` if it has taken in rows from this index on, and also its state before
    /// the first of those that is pending.
    pub(crate) fn save(&mut self, engine: &Engine, first_new: usize) {
        let start = Instant::now();
        let is_due =
            first_new < engine.rows.len() && self.next_save.is_none_or(|next| next <= start);
        let Some(store) = self.store.as_ref().filter(|_| is_due) else { return };
        let precedes_pending = |learnt: &&Arc<Learnt>| {
            learnt.rows > first_new && engine.rows.get(learnt.rows).is_some_and(Row::is_pending)
        };
        if let Some(learnt) = self.kept.iter().find(precedes_pending) {
            store.save(engine, learnt);
        }
        store.save(engine, &engine.learnt());
        self.next_save = Some(Instant::now() + PATIENCE * start.elapsed());
    }
}
