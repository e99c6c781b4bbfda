//! Notices an `rk4` with too few steps, by comparing the model with itself at twice as many.
//!
//! A solver that blows up for some parameters removes them from the posterior, and leaves particles
//! for which it works. So the comparison also takes points beyond the cloud, and counts those
//! that the finer model finds as likely as the particles.

use crate::backends::{Columns, slices};
use crate::model::{Compiled, Data, Row, Scope};
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::rng::Seed;
use crate::settings::Resampling;
use crate::warning::WarningDetail;

pub(super) const POINTS: usize = 192;
/// Every second point is this many times as far from the centre as its particle.
const STRETCH: f64 = 2.0;
/// A change in the log likelihood that matters, and the share of the points that must show it.
const MATERIAL: f64 = 0.3;
const SHARE: f64 = 0.05;
/// The particles' log densities count as likely from this quantile up.
const LIKELY: f64 = 0.05;

/// The verdict so far.
#[derive(Clone, Default)]
pub(crate) struct Coarseness {
    /// The rows, under the finer model.
    finer: Data,
    pub(crate) warning: Option<WarningDetail>,
}

/// The log likelihoods of one row, under the model and under its finer self.
fn of_row(models: [&Compiled; 2], row: &Row, theta: &Columns) -> [Vec<f64>; 2] {
    models.map(|model| Data::of(model, [row]).defined_ln_likelihoods(theta))
}

/// Whether the solver fails outright on this row, for most of the particles.
pub(crate) fn is_broken(target: &Target<'_>, particles: &Particles, row: &Row) -> bool {
    let Some(finer) = &target.model.finer else { return false };
    let theta = target.scope.constrain.values(&particles.thinned(POINTS), &[]);
    let [coarse, fine] = of_row([target.model, finer], row, &theta);
    // Particles that fit badly magnify any error, so the change must be large beside their misfit.
    let fails =
        |(coarse, fine): &(&f64, &f64)| (*coarse - *fine).abs() > 1.0 + coarse.max(**fine).abs();
    2 * coarse.iter().zip(&fine).filter(fails).count() > theta.len()
}

/// Values of θ with their log prior, of which every second one lies beyond the cloud.
pub(super) fn around_cloud(
    scope: &Scope,
    particles: &Particles,
    scheme: Resampling,
    seed: Seed,
) -> Columns {
    let mut z = particles.resample(POINTS, scheme, seed).thinned(POINTS);
    for column in 0..z.width() {
        let centre = slices::sum(&z[column]) / POINTS as f64;
        z[column].iter_mut().skip(1).step_by(2).for_each(|z| *z = centre + STRETCH * (*z - centre));
    }
    scope.constrain.values(&z, &[])
}

impl Coarseness {
    /// Adds a `row` to those that the posterior is judged on.
    pub(crate) fn push(&mut self, model: &Compiled, row: &Row) {
        if let Some(finer) = &model.finer {
            self.finer.push(finer, row);
        }
    }

    /// Judges the `particles` after the `row` with this `number`, which `has_moved` them or not.
    pub(crate) fn take_in(
        &mut self,
        (target, particles): (&Target<'_>, &Particles),
        (number, row): (usize, &Row),
        has_moved: bool,
        seed: Seed,
    ) {
        let Target { model, scope, past, .. } = *target;
        let Some(finer) = &model.finer else { return };
        let theta = around_cloud(scope, particles, Resampling::Systematic, seed.named("steps"));
        // While the particles stay put, only a change in the newest row is worth a full look.
        if !has_moved {
            let [coarse, fine] = of_row([model, finer], row, &theta);
            let is_due = number.is_power_of_two()
                || coarse.iter().zip(&fine).any(|(coarse, fine)| (coarse - fine).abs() > MATERIAL);
            if !is_due || self.warning.is_some() {
                return;
            }
        }
        let logs = [past, &self.finer].map(|data| data.defined_ln_likelihoods(&theta));
        let Some(lane) = changed_point(&logs, &theta[theta.width() - 1]) else {
            self.warning = None;
            return;
        };
        let example = model.parameters.show(&theta.lane(lane));
        self.warning.get_or_insert_with(|| WarningDetail::steps(number, &example));
    }
}

/// One of the likely points whose likelihood changes, if enough of them do.
fn changed_point([coarse, fine]: &[Vec<f64>; 2], ln_prior: &[f64]) -> Option<usize> {
    let mut of_particles: Vec<f64> =
        (0..POINTS).step_by(2).map(|lane| ln_prior[lane] + coarse[lane]).collect();
    of_particles.sort_by(f64::total_cmp);
    let floor = of_particles[(LIKELY * of_particles.len() as f64) as usize];
    let likely: Vec<usize> = (0..POINTS)
        .filter(|&lane| ln_prior[lane] + coarse[lane].max(fine[lane]) >= floor)
        .collect();
    let changed: Vec<usize> = likely
        .iter()
        .copied()
        .filter(|&lane| (coarse[lane] - fine[lane]).abs() > MATERIAL)
        .collect();
    (changed.len() as f64 > SHARE * likely.len() as f64).then(|| changed[0])
}
