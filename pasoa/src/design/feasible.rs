//! Finds points that meet the requirements and the budget.

use super::candidates::Candidates;
use super::objective::{Objective, Point};
use crate::error::Result;
use crate::model::Axis;
use crate::rng::Seed;

/// How many points are tried before a space counts as infeasible.
const FEASIBILITY_TRIES: usize = 100_000;

/// An allowed design (or batch), uniform over the unit cube as far as the requirements let it be.
pub(crate) fn random_design(objective: &Objective<'_>, seed: Seed) -> Result<Vec<f64>> {
    Ok(objective.designs(&Candidates::new(objective, &[], seed)?.uniform()))
}

impl Candidates<'_> {
    /// If any batch is allowed, then so is its cheapest design repeated.
    pub(super) fn find_anchor(&mut self) -> Option<Point> {
        let objective = self.objective;
        let batch = self.objective.bound.batch;
        let axes = &objective.model.space.axes;
        let count = axes.iter().map(Axis::count).product::<f64>();
        let finite = count <= FEASIBILITY_TRIES as f64;
        (0..count.min(FEASIBILITY_TRIES as f64) as usize).find_map(|index| {
            let design = match index % 3 {
                _ if finite => nth(axes.iter(), index),
                0 => self.plain(self.width),
                1 => self.edgy(),
                // Towards one corner on every axis at once, which is where a bound on a sum holds.
                _ => {
                    let reach = self.rng.uniform().powi(4);
                    let end = self.rng.below(2) as f64;
                    self.plain(self.width).iter().map(|unit| (end - reach * unit).abs()).collect()
                }
            };
            Some(design.repeat(batch)).filter(|point| objective.allows(point))
        })
    }

    /// Rejection sampling, or a Gibbs walk from the anchor where the allowed region is too small for it.
    pub(super) fn uniform(&mut self) -> Point {
        let objective = self.objective;
        let batch = self.objective.bound.batch;
        let width = self.width;
        let mut point = self.anchor.clone();
        for member in (0..batch).map(|member| member * width..(member + 1) * width) {
            let found = (0..200).any(|_| {
                let design = self.plain(self.width);
                point[member.clone()].copy_from_slice(&design);
                objective.allows(&point)
            });
            if found {
                continue;
            }
            point[member.clone()].copy_from_slice(&self.anchor[member.clone()]);
            for place in member.cycle().take(20 * self.width) {
                let old = point[place];
                let mut low = 0.0;
                let mut high = 1.0;
                let moved = (0..30).any(|_| {
                    point[place] = low + (high - low) * self.rng.uniform();
                    *(if point[place] < old { &mut low } else { &mut high }) = point[place];
                    objective.allows(&point)
                });
                point[place] = if moved { point[place] } else { old };
            }
        }
        point
    }

    /// Every allowed point of a finite space.
    pub(super) fn all(&self) -> Vec<Point> {
        let count = self.objective.axes().map(Axis::count).product::<f64>() as usize;
        (0..count)
            .map(|index| nth(self.objective.axes(), index))
            .filter(|point| self.objective.allows(point))
            .collect()
    }

    /// Brings a variation back inside. Where one axis can do it alone, the change to the others survives.
    pub(super) fn repair(&mut self, parent: &[f64], point: Point) -> Point {
        if self.objective.allows(&point) {
            return point;
        }
        for _ in 0..4 {
            let mut other = point.clone();
            other[self.rng.below(point.len())] = self.rng.below(2) as f64;
            if self.objective.allows(&other) {
                return self.objective.pull_inside(&other, point);
            }
        }
        self.objective.pull_inside(parent, point)
    }
}

/// Point number `index` of a finite space.
fn nth<'x>(axes: impl Iterator<Item = &'x Axis>, mut index: usize) -> Point {
    let digit = |axis: &Axis| {
        let count = axis.count() as usize;
        let rest = index;
        index /= count;
        axis.unit(axis.nth(rest % count))
    };
    axes.map(digit).collect()
}
