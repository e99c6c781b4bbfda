//! Rows that the model fits exactly, whose posterior is improper.
//!
//! Their likelihood grows without bound as an unknown noise shrinks, so the particles would sink
//! until rounding stopped them, and no later row could call them back. Instead the noise is held
//! above a floor, with a warning. After a row that does not fit exactly, all rows are tempered in
//! together from the prior, which passes through no improper posterior if it ends at a proper one.

use super::approximation::laplace::Laplace;
use super::approximation::levenberg_marquardt::climb;
use super::smc::particles::Particles;
use super::smc::target::{Cached, Target};
use crate::backends::Columns;
use crate::distributions::Transform;
use crate::model::{Compiled, Data, Row, Scope, Split};
use crate::rng::Rng;
use crate::text::significant;
use crate::warning::WarningDetail;

/// The floor is this far below the prior's lower quartile, on the log scale: about a hundredth of it.
const FLOOR: f64 = 5.0;
/// A noise has collapsed only if it is this far below, at about a hundred thousandth.
const DEPTH: f64 = 12.0;
/// An exact fit is sought afresh with the noise this far below, at about a billionth. That is still
/// well above the rounding of the rows.
const REFIT_DEPTH: f64 = 21.0;
/// The density of a row that fits exactly is within this log share of its values, which is 10⁻¹¹.
const LN_EXACT: f64 = -25.0;
/// A value counts as at least this large, so that a zero has a size.
const LEAST_SIZE: f64 = 1e-6;
/// At least one in so many particles must have collapsed.
const RAREST: usize = 200;

/// A point at which a row fits exactly, through a noise that has collapsed.
#[derive(Clone)]
pub(super) struct ExactFit {
    /// The first such row.
    pub(super) row: Row,
    pub(super) theta: Vec<f64>,
    /// The floor of each collapsed coordinate, by its place among all of the model's.
    pub(super) floors: Vec<(usize, f64)>,
}

/// Looks for an [`ExactFit`] among particles.
pub(super) struct Detector<'a> {
    model: &'a Compiled,
    scope: &'a Scope,
    /// The prior's lower quartile along each of the model's coordinates.
    quartiles: &'a [f64],
    newest: &'a Row,
    earlier: Option<&'a ExactFit>,
}

fn fits_exactly(model: &Compiled, theta: &[f64], row: &Row) -> bool {
    let sizes =
        row.observation.iter().filter(|y| !y.is_nan()).map(|y| y.abs().max(LEAST_SIZE).ln());
    Data::of(model, [row]).at(theta) + sizes.sum::<f64>() > -LN_EXACT
}

impl<'a> Detector<'a> {
    pub(super) fn new(
        target: &Target<'a>,
        quartiles: &'a [f64],
        newest: &'a Row,
        earlier: Option<&'a ExactFit>,
    ) -> Self {
        Self { model: target.model, scope: target.scope, quartiles, newest, earlier }
    }

    /// The coordinates of `z` that are this far below the prior's quartile, on the way to a bound.
    fn collapsed_coordinates(
        &self,
        z: impl Fn(usize) -> f64,
        depth: f64,
    ) -> impl Iterator<Item = usize> {
        let is_below = move |&column: &usize| {
            let transform = self.scope.coordinates[column].transform;
            let is_bounded =
                matches!(transform, Transform::Beyond { .. } | Transform::Interval { .. });
            is_bounded && z(column) < self.quartiles[self.scope.places[column]] - depth
        };
        (0..self.scope.len()).filter(is_below)
    }

    /// The coordinates of the particles with some weight that have fallen so far, unless they are rare.
    fn collapsed_particles(&self, particles: &Particles, depth: f64) -> Vec<Vec<f64>> {
        let mut collapsed = Vec::new();
        for block in &particles.blocks {
            let has_collapsed = |&lane: &usize| {
                self.collapsed_coordinates(|column| block[column][lane], depth).next().is_some()
                    && Cached::LnWeight.of(block)[lane] > f64::NEG_INFINITY
            };
            collapsed.extend((0..block.len()).filter(has_collapsed).map(|lane| block.lane(lane)));
        }
        if collapsed.len() * RAREST < particles.len() { Vec::new() } else { collapsed }
    }

    /// Whether particles lie below the floors that they would be given.
    pub(super) fn are_collapsing(&self, particles: &Particles) -> bool {
        !self.collapsed_particles(particles, FLOOR).is_empty()
    }

    pub(super) fn find(&self, particles: &Particles) -> Option<ExactFit> {
        let ln_likelihood = |z: &Vec<f64>| {
            z[self.scope.len() + Cached::Past as usize]
                + z[self.scope.len() + Cached::Newest as usize]
        };
        let collapsed = self.collapsed_particles(particles, DEPTH);
        let z = collapsed.iter().max_by(|a, b| ln_likelihood(a).total_cmp(&ln_likelihood(b)))?;
        let mut theta = self.scope.constrain.at(z, &[]);
        theta.pop();
        let mut suspects = self.earlier.map(|fit| &fit.row).into_iter().chain([self.newest]);
        let row = suspects.find(|row| fits_exactly(self.model, &theta, row))?;
        let places = self
            .collapsed_coordinates(|column| z[column], DEPTH)
            .map(|column| self.scope.places[column]);
        let floors = places.map(|place| (place, self.quartiles[place] - FLOOR)).collect();
        Some(ExactFit { row: row.clone(), theta, floors })
    }
}

impl ExactFit {
    /// Whether the same point fits this `row` too, which then can't make the posterior proper.
    pub(super) fn extends_to(&self, model: &Compiled, row: &Row) -> bool {
        row.is_blank() || fits_exactly(model, &self.theta, row)
    }

    /// Another point that fits all of the `target`'s rows exactly, if an optimiser finds one from
    /// here. Particles can miss it, since each further row narrows the funnel that leads there. The
    /// `widths` are the prior's.
    pub(super) fn refitted(
        &self,
        target: &Target<'_>,
        widths: &[f64],
        rng: &mut Rng,
    ) -> Option<Self> {
        let Target { model, scope, past, .. } = *target;
        let laplace = Laplace::new(target, &[], Split::Smooth)?;
        let with_noise_at = |z: &Columns, depth: f64| {
            let floor_of =
                |column: usize| self.floors.iter().find(|own| own.0 == scope.places[column]);
            Columns::from_fn(1, scope.len(), |_, column| match floor_of(column) {
                Some((_, floor)) => floor + FLOOR - depth,
                None => z[column][0],
            })
        };
        let start = model.prior.coordinates(&Columns::one(&self.theta), rng);
        let mut z = with_noise_at(&start.columns(&scope.places), REFIT_DEPTH);
        let mut point = laplace.chart(&z, 0..1);
        climb(&laplace, &mut point, widths);
        laplace.unchart(&point, &mut z, 0);
        let [theta, noisier] = [REFIT_DEPTH, REFIT_DEPTH - 1.0].map(|depth| {
            let mut theta = scope.constrain.at(&with_noise_at(&z, depth).lane(0), &[]);
            theta.pop();
            theta
        });
        // Only residuals that are smaller than the noise let the likelihood go on rising.
        (past.at(&theta) > past.at(&noisier)).then(|| Self { theta, ..self.clone() })
    }

    /// It is about the latest of so many `rows`.
    pub(super) fn warning(&self, model: &Compiled, rows: usize) -> WarningDetail {
        let (place, floor) = self.floors[0];
        let mut z = vec![0.0; model.prior.whole.len()];
        z[place] = floor;
        let column = model.prior.column_of(place);
        let least = model.prior.whole.constrain.at(&z, &[])[column];
        WarningDetail::improper(rows, &model.parameters.names[column], &significant(least, 1))
    }
}
