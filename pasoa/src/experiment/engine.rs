//! An experiment's rows, and what has been learnt from them.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};

use super::kept::Kept;
use super::{aim, stop};
use crate::backends::Columns;
use crate::debug_build;
use crate::design::Estimators;
use crate::error::Result;
use crate::model::{Compiled, Id, Layout, Row, State, is_pending};
use crate::posterior::{
    self, LackOfFit, Marginal, Outliers, Posterior, Progress, Untested, Update, Weighted,
};
use crate::rng::Seed;
use crate::settings::{Criterion, Settings, within};
use crate::warning::{Warning, WarningDetail};

pub(crate) const MAX_ROWS: usize = 1_000_000;
pub(crate) const MAX_SAMPLES: usize = 1_000_000;
/// The most numbers that the particles or a sample may hold: 2 GB.
pub(crate) const MAX_NUMBERS: usize = 250_000_000;
/// A particle takes two numbers for each parameter, and this many more.
const PARTICLE_OVERHEAD: usize = 8;
/// Drawing and printing a sample takes the memory of this many numbers for each parameter.
const SAMPLE_OVERHEAD: usize = 10;

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) model: Arc<Compiled>,
    pub(crate) settings: Settings,
    pub(crate) criterion: Criterion,
    pub(crate) posterior: Posterior,
    pub(crate) rows: Vec<Row>,
    /// After all the rows.
    pub(crate) state: State,
    /// See [`Self::of_subject`].
    subject: Option<Id>,
    pub(crate) updates: Vec<Update>,
    /// What was doubtful in the file that the rows came from.
    pub(crate) remarks: Vec<WarningDetail>,
    pub(super) outliers: Outliers,
    pub(crate) lack_of_fit: LackOfFit,
    estimators: Arc<Kept>,
    /// Worked out on first use after each row.
    prior_conflicts: OnceLock<Vec<WarningDetail>>,
}

/// What an engine had learnt from its first `rows`.
#[derive(Clone)]
pub(super) struct Learnt {
    pub(super) rows: usize,
    pub(super) posterior: Posterior,
    pub(super) outliers: Outliers,
    pub(super) lack_of_fit: LackOfFit,
    state: State,
}

impl Engine {
    pub(crate) fn new(model: Arc<Compiled>, settings: Settings) -> Result<Self> {
        debug_build::mention();
        settings.check()?;
        let settings = settings.sparing(model.evaluations());
        let numbers_per_particle = 2 * model.parameters.len() + PARTICLE_OVERHEAD;
        within("particles", settings.particles, 1, MAX_NUMBERS / numbers_per_particle)?;
        stop::sd_goals(&model, &settings.stop)?;
        stop::chance_goals(&model, &settings.stop)?;
        let seed = Seed(settings.seed);
        Ok(Self {
            criterion: aim::criterion(&model, &settings)?,
            posterior: Posterior::new(
                Arc::clone(&model),
                &settings,
                seed.named("posterior"),
                None,
            )?,
            outliers: Outliers::new(Arc::clone(&model), &settings, seed.named("outliers")),
            lack_of_fit: LackOfFit::new(
                Arc::clone(&model),
                &settings.options.fit,
                seed.named("fit test"),
            ),
            estimators: Arc::default(),
            prior_conflicts: OnceLock::new(),
            rows: Vec::new(),
            state: model.first_state(),
            subject: None,
            updates: Vec::new(),
            remarks: Vec::new(),
            model,
            settings,
        })
    }

    /// The experiment as one `subject` finds it, with their own state and effects. It answers
    /// questions, but must be told no rows.
    pub(crate) fn of_subject(&self, subject: Id) -> Self {
        // These are about the shared parameters, so they are found before the posterior changes.
        let prior_conflicts = self.prior_conflicts().into();
        let mut engine = Self { subject: Some(subject), prior_conflicts, ..self.clone() };
        engine.state = self.model.state_for(&self.state, Some(subject));
        if let Some(own) = self.posterior.of_subject(subject) {
            engine.posterior = own;
        }
        engine
    }

    /// The quantities that are reported, and their places among all. A subject's own are left out,
    /// unless the experiment is as one of them finds it.
    pub(crate) fn reported(&self) -> (Layout, Vec<usize>) {
        self.model.quantities.part(|field| !field.each || self.subject.is_some())
    }

    /// The stream for one purpose, after the present rows.
    pub(crate) fn seed(&self, purpose: &str) -> Seed {
        Seed(self.settings.seed).named(purpose).at(self.rows.len())
    }

    pub(crate) fn tell(&mut self, row: Row) -> Result<Update> {
        self.tell_watched(row, &|_| {})
    }

    pub(crate) fn tell_watched(&mut self, row: Row, progress: Progress<'_>) -> Result<Update> {
        within("rows", self.rows.len() + 1, 1, MAX_ROWS)?;
        let row = self.model.placed(&self.state, row)?;
        let state = self.model.state_after(&self.state, &row);
        let intake = posterior::take_in(&mut self.posterior, &row, progress)?;
        let mut update = intake.update;
        let missing = self.missing_values(&row, update.row);
        let is_blank = row.is_blank();
        self.rows.push(row);
        self.state = state;
        self.prior_conflicts.take();
        let blame = |what: String| self.outliers.judge(&self.rows, what, &self.posterior);
        if let Some(warning) = intake.surprise.and_then(blame) {
            update.warn(warning);
        }
        if let Some(warning) = (!is_blank).then(|| self.test_fit()).flatten() {
            update.warn(warning);
        }
        if let Some(missing) = missing {
            update.warn(missing);
        }
        self.updates.push(update.clone());
        Ok(update)
    }

    /// A warning about the values that the row with this `number` lacks.
    fn missing_values(&self, row: &Row, number: usize) -> Option<WarningDetail> {
        let names = &self.model.observations.names;
        let values = names.iter().zip(&row.observation);
        let missing: Vec<&str> = values
            .filter(|(_, y)| y.is_nan() && !is_pending(**y))
            .map(|(name, _)| name.as_str())
            .collect();
        let left_out: Vec<&str> = row.left_out().map(|place| names[place].as_str()).collect();
        let lacks_any = !missing.is_empty() || !left_out.is_empty();
        lacks_any.then(|| WarningDetail::missing(number, &missing, &left_out))
    }

    /// Tests the model against the rows if that is due, and returns any new warning.
    fn test_fit(&mut self) -> Option<WarningDetail> {
        if self.posterior.doubts().next().is_some() {
            self.lack_of_fit.suspend();
            return None;
        }
        if !self.lack_of_fit.is_due(self.rows.len()) {
            return None;
        }
        let posterior = self.outliers.posterior_of_others(&self.rows).unwrap_or(&self.posterior);
        self.lack_of_fit.test(&self.rows, posterior)
    }

    /// Where the rows could not have shown a wrong shape. Too few rows can't show one anywhere.
    pub(crate) fn untested(&self) -> Vec<Untested> {
        let rows = if self.lack_of_fit.has_power() { &self.rows[..] } else { &[] };
        posterior::untested_stretches(&self.model, rows)
    }

    /// Runs `work`, which may tell rows. If it fails or is called off, they are all taken back.
    pub(crate) fn all_or_none<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let learnt = self.learnt();
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(self)));
        if !matches!(outcome, Ok(Ok(_))) {
            self.rewind(learnt);
        }
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }

    pub(super) fn learnt(&self) -> Learnt {
        Learnt {
            rows: self.rows.len(),
            posterior: self.posterior.clone(),
            outliers: self.outliers.clone(),
            lack_of_fit: self.lack_of_fit.clone(),
            state: self.state.clone(),
        }
    }

    /// Forgets the rows that came after those from which this was `learnt`.
    fn rewind(&mut self, learnt: Learnt) {
        self.posterior = learnt.posterior;
        self.outliers = learnt.outliers;
        self.lack_of_fit = learnt.lack_of_fit;
        self.state = learnt.state;
        self.rows.truncate(learnt.rows);
        self.updates.truncate(learnt.rows);
        self.prior_conflicts.take();
    }

    pub(super) fn rewound(&self, learnt: &Learnt) -> Self {
        let mut engine = self.clone();
        engine.rewind(learnt.clone());
        engine
    }

    /// The warnings that still stand: those about the whole, then those about single rows.
    pub(crate) fn warnings(&self) -> Vec<WarningDetail> {
        let doubts: Vec<WarningDetail> = self.posterior.doubts().collect();
        let is_coarse = doubts.iter().any(|doubt| matches!(doubt.warning, Warning::Steps(_)));
        let lasts = |detail: &&WarningDetail| match detail.warning {
            Warning::Missing(_) => true,
            // A solver that blows up explains those.
            Warning::Undefined(_) => !is_coarse,
            _ => false,
        };
        let told = self.updates.iter().flat_map(|update| &update.warning_details);
        let mut about_rows: Vec<WarningDetail> =
            self.outliers.warnings().chain(told.filter(lasts).cloned()).collect();
        about_rows.sort_by_key(|detail| detail.row);
        [doubts, self.remarks.clone(), self.objections(), about_rows].concat()
    }

    /// The standing warnings that the model is at odds with the rows: in its prior, or in its fit.
    pub(super) fn objections(&self) -> Vec<WarningDetail> {
        let mut details = self.prior_conflicts();
        // A prior that holds the fit back widens the residuals, so it is the first thing to mend.
        let misfit = self.lack_of_fit.warning.clone();
        details.extend(misfit.filter(|misfit| misfit.along.is_some() || details.is_empty()));
        details
    }

    fn prior_conflicts(&self) -> Vec<WarningDetail> {
        if let Some(known) = self.prior_conflicts.get() {
            return known.clone();
        }
        // Found before the cell is locked: a thread that waits on rayon may take up another caller's work.
        let found = self.outliers.not_caused(self.posterior.prior_conflicts(), &self.rows);
        self.prior_conflicts.get_or_init(|| found).clone()
    }

    pub(crate) fn without_rows(&self) -> Result<Self> {
        Self::new(Arc::clone(&self.model), self.settings.clone())
    }

    pub(crate) fn spent(&self) -> f64 {
        self.rows.iter().fold(0.0, |total, row| total + self.model.space.cost(&row.setting()))
    }

    pub(super) fn estimators(&self, pending: usize, batch: usize) -> Result<Arc<Estimators>> {
        self.estimators.get(&self.model, &self.settings, pending, batch)
    }

    /// The particles, with exchangeable items matched up.
    pub(crate) fn relabelled(&self) -> Weighted {
        posterior::relabelled(self.posterior.weighted(), &self.model.parameters)
    }

    /// The particles' quantities, with exchangeable items matched up and angles unwrapped.
    pub(crate) fn weighted(&self) -> Weighted {
        self.quantities_of(self.relabelled())
    }

    /// The same, from particles that have been [`relabelled`](Self::relabelled).
    pub(crate) fn quantities_of(&self, Weighted { theta, weights }: Weighted) -> Weighted {
        let quantities = Weighted { theta: self.model.with_derived(theta), weights };
        posterior::unwrapped(quantities, &self.model.quantities)
    }

    pub(crate) fn marginals(&self, level: f64) -> Vec<Marginal> {
        posterior::marginals(
            &self.weighted(),
            &self.model.quantities,
            self.posterior.autocorrelation_time(),
            level,
        )
    }

    /// Equally weighted draws of all quantities.
    pub(crate) fn samples(&self, count: usize) -> Result<Columns> {
        let most = MAX_NUMBERS / (SAMPLE_OVERHEAD * self.model.quantities.len());
        within("count", count, 1, MAX_SAMPLES.min(most))?;
        let mut draws = Weighted::equal(self.posterior.draws(count, self.seed("samples"))?);
        posterior::align_to_draws(&mut draws, &self.model.parameters, &self.relabelled());
        Ok(self.model.with_derived(draws.theta))
    }
}
