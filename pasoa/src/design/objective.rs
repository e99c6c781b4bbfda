//! What the search maximises over the unit cube: information, per unit of cost if there is one.

use super::bound::Bound;
use super::direct::Direct;
use super::estimators::Estimators;
use super::folds::Folds;
use super::minibatch::Minibatch;
use super::projection::Projection;
use super::score::Score;
use crate::error::{Error, Result};
use crate::model::{Axis, Compiled};

/// A cost may be over the budget by this share, which is rounding.
const BUDGET_SLACK: f64 = 1e-12;
/// Enough to find the edge of the allowed region to 10⁻⁴ of the way.
const BISECTIONS: usize = 14;

/// A point of the unit cube, with a stretch of coordinates for each design of a batch.
pub(super) type Point = Vec<f64>;

#[derive(Clone, Copy)]
pub(crate) struct Objective<'a> {
    pub(crate) model: &'a Compiled,
    pub(crate) estimators: &'a Estimators,
    pub(crate) per_cost: bool,
    /// The most that the batch may cost.
    pub(crate) budget: Option<f64>,
    /// With this, a design is worth less for its folds.
    pub(crate) folds: Option<&'a Folds<'a>>,
}

impl<'a> Objective<'a> {
    pub(super) fn batch(&self) -> usize {
        self.estimators.batch()
    }

    pub(super) fn bound(&self) -> &'a Bound {
        &self.estimators.bound
    }

    pub(super) fn direct(&self) -> Option<&'a Direct> {
        self.estimators.direct.as_ref()
    }

    /// The axis of each coordinate.
    pub(super) fn axes(&self) -> impl Iterator<Item = &Axis> {
        (0..self.batch()).flat_map(|_| &self.model.space.axes)
    }

    pub(super) fn designs(&self, point: &[f64]) -> Vec<f64> {
        self.axes().zip(point).map(|(axis, &unit)| axis.value(unit)).collect()
    }

    pub(super) fn point(&self, designs: &[f64]) -> Point {
        self.axes().zip(designs).map(|(axis, &value)| axis.unit(value)).collect()
    }

    /// Whether the point's designs, as rounded, meet the requirements and the budget.
    pub(super) fn allows(&self, point: &[f64]) -> bool {
        !self.is_restricted() || self.allows_designs(&self.designs(point))
    }

    pub(super) fn is_restricted(&self) -> bool {
        !self.model.space.requirements.is_empty() || self.budget.is_some()
    }

    pub(super) fn allows_designs(&self, designs: &[f64]) -> bool {
        let mut each = designs.chunks(self.model.designs.len());
        each.all(|design| self.model.space.allows(design)) && self.affords(designs)
    }

    /// The most that each design of a batch may cost: a share of the budget, as its cost is of theirs.
    pub(super) fn budgets(&self, designs: &[f64]) -> Vec<f64> {
        let space = &self.model.space;
        let share = self.budget.map_or(f64::INFINITY, |budget| budget / space.total_cost(designs));
        let budget = |design: &[f64]| {
            if share.is_finite() { share * space.cost(design) } else { f64::INFINITY }
        };
        designs.chunks(space.axes.len()).map(budget).collect()
    }

    pub(super) fn affords(&self, designs: &[f64]) -> bool {
        let fits =
            |budget: f64| self.model.space.total_cost(designs) <= budget * (1.0 + BUDGET_SLACK);
        self.budget.is_none_or(fits)
    }

    /// Refuses a cost that information can't be divided by.
    pub(super) fn check_cost(&self, point: &[f64]) -> Result<()> {
        let designs = self.designs(point);
        let layout = &self.model.designs;
        let priced =
            designs.chunks(layout.len()).map(|design| (design, self.model.space.cost(design)));
        match priced.into_iter().find(|(_, cost)| !(cost.is_finite() && *cost > 0.0)) {
            Some((design, cost)) => Err(Error::Model(format!(
                "the cost is {cost} at {}, but it must be above 0 for every design",
                layout.show(design)
            ))),
            None => Ok(()),
        }
    }

    /// What this much `information` from the designs is worth.
    pub(super) fn worth(&self, information: Score, designs: &[f64]) -> Score {
        let cost = if self.per_cost { self.model.space.total_cost(designs) } else { 1.0 };
        let discount = self.folds.map_or(1.0, |folds| folds.discount(designs));
        let worth = information.times(discount / cost);
        if worth.value().is_finite() { worth } else { Score::LOWEST }
    }

    /// By the PCE bound.
    pub(super) fn value(&self, minibatch: &Minibatch, point: &[f64]) -> f64 {
        let designs = self.designs(point);
        self.worth(self.bound().estimate(minibatch, &designs, None).score, &designs).value()
    }

    /// The gradient in the point, which is 0 along discrete axes.
    pub(super) fn gradient(&self, minibatch: &Minibatch, point: &[f64]) -> Vec<f64> {
        let designs = self.designs(point);
        let mut gradient = vec![0.0; point.len()];
        let information =
            self.bound().estimate(minibatch, &designs, Some(&mut gradient)).score.value();
        if self.per_cost {
            let cost = self.model.space.total_cost(&designs);
            let in_cost = designs
                .chunks(self.model.designs.len())
                .flat_map(|design| self.model.space.cost_gradient(design));
            gradient
                .iter_mut()
                .zip(in_cost)
                .for_each(|(slope, rise)| *slope = (*slope - information * rise / cost) / cost);
        }
        for ((slope, axis), &value) in gradient.iter_mut().zip(self.axes()).zip(&designs) {
            *slope = if axis.is_smooth() { *slope * axis.slope(value) } else { 0.0 };
        }
        gradient
    }

    /// The nearest allowed point, if the margins lead to one.
    pub(super) fn project(&self, point: &[f64]) -> Option<Point> {
        let space = &self.model.space;
        let budgets = self.budgets(&self.designs(point));
        let mut point = point.to_vec();
        for (coordinates, budget) in point.chunks_mut(space.axes.len()).zip(budgets) {
            Projection::new(space, budget).run(coordinates);
        }
        self.allows(&point).then_some(point)
    }

    /// An allowed point near to one that may not be.
    pub(super) fn pull_inside(&self, inside: &[f64], point: Point) -> Point {
        if self.allows(&point) {
            return point;
        }
        self.project(&point).unwrap_or_else(|| self.bisect(inside, point))
    }

    /// The allowed point nearest to `outside` on the line from `inside`.
    pub(super) fn bisect(&self, inside: &[f64], mut outside: Point) -> Point {
        let mut inside = inside.to_vec();
        for _ in 0..BISECTIONS {
            let middle: Point = inside.iter().zip(&outside).map(|(a, b)| 0.5 * (a + b)).collect();
            let end = if self.allows(&middle) { &mut inside } else { &mut outside };
            *end = middle;
        }
        inside
    }
}
