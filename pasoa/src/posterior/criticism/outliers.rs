//! Decides which rows to blame for a surprise.
//!
//! An outlier drags the posterior away, so that sound rows after it look surprising too. A row is
//! therefore blamed only if it also surprises a second posterior, which leaves the blamed rows
//! out. That one is built only when it is needed, and feeds only the checks of the model.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::surprise;
use crate::model::{Compiled, Row};
use crate::posterior::intake::take_in;
use crate::posterior::saved::SavedPosterior;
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
    rest: Option<Rest>,
    retried_at: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedOutliers {
    blamed: BTreeMap<usize, String>,
    /// The fields of a [`Rest`].
    rest: Option<(SavedPosterior, Vec<usize>, usize)>,
    retried_at: usize,
}

/// The posterior of the rows that are not blamed.
#[derive(Clone)]
struct Rest {
    posterior: Posterior,
    /// The indices of the rows that it has taken in, and how many rows it has been offered.
    taken: Vec<usize>,
    reached: usize,
}

impl Rest {
    /// Takes in those `rows` that it has not reached, but for the indices that are to be left out.
    fn tell(&mut self, rows: &[Row], is_left_out: impl Fn(usize) -> bool) {
        for (index, row) in rows.iter().enumerate().skip(self.reached) {
            // A row that these few particles can't take in is simply left out.
            if !is_left_out(index) && take_in(&mut self.posterior, row, &|_| {}).is_ok() {
                self.taken.push(index);
            }
        }
        self.reached = rows.len();
    }

    /// Takes in the row with this `index` unless it is surprising, and otherwise says what is.
    fn try_on(&mut self, rows: &[Row], index: usize) -> Option<String> {
        let mut tried = self.posterior.clone();
        let surprise = match take_in(&mut tried, &rows[index], &|_| {}) {
            Ok(intake) => intake.surprise,
            Err(_) => Some(tried.model.observations.show(&rows[index].observation)),
        };
        if surprise.is_none() {
            self.posterior = tried;
            self.taken.push(index);
        }
        surprise
    }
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
            let left = rest.posterior.prior_conflicts();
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
        self.rest = self.caught_up(known, rows);
        self.rest.as_ref().map(|rest| &rest.posterior)
    }

    /// The posterior of the `rows` that are not blamed, from a `known` one of the first few.
    fn caught_up(&self, known: Option<Rest>, rows: &[Row]) -> Option<Rest> {
        let mut rest = known.or_else(|| self.prior())?;
        rest.tell(rows, |index| self.blamed.contains_key(&index));
        Some(rest)
    }

    fn prior(&self) -> Option<Rest> {
        let posterior =
            Posterior::new(Arc::clone(&self.model), &self.settings, self.seed, None).ok()?;
        Some(Rest { posterior, taken: Vec::new(), reached: 0 })
    }

    fn surprises_rest(&mut self, rows: &[Row]) -> bool {
        let newest = rows.len() - 1;
        let known = self.rest.take();
        let Some(mut rest) = self.caught_up(known, &rows[..newest]) else { return true };
        let surprise = rest.try_on(rows, newest);
        self.rest = Some(Rest { reached: rows.len(), ..rest });
        surprise.is_some()
    }

    /// `None` if the posterior of the other rows can't be saved.
    pub(crate) fn save(&self) -> Option<SavedOutliers> {
        let rest = match &self.rest {
            Some(rest) => {
                Some((SavedPosterior::of(&rest.posterior)?, rest.taken.clone(), rest.reached))
            }
            None => None,
        };
        Some(SavedOutliers { blamed: self.blamed.clone(), rest, retried_at: self.retried_at })
    }

    /// Goes back to what was `saved` after these `rows`.
    pub(crate) fn restore(&mut self, saved: SavedOutliers, rows: &[Row]) -> Option<()> {
        if let Some((posterior, taken, reached)) = saved.rest {
            let posterior =
                posterior.restore(self.prior()?.posterior, taken.iter().map(|&index| &rows[index]));
            self.rest = Some(Rest { posterior, taken, reached });
        }
        self.blamed = saved.blamed;
        self.retried_at = saved.retried_at;
        Some(())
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
        rest.tell(rows, |index| index == worst || self.blamed.contains_key(&index));
        let mut blamed = BTreeMap::new();
        for &index in self.blamed.keys().rev().chain([&worst]) {
            blamed.extend(rest.try_on(rows, index).map(|what| (index, what)));
        }
        if !blamed.contains_key(&worst) || blamed.contains_key(&(rows.len() - 1)) {
            return None;
        }
        self.blamed = blamed;
        self.rest = Some(rest);
        Some(worst)
    }
}
