//! Notices a prior that is at odds with the rows: the posterior is pressed against one of its
//! bounds, or lies far into its tail. Only priors with constant arguments are judged.

use crate::backends::{Columns, slices};
use crate::distributions::ScalarPrior;
use crate::graph::KNOWN_POINTS;
use crate::model::{Compiled, Data};
use crate::posterior::summary::weighted::Weighted;
use crate::text::significant;
use crate::warning::WarningDetail;

/// How many posterior draws are looked at.
pub(crate) const DRAWS: usize = 512;
/// So many of them take part where each costs three calls for every row.
const EXTRAPOLATED_DRAWS: usize = 32;
/// A tail is far where the log prior density has fallen this much: 4 sds of a normal. It must
/// have on both scales, or 0.001 would be remote for a HalfNormal(10), and 1 for a Gamma(0.001, 0.001).
const REMOTE: f64 = 8.0;
/// This fall in z is enough alone. An unknown noise goes there when the rows fit exactly.
const COLLAPSED: f64 = 25.0;
/// A posterior is near a bound if its median is within this share of the prior median's distance.
const NEAR: f64 = 0.25;
/// It is pressed if moving it so many times that distance, across the bound, gains so much log
/// density. For a normal likelihood, the peak is then about 2 sds beyond the bound.
const OVERSHOOT: f64 = 5.0;
const PRESSURE: f64 = 2.0;
/// The 90% quantile of an exponential distance is 3.3 medians, and that of a half-normal is 2.4.
const PILED_UP: f64 = 3.0;

/// `draws` are equally weighted.
pub(crate) fn find(model: &Compiled, data: &Data, draws: &Weighted) -> Vec<WarningDetail> {
    let mut warnings = Vec::new();
    // A circle has no bounds, and no far tail.
    let angles = model.parameters.angles();
    let (_, own) = model.parameters.part(|field| field.each);
    for (column, prior) in model
        .prior
        .scalar_priors()
        .filter(|(column, _)| !angles.contains(column) && !own.contains(column))
    {
        let name = &model.parameters.names[column];
        let [median] = draws.quantiles(column, [0.5]);
        let [own_fall, fall_in_z] = prior.remoteness(median);
        let is_pressed =
            |&bound: &f64| Side { prior: &prior, column, bound }.is_pressed(model, data, draws);
        if let Some(bound) = prior.bounds().into_iter().find(is_pressed) {
            warnings.push(WarningDetail::pressed(name, &prior.to_string(), &significant(bound, 4)));
        } else if own_fall.min(fall_in_z) > REMOTE || fall_in_z > COLLAPSED {
            warnings.push(WarningDetail::remote(name, &prior.to_string(), &significant(median, 3)));
        }
    }
    warnings
}

/// One bound of one parameter.
struct Side<'a> {
    prior: &'a ScalarPrior,
    column: usize,
    bound: f64,
}

impl Side<'_> {
    /// The signed distance from the bound, on the scale where the prior is even.
    fn distance(&self, value: f64) -> f64 {
        self.prior.even_scale(value) - self.prior.even_scale(self.bound)
    }

    fn is_pressed(&self, model: &Compiled, data: &Data, draws: &Weighted) -> bool {
        let [low, median, high] =
            draws.quantiles(self.column, [0.1, 0.5, 0.9]).map(|x| self.distance(x));
        if median / self.distance(self.prior.median()) > NEAR {
            return false;
        }
        // A population's likelihood would need each subject's effects.
        if model.is_population() {
            return low.abs().max(high.abs()) > PILED_UP * median.abs();
        }
        let overshoot = -OVERSHOOT * median;
        // Code from outside the model may not expect to be run outside its prior.
        let gains = if model.has_gradients() && model.functions.is_empty() {
            let beyond = self.shifted(&draws.theta, overshoot);
            gains(model, data, [&draws.theta, &beyond], ln_likelihood(data, &beyond))
        } else {
            self.extrapolated_gains(model, data, &draws.theta, overshoot)
        };
        // Beyond a natural bound the model gives NaN, which is no gain.
        2 * gains.iter().filter(|&&gain| gain > PRESSURE).count() > gains.len()
    }

    /// The gains of some draws from this `shift`, going by the model's calls on the opposite side.
    fn extrapolated_gains(
        &self,
        model: &Compiled,
        data: &Data,
        theta: &Columns,
        shift: f64,
    ) -> Vec<f64> {
        let known = KNOWN_POINTS.map(|point| self.shifted(theta, -point * shift));
        let stays_inside =
            |&lane: &usize| known.iter().all(|point| model.prior.supports(&point.lane(lane)));
        let lanes: Vec<usize> =
            (0..theta.len()).filter(stays_inside).take(EXTRAPOLATED_DRAWS).collect();
        if lanes.is_empty() {
            return Vec::new();
        }
        let known = known.map(|point| point.select(&lanes));
        let beyond = self.shifted(theta, shift).select(&lanes);
        gains(model, data, [&known[0], &beyond], data.ln_likelihood_beyond(&known, &beyond))
    }

    /// The draws with this parameter moved by `shift`, and the others following by their regression on it.
    fn shifted(&self, theta: &Columns, shift: f64) -> Columns {
        let mut gaps: Vec<f64> = theta[self.column].iter().map(|&x| self.distance(x)).collect();
        let mean = slices::sum(&gaps) / gaps.len() as f64;
        gaps.iter_mut().for_each(|gap| *gap -= mean);
        let variation = slices::dot(&gaps, &gaps);
        let mut shifted = theta.clone();
        for column in 0..theta.width() {
            let values = &mut shifted[column];
            if column == self.column {
                values.iter_mut().for_each(|x| *x = self.prior.shifted(*x, shift));
            } else if values.iter().any(|x| x.fract() != 0.0) {
                let slope = slices::dot(values, &gaps) / variation;
                values.iter_mut().for_each(|x| *x += slope * shift);
            }
        }
        shifted
    }
}

/// What each draw gains by moving from one θ to another, where the rows have the log likelihood
/// `reached`. The lower levels of a hierarchy count too, since they depend on other parameters.
fn gains(model: &Compiled, data: &Data, [from, to]: [&Columns; 2], reached: Vec<f64>) -> Vec<f64> {
    let mut gains = reached;
    slices::add_scaled(&mut gains, 1.0, &model.prior.dependent_density(to)[0]);
    slices::add_scaled(&mut gains, -1.0, &ln_likelihood(data, from));
    slices::add_scaled(&mut gains, -1.0, &model.prior.dependent_density(from)[0]);
    gains
}

fn ln_likelihood(data: &Data, theta: &Columns) -> Vec<f64> {
    let mut logs = vec![0.0; theta.len()];
    data.ln_likelihood(theta, &mut Columns::default(), &mut logs);
    logs
}
