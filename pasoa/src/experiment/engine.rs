//! An experiment on flat numbers. It is compiled once, whatever the model.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::{Stop, Suggestion, stop};
use crate::backends::Columns;
use crate::design::{self, Bound, Deadline, Eig, Objective, Pool, Precision, Search, Size};
use crate::error::{Error, Result};
use crate::model::{Compiled, Row};
use crate::posterior::{Outliers, Posterior, Progress, Summary, Update, Weighted};
use crate::rng::Seed;
use crate::settings::{Settings, within};
use crate::warning::{self, Warning, WarningDetail};

pub(crate) const MAX_ROWS: usize = 1_000_000;
const MAX_BATCH: usize = 384;
const MAX_SAMPLES: usize = 1_000_000;
/// The most numbers that the particles or a sample may hold: 2 GB.
const MAX_NUMBERS: usize = 250_000_000;
/// The design search draws on at most this many particles.
const MAX_POOL: usize = 65_536;
/// With targets, the search draws this many sets of conditional groups.
const GROUP_SETS: usize = 24;

/// How the next design is chosen.
pub(crate) enum Policy {
    Random,
    /// The best under the posterior.
    Best(Deadline),
    /// The best under these draws of θ.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    BestUnder(Columns),
}

#[derive(Clone)]
pub(crate) struct Engine {
    pub(crate) model: Arc<Compiled>,
    pub(crate) settings: Settings,
    pub(crate) posterior: Posterior,
    pub(crate) rows: Vec<Row>,
    pub(crate) updates: Vec<Update>,
    outliers: Outliers,
    /// The bound for a single design, built on first use.
    single: OnceLock<Arc<Bound>>,
}

impl Engine {
    pub(crate) fn new(model: Arc<Compiled>, settings: Settings) -> Result<Self> {
        settings.check()?;
        within("particles", settings.particles, 1, MAX_NUMBERS / (2 * model.parameters.len() + 8))?;
        stop::sd_goals(&model, &settings.stop)?;
        let posterior = Posterior::new(
            Arc::clone(&model),
            &settings,
            Seed(settings.seed).named("posterior"),
            None,
        )?;
        Ok(Self {
            outliers: Outliers::new(
                Arc::clone(&model),
                &settings,
                Seed(settings.seed).named("outliers"),
            ),
            model,
            settings,
            posterior,
            rows: Vec::new(),
            updates: Vec::new(),
            single: OnceLock::new(),
        })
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
        let intake = self.posterior.update(&row, progress)?;
        let mut update = intake.update;
        let names = self.model.observations.names.iter().zip(&row.observation);
        let missing: Vec<&str> =
            names.filter(|(_, y)| y.is_nan()).map(|(name, _)| name.as_str()).collect();
        self.rows.push(row);
        let blame = |what: String| self.outliers.judge(&self.rows, what, &self.posterior);
        if let Some(warning) = intake.surprise.and_then(blame) {
            update.warn(warning);
        }
        if !missing.is_empty() {
            update.warn(WarningDetail::missing(update.row, &missing));
        }
        self.updates.push(update.clone());
        Ok(update)
    }

    /// The warnings that still stand: those about the posterior, then those about single rows.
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
        [doubts, self.prior_conflicts(), about_rows].concat()
    }

    fn prior_conflicts(&self) -> Vec<WarningDetail> {
        self.outliers.not_caused(self.posterior.prior_conflicts(), &self.rows)
    }

    /// Replays all rows but the last, since a posterior can't be run backwards.
    pub(crate) fn without_last(&self) -> Result<Self> {
        let (_, earlier) = self
            .rows
            .split_last()
            .ok_or_else(|| Error::Setting("there is no row to undo".into()))?;
        let mut engine = Self::new(Arc::clone(&self.model), self.settings.clone())?;
        earlier.iter().try_for_each(|row| engine.tell(row.clone()).map(drop))?;
        Ok(engine)
    }

    pub(crate) fn spent(&self) -> f64 {
        self.rows.iter().fold(0.0, |total, row| total + self.model.space.cost(&row.design))
    }

    pub(crate) fn bound(&self, batch: usize) -> Result<Arc<Bound>> {
        within("batch", batch, 1, MAX_BATCH)?;
        let build = || Arc::new(Bound::new(&self.model, batch, self.settings.backend));
        Ok(if batch == 1 { Arc::clone(self.single.get_or_init(build)) } else { build() })
    }

    pub(crate) fn objective<'a>(&'a self, bound: &'a Bound) -> Objective<'a> {
        Objective {
            model: &self.model,
            bound,
            per_cost: self.model.space.cost.is_some() && !self.settings.ignore_cost,
            budget: None,
        }
    }

    /// Draws for the design search, for a bound with this L to start with.
    pub(crate) fn pool(&self, batch: usize, contrastive: usize, deadline: Deadline) -> Pool {
        let (settings, seed) = (&self.settings, self.seed("pool"));
        let (theta, rows) = (
            self.posterior.resampled(settings.particles.min(MAX_POOL), seed),
            settings.minibatch * batch.min(2),
        );
        if !self.model.prior.has_nuisance() {
            return Pool::new(theta, Size { rows, contrastive });
        }
        // Groups can't grow once they are drawn, so they start larger.
        let contrastive =
            (2 * batch.min(4) * contrastive).min(settings.max_pce_contrastive).max(contrastive);
        Pool::new(theta, Size { rows, contrastive }).with_groups(
            &self.posterior.conditional(seed),
            GROUP_SETS,
            deadline,
            seed,
        )
    }

    /// The next designs, and whether they fit the budget. If none do, the budget is left aside.
    pub(crate) fn choose(&self, batch: usize, policy: Policy) -> Result<(Vec<f64>, bool)> {
        let (bound, seed) = (self.bound(batch)?, self.seed("design"));
        let (mut pool, deadline) = match policy {
            Policy::Random => (None, Deadline::default()),
            Policy::Best(deadline) => (
                Some(self.pool(batch, self.settings.pce_contrastive, deadline.share(0.4))),
                deadline,
            ),
            Policy::BestUnder(theta) => {
                let size = Size {
                    rows: self.settings.minibatch,
                    contrastive: self.settings.pce_contrastive,
                };
                (Some(Pool::new(theta, size)), Deadline::default())
            }
        };
        let mut within = |budget: Option<f64>| {
            let objective = Objective { budget, ..self.objective(&bound) };
            let Some(pool) = &mut pool else { return design::random_design(&objective, seed) };
            let earlier = self.rows.iter().map(|row| &row.design[..]).collect();
            Search { objective, pool, settings: &self.settings, earlier, deadline }.run(seed)
        };
        let left = self.settings.stop.budget.map(|budget| budget - self.spent());
        match within(left) {
            Err(Error::Infeasible(_)) if left.is_some() => Ok((within(None)?, false)),
            other => Ok((other?, true)),
        }
    }

    pub(crate) fn ask(&self, batch: usize, time: Option<Duration>) -> Result<Suggestion<Vec<f64>>> {
        let deadline = Deadline(time.and_then(|time| Instant::now().checked_add(time))).share(0.9);
        let (design, affordable) = self.choose(batch, Policy::Best(deadline.share(0.75)))?;
        let worth = self.quick_eig(&design, deadline)?;
        let cost = self.model.space.total_cost(&design);
        let stop = self.stop(affordable, Some(worth.eig / cost))?;
        let mut details: Vec<WarningDetail> = self.posterior.doubts().collect();
        if stop.is_some() {
            details.extend(self.prior_conflicts());
        }
        details.extend(worth.warning_details);
        let warnings = warning::plain(&details);
        Ok(Suggestion { design, eig: worth.eig, cost, stop, warnings, warning_details: details })
    }

    /// Why the experiment is over, given what is known of the next design.
    pub(crate) fn stop(&self, affordable: bool, eig_per_cost: Option<f64>) -> Result<Option<Stop>> {
        stop::reason(self, affordable, eig_per_cost)
    }

    pub(crate) fn quick_eig(&self, designs: &[f64], deadline: Deadline) -> Result<Eig> {
        self.estimate(designs, Precision::Quick, deadline)
    }

    fn estimate(&self, designs: &[f64], precision: Precision, deadline: Deadline) -> Result<Eig> {
        let bound = self.bound(designs.len() / self.model.designs.len())?;
        design::estimate(
            &self.objective(&bound),
            &self.posterior,
            designs,
            precision,
            deadline,
            self.seed("eig"),
        )
    }

    pub(crate) fn eig(&self, designs: &[f64]) -> Result<Eig> {
        designs
            .chunks(self.model.designs.len())
            .try_for_each(|design| self.model.check_design(design))?;
        let mut eig = self.estimate(designs, Precision::Fine, Deadline::default())?;
        eig.warning_details.splice(0..0, self.posterior.doubts());
        eig.warnings = warning::plain(&eig.warning_details);
        Ok(eig)
    }

    /// The particles, with exchangeable items matched up.
    pub(crate) fn weighted(&self) -> Weighted {
        self.posterior.weighted().relabelled(&self.model.parameters)
    }

    pub(crate) fn summary(&self) -> Summary {
        let details = self.warnings();
        Summary {
            parameters: self
                .weighted()
                .marginals(&self.model.parameters, self.posterior.redundancy()),
            log_evidence: self.posterior.log_evidence(),
            log_evidence_error: self.posterior.log_evidence_error(),
            warnings: warning::plain(&details),
            warning_details: details,
        }
    }

    pub(crate) fn samples(&self, count: usize) -> Result<Columns> {
        within(
            "count",
            count,
            1,
            MAX_SAMPLES.min(MAX_NUMBERS / (10 * self.model.parameters.len())),
        )?;
        let mut draws = Weighted::equal(self.posterior.draws(count, self.seed("samples"))?);
        draws.align_with(&self.model.parameters, &self.weighted());
        Ok(draws.theta)
    }
}
