//! How many designs to plan, within what is left of the experiments, the budget and the values.
//!
//! While the budget outlasts a plan, the plan maximises information per unit of cost. Once it does
//! not, plans of a few lengths each make the most of what is left, and the most informative wins.

use super::adviser::{Adviser, Errand};
use super::stop::Stop;
use crate::design::{Belief, Deadline, Precision};
use crate::error::{Error, Result};
use crate::settings::{MAX_BATCH, within};

/// The share of any time left for a plan that may turn out to be over the budget.
const UNBOUNDED_TIME: f64 = 0.4;

pub(crate) struct Choice {
    /// To run now, one after another.
    pub(crate) designs: Vec<f64>,
    /// Those, and any that are planned after them.
    pub(crate) plan: Vec<f64>,
    /// What has run out, and was left aside so that there is a design at all.
    pub(crate) limit: Option<Stop>,
}

/// `None` for a search that found nothing allowed.
fn if_feasible(found: Result<Vec<f64>>) -> Result<Option<Vec<f64>>> {
    match found {
        Err(Error::Infeasible(_)) => Ok(None),
        other => other.map(Some),
    }
}

impl Adviser<'_> {
    /// The best designs under a `belief`, or random ones without. A batch is cut short where the
    /// distinct values run out.
    pub(crate) fn choose(
        &self,
        batch: usize,
        horizon: usize,
        belief: Option<&Belief<'_>>,
        deadline: Deadline,
    ) -> Result<Choice> {
        within("batch", batch, 1, MAX_BATCH)?;
        within("horizon", horizon, 1, MAX_BATCH)?;
        let region = &self.region;
        let mut errand =
            Errand { batch, region, budget: None, per_cost: self.heeds_cost(), belief, deadline };
        let unplanned = |designs: Vec<f64>, limit| Choice { plan: designs.clone(), designs, limit };
        if region.has_distinct() {
            let Some(longest) = self.longest(errand, 1, batch.min(region.room()))? else {
                let designs = self.search(Errand { region: &region.with_repeats(), ..errand })?;
                return Ok(unplanned(designs, Some(Stop::Distinct)));
            };
            errand.batch = longest;
        }
        let within_budget = Errand { budget: self.budget_left(), ..errand };
        if let Some(plan) = self.plan(within_budget, horizon)? {
            let designs = plan[..errand.batch * region.axes.len()].to_vec();
            return Ok(Choice { designs, plan, limit: None });
        }
        match self.search(within_budget) {
            Err(Error::Infeasible(_)) if within_budget.budget.is_some() => {
                Ok(unplanned(self.search(errand)?, Some(Stop::Budget)))
            }
            found => Ok(unplanned(found?, None)),
        }
    }

    /// The largest batch, from `least` to `most`, for which the search finds any designs.
    fn longest(
        &self,
        errand: Errand<'_>,
        mut least: usize,
        mut most: usize,
    ) -> Result<Option<usize>> {
        let mut found = None;
        let mut batch = most;
        while least <= most {
            match if_feasible(self.search(Errand { batch, belief: None, ..errand }))? {
                Some(_) => {
                    found = Some(batch);
                    least = batch + 1;
                }
                None => most = batch - 1,
            }
            batch = least.midpoint(most);
        }
        Ok(found)
    }

    /// A plan that starts with the errand's batch. `None` where there is nothing beyond that to plan.
    fn plan(&self, errand: Errand<'_>, horizon: usize) -> Result<Option<Vec<f64>>> {
        let Some(belief) = errand.belief.filter(|_| horizon > errand.batch) else {
            return Ok(None);
        };
        let most = horizon.min(self.experiments_left()).min(self.region.room());
        let Some(longest) = self.longest(errand, errand.batch + 1, most)? else { return Ok(None) };
        let Some(budget) = errand.budget.filter(|_| errand.per_cost) else {
            return if_feasible(self.search(Errand { batch: longest, ..errand }));
        };
        let deadline = errand.deadline.share(UNBOUNDED_TIME);
        let unbounded = Errand { batch: longest, budget: None, deadline, ..errand };
        let Some(free) = if_feasible(self.search(unbounded))? else { return Ok(None) };
        let totals = self.region.costs(&free).scan(0.0, |total, cost| {
            *total += cost;
            Some(*total)
        });
        let paid = totals.take_while(|&total| total <= budget).count();
        if paid == longest && longest < self.experiments_left() {
            return Ok(Some(free));
        }
        let mut lengths =
            [paid, paid.midpoint(longest), longest].map(|length| length.max(errand.batch)).to_vec();
        lengths.dedup();
        self.last_plan(errand, belief, &lengths)
    }

    /// The most informative plan that the budget pays for, among these `lengths`.
    fn last_plan(
        &self,
        errand: Errand<'_>,
        belief: &Belief<'_>,
        lengths: &[usize],
    ) -> Result<Option<Vec<f64>>> {
        let mut plans = Vec::new();
        for (done, &batch) in lengths.iter().enumerate() {
            let deadline = errand.deadline.share(1.0 / (lengths.len() - done) as f64);
            let Some(plan) =
                if_feasible(self.search(Errand { batch, per_cost: false, deadline, ..errand }))?
            else {
                continue;
            };
            plans.push((self.estimate(belief, &plan, Precision::Quick, deadline)?.eig, plan));
        }
        Ok(plans.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, plan)| plan))
    }
}
