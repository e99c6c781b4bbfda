//! Decides which rows to blame for a surprise.
//!
//! An outlier drags the posterior away, so that sound rows after it look surprising too. A row is
//! therefore blamed only if it also surprises a second posterior, which leaves the blamed rows
//! out. That one is built only when it is needed, and feeds only the checks of the model.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::surprise;
use crate::model::{Compiled, Row};
use crate::posterior::intake::take_in;
use crate::posterior::sequential::Posterior;
use crate::rng::Seed;
use crate::settings::Settings;
use crate::warning::WarningDetail;

/// Enough to judge a surprise.
const PARTICLES: usize = 512;
/// The blame is reconsidered at most once for each such growth of the rows, since it takes a replay.
const RETRIAL_GROWTH: f64 = 1.2;
/// With more blamed rows than one in this many, the prior is likelier to be at fault than they are.
const ROWS_PER_OUTLIER: usize = 10;
/// Rows are ranked by their mean misfit over this many draws.
const DRAWS: usize = 8;

#[derive(Clone)]
pub(crate) struct Outliers {
    model: Arc<Compiled>,
    settings: Settings,
    seed: Seed,
    /// What is surprising in each blamed row, by its index.
    blamed: BTreeMap<usize, String>,
    /// The posterior of the other rows, and the index that it has reached.
    rest: Option<(Posterior, usize)>,
    retried_at: usize,
}

/// Takes in the row unless it is surprising, and otherwise says what is.
fn try_on(posterior: &mut Posterior, row: &Row, model: &Compiled) -> Option<String> {
    let mut tried = posterior.clone();
    let surprise = match take_in(&mut tried, row, &|_| {}) {
        Ok(intake) => intake.surprise,
        Err(_) => Some(model.observations.show(&row.observation)),
    };
    if surprise.is_none() {
        *posterior = tried;
    }
    surprise
}

impl Outliers {
    pub(crate) fn new(model: Arc<Compiled>, settings: &Settings, seed: Seed) -> Self {
        let settings =
            Settings { particles: PARTICLES, backend: settings.backend, ..Settings::default() };
        Self { model, settings, seed, blamed: BTreeMap::new(), rest: None, retried_at: 0 }
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = WarningDetail> {
        self.blamed.iter().map(|(index, what)| WarningDetail::surprise(index + 1, what))
    }

    /// The last of `rows` has surprised the `posterior` of them all with `what`. Returns the
    /// warning, if that leads to a new one.
    pub(crate) fn judge(
        &mut self,
        rows: &[Row],
        what: String,
        posterior: &Posterior,
    ) -> Option<WarningDetail> {
        let newest = rows.len() - 1;
        let mut culprit = newest;
        if !self.blamed.is_empty() && !self.surprises_rest(rows) {
            return None;
        }
        self.blamed.insert(newest, what);
        if self.blamed.len() > 1 && rows.len() as f64 >= RETRIAL_GROWTH * self.retried_at as f64 {
            culprit = self.retry(rows, posterior).unwrap_or(newest);
        }
        Some(WarningDetail::surprise(culprit + 1, &self.blamed[&culprit]))
    }

    /// The `conflicts` with the prior that are not just the work of a few blamed rows.
    pub(crate) fn not_caused(
        &self,
        mut conflicts: Vec<WarningDetail>,
        rows: &[Row],
    ) -> Vec<WarningDetail> {
        let are_few = (1..=1 + rows.len() / ROWS_PER_OUTLIER).contains(&self.blamed.len());
        if conflicts.is_empty() || !are_few {
            return conflicts;
        }
        if let Some(rest) = self.caught_up(self.rest.clone(), rows) {
            let left = rest.prior_conflicts();
            conflicts
                .retain(|conflict| left.iter().any(|other| other.parameter == conflict.parameter));
        }
        conflicts
    }

    /// The posterior of the `rows` that are not blamed, if any are.
    pub(crate) fn posterior_of_others(&mut self, rows: &[Row]) -> Option<&Posterior> {
        if self.blamed.is_empty() {
            return None;
        }
        let known = self.rest.take();
        self.rest = Some((self.caught_up(known, rows)?, rows.len()));
        self.rest.as_ref().map(|(posterior, _)| posterior)
    }

    /// The posterior of the `rows` that are not blamed, from a `known` one of the first few.
    fn caught_up(&self, known: Option<(Posterior, usize)>, rows: &[Row]) -> Option<Posterior> {
        let (mut rest, reached) = known.or_else(|| Some((self.prior()?, 0)))?;
        self.tell_others(&mut rest, rows, reached, None);
        Some(rest)
    }

    fn prior(&self) -> Option<Posterior> {
        Posterior::new(Arc::clone(&self.model), &self.settings, self.seed, None).ok()
    }

    /// Tells `posterior` those of `rows`, from index `first`, that are neither blamed nor `also`.
    fn tell_others(
        &self,
        posterior: &mut Posterior,
        rows: &[Row],
        first: usize,
        also: Option<usize>,
    ) {
        for (index, row) in rows.iter().enumerate().skip(first) {
            if !self.blamed.contains_key(&index) && Some(index) != also {
                // A row that these few particles can't take in is simply left out.
                drop(take_in(posterior, row, &|_| {}));
            }
        }
    }

    fn surprises_rest(&mut self, rows: &[Row]) -> bool {
        let Some((newest, earlier)) = rows.split_last() else { return false };
        let known = self.rest.take();
        let Some(mut rest) = self.caught_up(known, earlier) else { return true };
        let surprise = try_on(&mut rest, newest, &self.model);
        self.rest = Some((rest, rows.len()));
        surprise.is_some()
    }

    /// An outlier can come too early to be noticed. If leaving out the row that now fits worst
    /// makes the newest unsurprising, that row takes the blame, and its index is returned.
    fn retry(&mut self, rows: &[Row], posterior: &Posterior) -> Option<usize> {
        self.retried_at = rows.len();
        let theta = posterior.resampled(DRAWS, self.seed.named("misfit"));
        let misfit = |row: &Row| -> f64 {
            (0..DRAWS).map(|lane| surprise::misfit(&self.model, &theta.lane(lane), row)).sum()
        };
        let (worst, _) = rows.iter().map(misfit).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        if self.blamed.contains_key(&worst) {
            return None;
        }
        let mut rest = self.prior()?;
        self.tell_others(&mut rest, rows, 0, Some(worst));
        let mut blamed = BTreeMap::new();
        for &index in self.blamed.keys().rev().chain([&worst]) {
            blamed.extend(try_on(&mut rest, &rows[index], &self.model).map(|what| (index, what)));
        }
        if !blamed.contains_key(&worst) || blamed.contains_key(&(rows.len() - 1)) {
            return None;
        }
        self.blamed = blamed;
        self.rest = Some((rest, rows.len()));
        Some(worst)
    }
}
