//! What to run next, what that is worth, and whether to stop.

use std::time::{Duration, Instant};

use super::engine::Engine;
use super::stop::{self, Stop};
use super::suggestion::Suggestion;
use crate::design::{self, Belief, Deadline, Eig, Estimators, Objective, Precision, Problem};
use crate::error::{Error, Result};
use crate::warning::{self, WarningDetail};

/// Shares of the time that is left: for all work, and then for the search.
const WORKING_TIME: f64 = 0.9;
const SEARCH_TIME: f64 = 0.75;

pub(crate) struct Choice {
    /// One after another.
    pub(crate) designs: Vec<f64>,
    /// Whether they fit the budget. If none do, the budget is left aside.
    pub(crate) is_affordable: bool,
}

impl Engine {
    pub(crate) fn ask(&self, batch: usize, time: Option<Duration>) -> Result<Suggestion<Vec<f64>>> {
        let end = time.and_then(|time| Instant::now().checked_add(time));
        let deadline = Deadline(end).share(WORKING_TIME);
        let belief = self.belief();
        let Choice { designs, is_affordable } =
            self.choose(batch, Some(&belief), deadline.share(SEARCH_TIME))?;
        let worth = self.estimate(&belief, &designs, Precision::Quick, deadline)?;
        let cost = self.model.space.total_cost(&designs);
        let stop = self.stop(is_affordable, Some(worth.eig / cost))?;
        let mut details: Vec<WarningDetail> = self.posterior.doubts().collect();
        if stop.is_some() {
            details.extend(self.prior_conflicts());
        }
        details.extend(worth.warning_details);
        let warnings = warning::plain(&details);
        Ok(Suggestion {
            design: designs,
            eig: worth.eig,
            cost,
            stop,
            warnings,
            warning_details: details,
        })
    }

    pub(crate) fn random_design(&self) -> Result<Vec<f64>> {
        Ok(self.choose(1, None, Deadline::default())?.designs)
    }

    /// The best designs under a `belief`, or random ones without.
    pub(crate) fn choose(
        &self,
        batch: usize,
        belief: Option<&Belief<'_>>,
        deadline: Deadline,
    ) -> Result<Choice> {
        let settings = &self.settings;
        let estimators = self.estimators(batch)?;
        let seed = self.seed("design");
        let earlier: Vec<&[f64]> = self.rows.iter().map(|row| &row.design[..]).collect();
        let best_within = |budget: Option<f64>| {
            let objective = Objective { budget, ..self.objective(&estimators) };
            match belief {
                Some(belief) => design::best_designs(
                    Problem { objective, belief, settings, deadline },
                    &earlier,
                    seed,
                ),
                None => design::random_design(&objective, &earlier, seed),
            }
        };
        let left = settings.stop.budget.map(|budget| budget - self.spent());
        match best_within(left) {
            Err(Error::Infeasible(_)) if left.is_some() => {
                Ok(Choice { designs: best_within(None)?, is_affordable: false })
            }
            found => Ok(Choice { designs: found?, is_affordable: true }),
        }
    }

    pub(crate) fn objective<'a>(&'a self, estimators: &'a Estimators) -> Objective<'a> {
        Objective {
            model: &self.model,
            estimators,
            per_cost: self.model.space.cost.is_some() && !self.settings.ignore_cost,
            budget: None,
            folds: None,
        }
    }

    pub(crate) fn belief(&self) -> Belief<'_> {
        Belief::new(&self.posterior, self.seed("pool"))
    }

    /// Why the experiment is over, given what is known of the next design.
    pub(crate) fn stop(
        &self,
        is_affordable: bool,
        eig_per_cost: Option<f64>,
    ) -> Result<Option<Stop>> {
        let rules = &self.settings.stop;
        let reasons = [
            (Stop::Sd, self.is_narrow()?),
            (
                Stop::Experiments,
                rules.experiments.is_some_and(|planned| self.rows.len() >= planned),
            ),
            (Stop::Budget, !is_affordable),
            (Stop::Eig, rules.eig.zip(eig_per_cost).is_some_and(|(least, best)| best < least)),
        ];
        Ok(reasons.into_iter().find(|(_, holds)| *holds).map(|(reason, _)| reason))
    }

    /// Whether there are goals for the sds, and all are met.
    fn is_narrow(&self) -> Result<bool> {
        let goals = stop::sd_goals(&self.model, &self.settings.stop)?;
        if goals.is_empty() {
            return Ok(false);
        }
        let weighted = self.weighted();
        let variances = weighted.squared_errors(&weighted.mean());
        Ok(goals.iter().all(|&(place, goal)| variances[place].sqrt() <= goal))
    }

    pub(crate) fn quick_eig(&self, designs: &[f64]) -> Result<Eig> {
        self.estimate(&self.belief(), designs, Precision::Quick, Deadline::default())
    }

    fn estimate(
        &self,
        belief: &Belief<'_>,
        designs: &[f64],
        precision: Precision,
        deadline: Deadline,
    ) -> Result<Eig> {
        let estimators = self.estimators(designs.len() / self.model.designs.len())?;
        design::estimate(
            &self.objective(&estimators),
            (&self.posterior, belief),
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
        let mut eig =
            self.estimate(&self.belief(), designs, Precision::Fine, Deadline::default())?;
        eig.warning_details.splice(0..0, self.posterior.doubts());
        eig.warnings = warning::plain(&eig.warning_details);
        Ok(eig)
    }
}
