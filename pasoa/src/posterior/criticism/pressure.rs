//! Tells whether the rows point beyond a bound of a parameter's prior.
//!
//! Posterior draws are moved across the bound, with the other parameters following. The bound is
//! pressed if most of them then fit clearly better.

use crate::backends::{Columns, slices};
use crate::distributions::ScalarPrior;
use crate::graph::KNOWN_POINTS;
use crate::model::{Compiled, Data};
use crate::posterior::summary::weighted::Weighted;

/// A posterior is near a bound if its median is within this share of the prior median's distance.
const NEAR: f64 = 0.25;
/// It reaches the bound if a tenth of it is within this share of its own median's distance.
const REACHING: f64 = 0.5;
/// It is pressed if moving it so many times that distance, across the bound, gains so much log
/// density. For a normal likelihood, the peak is then about 2 sds beyond the bound.
const OVERSHOOT: f64 = 5.0;
const PRESSURE: f64 = 2.0;
/// Only so many draws are moved if each takes calls of code from outside.
const EXTRAPOLATED_DRAWS: usize = 32;

/// Some rows, and equally weighted draws of θ for them. A population has one for each subject, and
/// a lane then has the same shared parameters in all.
pub(crate) struct FittedRows<'a> {
    pub(crate) data: &'a Data,
    pub(crate) draws: Weighted,
}

/// One bound of one parameter.
pub(super) struct Bound<'a> {
    pub(super) model: &'a Compiled,
    pub(super) prior: &'a ScalarPrior,
    pub(super) column: usize,
    pub(super) value: f64,
}

/// A move of some draws across a bound.
#[derive(Clone, Copy)]
struct MoveAcross<'a> {
    bound: &'a Bound<'a>,
    /// The change in the bounded parameter, on the scale where its prior is even.
    shift: f64,
    lanes: &'a [usize],
    /// The columns of θ that do not follow.
    held: &'a [usize],
}

impl Bound<'_> {
    /// There is at least one of the `fits`.
    pub(super) fn is_pressed(&self, fits: &[FittedRows<'_>]) -> bool {
        let draws = &fits[0].draws;
        let quantiles = draws.quantiles(self.column, [0.1, 0.5, 0.9]);
        let [low, median, high] = quantiles.map(|value| self.distance(value));
        let is_near = median / self.distance(self.prior.median()) <= NEAR;
        if !is_near || low.abs().min(high.abs()) > REACHING * median.abs() {
            return false;
        }
        let all: Vec<usize> = (0..draws.theta.len()).collect();
        let (_, effects) = self.model.parameters.part(|field| field.each);
        let of_all =
            MoveAcross { bound: self, shift: -OVERSHOOT * median, lanes: &all, held: &effects };
        let lanes = of_all.usable_lanes(&draws.theta);
        if lanes.is_empty() {
            return false;
        }
        let gains = MoveAcross { lanes: &lanes, ..of_all }.total_gains(fits);
        // Beyond a natural bound the model gives NaN, which is no gain.
        is_mostly(gains.iter().map(|&gain| gain > PRESSURE))
    }

    /// The signed distance from the bound, on the scale where the prior is even.
    fn distance(&self, value: f64) -> f64 {
        self.prior.even_scale(value) - self.prior.even_scale(self.value)
    }
}

impl MoveAcross<'_> {
    /// Whether the model has code from outside, which may not expect to be run beyond its prior.
    fn must_extrapolate(&self) -> bool {
        let model = self.bound.model;
        !model.has_gradients() || !model.functions.is_empty()
    }

    /// To extrapolate, a draw must be able to go as far the other way and stay within the prior.
    fn usable_lanes(&self, theta: &Columns) -> Vec<usize> {
        if !self.must_extrapolate() {
            return self.lanes.to_vec();
        }
        let opposite = self.moved(theta, -1.0);
        let places = (0..opposite.len()).filter(|&place| self.is_in_prior(&opposite, place));
        places.map(|place| self.lanes[place]).take(EXTRAPOLATED_DRAWS).collect()
    }

    /// What each draw gains in the log density of all that depends on other parameters: the rows,
    /// and the lower levels of a hierarchy.
    fn total_gains(&self, fits: &[FittedRows<'_>]) -> Vec<f64> {
        let prior = &self.bound.model.prior;
        let theta = &fits[0].draws.theta;
        let mut totals = prior.dependent_density(&self.moved(theta, 1.0));
        slices::add_scaled(&mut totals, -1.0, &prior.dependent_density(&theta.select(self.lanes)));
        for fit in fits {
            slices::add_scaled(&mut totals, 1.0, &self.best_gains(fit));
        }
        totals
    }

    /// The held columns follow after all if that gains more. Those are a subject's effects, and the
    /// noise in many subjects' regressions would outweigh any pressure if they always followed.
    fn best_gains(&self, fit: &FittedRows<'_>) -> Vec<f64> {
        let before = fit.draws.theta.select(self.lanes);
        let ln_likelihoods = fit.data.ln_likelihoods(&before);
        let ln_effects = self.bound.model.prior.effects_density(&before);
        let gains_of = |across: Self| {
            let mut gains = across.ln_densities_after(fit);
            slices::add_scaled(&mut gains, -1.0, &ln_likelihoods);
            slices::add_scaled(&mut gains, -1.0, &ln_effects);
            gains
        };
        let holding = gains_of(*self);
        if self.held.is_empty() {
            return holding;
        }
        let following = gains_of(Self { held: &[], ..*self });
        let is_better = following.iter().zip(&holding).map(|(one, other)| one > other);
        if is_mostly(is_better) { following } else { holding }
    }

    /// The log density of one fit's rows, and of any effects, once each draw has been moved.
    fn ln_densities_after(&self, FittedRows { data, draws }: &FittedRows<'_>) -> Vec<f64> {
        let after = self.moved(&draws.theta, 1.0);
        let mut logs = if self.must_extrapolate() {
            let known = KNOWN_POINTS.map(|point| self.blanked(self.moved(&draws.theta, -point)));
            data.ln_likelihood_beyond(&known, &after)
        } else {
            data.ln_likelihoods(&after)
        };
        slices::add_scaled(&mut logs, 1.0, &self.bound.model.prior.effects_density(&after));
        logs
    }

    /// The draws after this `share` of the move. Other parameters follow by their regression on the
    /// bounded one, over all of `theta`.
    fn moved(&self, theta: &Columns, share: f64) -> Columns {
        let bound = self.bound;
        let shift = share * self.shift;
        let mut gaps: Vec<f64> = theta[bound.column].iter().map(|&x| bound.distance(x)).collect();
        let mean = slices::sum(&gaps) / gaps.len() as f64;
        slices::subtract(&mut gaps, mean);
        let variation = slices::dot(&gaps, &gaps);
        let mut moved = theta.select(self.lanes);
        for column in (0..theta.width()).filter(|column| !self.held.contains(column)) {
            let values = &mut moved[column];
            if column == bound.column {
                values.iter_mut().for_each(|x| *x = bound.prior.shifted(*x, shift));
            } else if theta[column].iter().any(|x| x.fract() != 0.0) {
                let slope = slices::dot(&theta[column], &gaps) / variation;
                values.iter_mut().for_each(|x| *x += slope * shift);
            }
        }
        moved
    }

    fn is_in_prior(&self, theta: &Columns, lane: usize) -> bool {
        self.bound.model.prior.supports(&theta.lane(lane))
    }

    /// Draws that the prior rules out become NaN, for which no call is made.
    fn blanked(&self, mut theta: Columns) -> Columns {
        for lane in 0..theta.len() {
            if !self.is_in_prior(&theta, lane) {
                theta.blank_lane(lane);
            }
        }
        theta
    }
}

fn is_mostly(votes: impl ExactSizeIterator<Item = bool>) -> bool {
    let count = votes.len();
    2 * votes.filter(|&vote| vote).count() > count
}
