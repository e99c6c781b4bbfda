//! What to run next, what that is worth, and whether to stop.

use std::time::Instant;

use super::adviser::Adviser;
use super::engine::Engine;
use super::guards;
use super::horizon::Choice;
use super::question::Question;
use super::stop::{self, Stop};
use super::suggestion::Suggestion;
use crate::design::{Deadline, Eig, Precision};
use crate::error::Result;
use crate::warning::{self, WarningDetail};

/// Shares of the time that is left: for all work, and then for the search.
const WORKING_TIME: f64 = 0.9;
const SEARCH_TIME: f64 = 0.75;

impl Adviser<'_> {
    /// A reason to stop that the `choice` shows. `eig` is that of its designs, if it is known.
    pub(crate) fn stop_for(
        &self,
        choice: &Choice,
        eig: Option<f64>,
        deadline: Deadline,
    ) -> Result<Option<Stop>> {
        let least = self.engine.settings.stop.eig.filter(|_| choice.limit.is_none());
        let Some(least) = least else { return Ok(choice.limit) };
        // A plan's first step may teach nothing itself.
        let eig = match eig.filter(|_| choice.plan == choice.designs) {
            Some(eig) => eig,
            None => self.estimate(&self.belief(), &choice.plan, Precision::Quick, deadline)?.eig,
        };
        Ok((eig / self.region.total_cost(&choice.plan) < least).then_some(Stop::Eig))
    }

    /// A reason that holds whatever the next design is.
    pub(crate) fn stop_already(&self) -> Result<Option<Stop>> {
        let is_narrow = is_narrow(self.engine)?.then_some(Stop::Sd);
        Ok(is_narrow.or((self.experiments_left() == 0).then_some(Stop::Experiments)))
    }
}

pub(crate) fn ask(engine: &Engine, question: &Question) -> Result<Suggestion<Vec<f64>>> {
    let end = question.time.and_then(|time| Instant::now().checked_add(time));
    let deadline = Deadline(end).share(WORKING_TIME);
    question.check(&engine.model)?;
    let adviser = Adviser::new(engine, question)?;
    let belief = adviser.belief();
    let horizon = question.horizon.unwrap_or(engine.settings.horizon);
    let choice = guards::choose(
        &adviser,
        question.batch,
        horizon,
        Some(&belief),
        deadline.share(SEARCH_TIME),
    )?;
    let worth = adviser.estimate(&belief, &choice.designs, Precision::Quick, deadline)?;
    let stop = adviser.stop_already()?.or(adviser.stop_for(&choice, Some(worth.eig), deadline)?);
    let mut details: Vec<WarningDetail> = engine.posterior.doubts().collect();
    if stop.is_some() {
        details.extend(engine.objections());
    }
    details.extend(worth.warning_details.into_iter().map(WarningDetail::about_suggestion));
    Ok(Suggestion {
        cost: adviser.region.total_cost(&choice.designs),
        design: choice.designs,
        guards: choice.guards,
        eig: worth.eig,
        standard_error: worth.standard_error,
        estimator: worth.estimator,
        stop,
        warnings: warning::plain(&details),
        warning_details: details,
    })
}

pub(crate) fn random_design(engine: &Engine) -> Result<Vec<f64>> {
    let adviser = Adviser::new(engine, &Question::drawn(&engine.model, engine.seed("given")))?;
    Ok(adviser.choose(1, 1, None, Deadline::default())?.designs)
}

/// Whether there are goals for the sds, and all are met.
fn is_narrow(engine: &Engine) -> Result<bool> {
    let goals = stop::sd_goals(&engine.model, &engine.settings.stop)?;
    if goals.is_empty() {
        return Ok(false);
    }
    let weighted = engine.weighted();
    let variances = weighted.squared_errors(&weighted.mean());
    Ok(goals.iter().all(|&(place, goal)| variances[place].sqrt() <= goal))
}

pub(crate) fn eig(engine: &Engine, designs: &[f64]) -> Result<Eig> {
    designs
        .chunks(engine.model.designs.len())
        .try_for_each(|design| engine.model.check_design(design))?;
    let adviser = Adviser::new(engine, &Question::default())?;
    let mut eig =
        adviser.estimate(&adviser.belief(), designs, Precision::Fine, Deadline::default())?;
    eig.warning_details.splice(0..0, engine.posterior.doubts());
    eig.warnings = warning::plain(&eig.warning_details);
    Ok(eig)
}
