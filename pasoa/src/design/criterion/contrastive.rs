//! The information of given designs by the PCE bound, to a wanted precision.

use std::sync::Arc;

use rayon::prelude::*;

use super::binning;
use super::effort::{Effort, Precision};
use super::estimate::{self, Eig};
use super::groups::Groups;
use super::pce::Estimate;
use super::pool::{Pool, Size};
use crate::backends::Columns;
use crate::design::belief::Belief;
use crate::design::deadline::Deadline;
use crate::design::objective::Objective;
use crate::error::{Error, Result};
use crate::math::mean_and_error;
use crate::rng::Seed;
use crate::warning::WarningDetail;

/// Simulated observations in a replicate, and when there is a deadline.
const ROWS: usize = 512;
const HURRIED_ROWS: usize = 128;
/// The first L for a single design, unless the effort says otherwise.
const FIRST_CONTRASTIVE: usize = 256;
/// L grows this many times over, while it is too small.
const CONTRASTIVE_GROWTH: usize = 4;
/// Whatever the deadline, since a standard error takes two.
const LEAST_REPLICATES: usize = 2;
/// Where θ₀ holds this share of the denominator, no L within reach would do much better.
const HOPELESS: f64 = 0.98;
/// The weight of the squared saturation in a bound's bias, as seen on models with closed forms.
const STEEPENING: f64 = 10.0;
/// This many nats stand for any amount. A rougher estimate than that is of less use than a bound.
const MOST_SHORTFALL: f64 = 5.0;
/// Another estimator is worth trying where the bias is this many times the goal, and this many nats.
const BIASED: f64 = 3.0;
const LEAST_BIAS: f64 = 0.03;
/// If θ₀ holds this share at the first L, another estimator is tried before any larger one.
const UNPROMISING: f64 = 0.6;

pub(crate) struct Contrasted {
    pub(crate) eig: Eig,
    /// Whether its bias is still well above the goal, so that another estimator may do better.
    pub(super) is_biased: bool,
}

/// One independent estimate of the bound.
struct Replicate {
    estimate: Estimate,
    /// A θ at which the model was undefined.
    example: Option<Vec<f64>>,
}

struct Estimator<'a> {
    objective: &'a Objective<'a>,
    belief: &'a Belief<'a>,
    groups: Option<Groups>,
    designs: &'a [f64],
    precision: Precision,
    effort: Effort,
    size: Size,
    deadline: Deadline,
}

/// L grows until its bias is small, and then waves of replicates are added until their mean is settled.
/// Where that looks dear, an `alternative` is taken instead if there is one.
pub(crate) fn estimate(
    objective: &Objective<'_>,
    belief: &Belief<'_>,
    designs: &[f64],
    (precision, deadline): (Precision, Deadline),
    alternative: impl Fn() -> Option<Eig>,
    seed: Seed,
) -> Result<Contrasted> {
    let effort = Effort::new(precision, objective.model);
    let for_batch = FIRST_CONTRASTIVE * objective.bound().contrastive_factor();
    let size = Size {
        rows: if deadline.0.is_some() { HURRIED_ROWS } else { ROWS },
        contrastive: effort.first_contrastive.unwrap_or(for_batch),
    };
    Estimator { objective, belief, groups: None, designs, precision, effort, size, deadline }
        .run(alternative, seed)
}

impl Estimator<'_> {
    fn run(mut self, alternative: impl Fn() -> Option<Eig>, seed: Seed) -> Result<Contrasted> {
        let mut round = 0;
        self.regroup(0.0, seed);
        let mut replicates = self.wave(LEAST_REPLICATES, seed.at(round))?;
        let mut saturation = mean_saturation(&replicates);
        if let Some(eig) = (saturation > UNPROMISING).then(alternative).flatten() {
            return Ok(Contrasted { eig, is_biased: false });
        }
        while self.widen(saturation) {
            self.regroup(mean_value(&replicates).0, seed);
            round += 1;
            replicates = self.wave(LEAST_REPLICATES, seed.at(round))?;
            saturation = mean_saturation(&replicates);
        }
        while !self.is_done(&replicates) {
            round += 1;
            let wave = self.wave(0, seed.at(round))?;
            saturation = mean_saturation(&wave);
            replicates.extend(wave);
        }
        let (information, noise) = mean_value(&replicates);
        let mut details = Vec::from_iter(self.undefined(&replicates)?);
        let ceiling = self.groups.as_ref().map_or(f64::INFINITY, Groups::ceiling);
        if saturation > self.effort.saturated || information > ceiling {
            let draws = match self.precision {
                Precision::Quick => self.size.contrastive.min(self.belief.particles.theta.len()),
                Precision::Fine => self.size.contrastive,
            };
            details.push(WarningDetail::saturated(draws));
        }
        let bias = shortfall(saturation) + binning::loss(information, ceiling);
        let eig = Eig::new(estimate::Estimator::Pce, (information, noise.hypot(bias)), details);
        Ok(Contrasted { eig, is_biased: bias > (BIASED * self.effort.goal).max(LEAST_BIAS) })
    }

    /// The `information` about the targets is no part of the second term, so a group may have that
    /// many fewer distinct members. That leaves room for the narrower cells which it calls for.
    fn regroup(&mut self, information: f64, seed: Seed) {
        let model = self.objective.model;
        let distinct = (self.size.members() as f64 / information.max(0.0).exp()).ceil() as usize;
        let groups = || Groups::new(model, self.belief, distinct, self.effort.cells, seed);
        self.groups = model.has_targets().then(groups);
    }

    /// The first `least` of its replicates are made whatever the deadline.
    fn wave(&self, least: usize, seed: Seed) -> Result<Vec<Replicate>> {
        let count = (self.effort.wave * self.size.rows).max(2 * self.size.contrastive);
        let theta = Arc::new(match self.precision {
            Precision::Quick => self.belief.resampled(count, seed),
            Precision::Fine => self.belief.draws(count, seed)?,
        });
        let timely = (0..self.effort.wave)
            .into_par_iter()
            .filter(|&index| index < least || !self.deadline.passed());
        Ok(timely.map(|index| self.replicate(Arc::clone(&theta), index, seed)).collect())
    }

    fn replicate(&self, theta: Arc<Columns>, index: usize, seed: Seed) -> Replicate {
        let model = self.objective.model;
        let bound = self.objective.bound();
        let mut pool = Pool::new(theta, self.size);
        if let Some(groups) = &self.groups {
            pool = pool.with_groups(groups, 1, self.deadline, seed.named("groups").at(index));
        }
        let minibatch = pool.minibatch(bound, seed.at(index));
        let estimate = self.objective.information(&minibatch, self.designs);
        let theta_of = |row: usize| minibatch.rows.lane(row)[..model.lanes()].to_vec();
        Replicate { estimate, example: estimate.undefined.map(|rows| theta_of(rows.first_row)) }
    }

    /// Raises L if the bias, which is about half the saturation, is above the goal.
    fn widen(&mut self, saturation: f64) -> bool {
        let most = self.effort.most_contrastive;
        let useful = match self.precision {
            // Repeated particles put a floor under the saturation, which no larger L lowers.
            Precision::Quick => most.min(self.belief.particles.theta.len()),
            Precision::Fine => most,
        };
        let is_biased = 0.5 * saturation > self.effort.goal && saturation < HOPELESS;
        let has_time = self.deadline.0.is_none()
            && CONTRASTIVE_GROWTH * self.work(self.effort.wave) <= self.effort.most_work;
        let widens = is_biased && self.size.contrastive < useful && has_time;
        if widens {
            self.size.contrastive = (CONTRASTIVE_GROWTH * self.size.contrastive).min(most);
        }
        widens
    }

    /// The operations in so many replicates.
    fn work(&self, replicates: usize) -> usize {
        let bound = self.objective.bound();
        replicates * bound.work(self.size.rows * bound.needs.cases, self.size.contrastive)
    }

    fn is_done(&self, replicates: &[Replicate]) -> bool {
        let (_, error) = mean_value(replicates);
        let is_settled =
            error <= self.effort.goal && replicates.len() >= self.effort.least_replicates;
        let is_spent = replicates.len() >= self.effort.most_replicates
            || self.work(replicates.len()) >= self.effort.most_work;
        is_settled || is_spent || self.deadline.passed()
    }

    /// A warning if the model was undefined for some rows, and an error if it was for all.
    fn undefined(&self, replicates: &[Replicate]) -> Result<Option<WarningDetail>> {
        let Some(theta) = replicates.iter().find_map(|replicate| replicate.example.as_ref()) else {
            return Ok(None);
        };
        let model = self.objective.model;
        let width = model.designs.len();
        let setting = |design: &[f64]| self.objective.outset.state.setting(design);
        let culprit =
            self.designs.chunks(width).find(|design| !model.is_defined(theta, &setting(design)));
        let fault = model.fault(theta, &setting(culprit.unwrap_or(&self.designs[..width])));
        let undefined = replicates.iter().filter_map(|replicate| replicate.estimate.undefined);
        let count = undefined.map(|rows| rows.count).sum();
        if count >= replicates.len() * self.size.rows {
            return Err(Error::Design(format!("the model is not defined at this design: {fault}")));
        }
        Ok(Some(WarningDetail::undefined(None, count, &fault)))
    }
}

/// About how much too low a bound is at this `saturation`. That is half of a small one. It then
/// grows faster, since the rows where θ₀ stands alone may tell any amount.
fn shortfall(saturation: f64) -> f64 {
    let saturation = saturation.clamp(0.0, HOPELESS);
    let shortfall = 0.5 * saturation + STEEPENING * saturation.powi(2) / (1.0 - saturation);
    shortfall.min(MOST_SHORTFALL)
}

/// With its standard error.
fn mean_value(replicates: &[Replicate]) -> (f64, f64) {
    let values: Vec<f64> =
        replicates.iter().map(|replicate| replicate.estimate.score.value()).collect();
    mean_and_error(&values)
}

fn mean_saturation(replicates: &[Replicate]) -> f64 {
    let total: f64 = replicates.iter().map(|replicate| replicate.estimate.saturation).sum();
    total / replicates.len() as f64
}
