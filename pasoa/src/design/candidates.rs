//! Proposes allowed points to score: spread out, on faces and corners, and near good ones.

use super::objective::{Objective, Point};
use crate::error::{Error, Result};
use crate::rng::{Rng, Seed};

/// How many discrete axes have their neighbours tried at the end.
const MAX_NEIGHBOUR_AXES: usize = 8;
/// How many of the latest designs seed the search.
const RECENT: usize = 48;

pub(super) struct Candidates<'a> {
    pub(super) objective: &'a Objective<'a>,
    /// Coordinates in one design.
    pub(super) width: usize,
    /// A point that is known to be allowed.
    pub(super) anchor: Point,
    /// One design each.
    earlier: Vec<Point>,
    pub(super) rng: Rng,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(
        objective: &'a Objective<'a>,
        earlier: &[&[f64]],
        seed: Seed,
    ) -> Result<Self> {
        let earlier =
            earlier.iter().rev().take(RECENT).map(|design| objective.point(design)).collect();
        let mut candidates = Self {
            objective,
            width: objective.model.designs.len(),
            anchor: Vec::new(),
            earlier,
            rng: seed.rng(),
        };
        candidates.anchor = candidates.find_anchor().ok_or_else(|| {
            let mut rules = objective.model.space.requirements.clone();
            rules.extend(objective.budget.map(|budget| format!("cost <= {budget}")));
            Error::Infeasible(format!(
                "no design was found that meets `{}`; loosen that, or widen the ranges",
                rules.join("` and `")
            ))
        })?;
        if objective.model.space.cost.is_some() {
            // A cost that vanishes mostly does so in a corner.
            let corners = [0.0, 1.0].map(|end| vec![end; candidates.anchor.len()]);
            let points: Vec<Point> =
                (0..32).map(|_| candidates.edgy_batch()).chain(corners).collect();
            points
                .iter()
                .filter(|point| objective.allows(point))
                .try_for_each(|point| objective.check_cost(point))?;
        }
        Ok(candidates)
    }

    pub(super) fn plain(&mut self, len: usize) -> Point {
        (0..len).map(|_| self.rng.uniform()).collect()
    }

    /// Between 1 and 10⁻ᵈᵉᶜᵃᵈᵉˢ, evenly on a log scale.
    fn scale(&mut self, decades: f64) -> f64 {
        (-std::f64::consts::LN_10 * decades * self.rng.uniform()).exp()
    }

    /// A design with coordinates on or near the bounds, or tied to each other, as optima often are.
    pub(super) fn edgy(&mut self) -> Point {
        let mut design = self.plain(self.width);
        for place in 0..self.width {
            self.reset(&mut design, place);
        }
        design
    }

    fn reset(&mut self, design: &mut [f64], place: usize) {
        let end = self.rng.below(2) as f64;
        design[place] = match self.rng.below(8) {
            0..3 => end,
            3..5 => (end - self.scale(4.0)).abs(),
            5 => design[self.rng.below(design.len())],
            _ => self.rng.uniform(),
        };
    }

    /// A design whose fields of equal shape are near copies, as comparisons need.
    fn mirrored(&mut self) -> Point {
        let mut design = self.edgy();
        if let Some((first, second)) = self.twins() {
            design.copy_within(first.clone(), second.start);
            let scale = self.scale(3.0);
            for place in first.chain(second) {
                design[place] = (design[place]
                    + f64::from(self.rng.below(2) == 0) * scale * self.rng.normal())
                .clamp(0.0, 1.0);
            }
        }
        design
    }

    fn twins(&mut self) -> Option<(std::ops::Range<usize>, std::ops::Range<usize>)> {
        let spans: Vec<_> = self.objective.model.designs.spans().collect();
        let (field, span) = &spans[self.rng.below(spans.len())];
        let twin = spans.iter().find(|(other, place)| {
            place != span && other.shape == field.shape && other.definition == field.definition
        })?;
        Some((span.clone(), twin.1.clone()))
    }

    fn edgy_batch(&mut self) -> Point {
        (0..self.objective.bound.batch).flat_map(|_| self.edgy()).collect()
    }

    /// The first round: earlier designs and their neighbours, faces and corners, and a Latin hypercube.
    pub(super) fn first(&mut self, count: usize) -> Vec<Point> {
        let strata: Vec<Vec<usize>> = (0..self.anchor.len())
            .map(|_| {
                let mut order: Vec<usize> = (0..count).collect();
                self.rng.shuffle(&mut order);
                order
            })
            .collect();
        let mut inside = self.uniform();
        let points = (0..count).map(|index| {
            let mut point: Point = strata
                .iter()
                .map(|order| (order[index] as f64 + self.rng.uniform()) / count as f64)
                .collect();
            for design in point.chunks_mut(self.width) {
                match index % 8 {
                    0 | 1 if self.twins().is_some() => design.copy_from_slice(&self.mirrored()),
                    // The more has been run, the likelier that the best design is near one of those.
                    3.. if self.rng.below(self.earlier.len() + 1) > 0 => {
                        design.copy_from_slice(&self.earlier[self.rng.below(self.earlier.len())]);
                        self.vary_design(design);
                    }
                    0 | 3 | 4 => design.copy_from_slice(&self.edgy()),
                    _ => {}
                }
            }
            let point = self.objective.pull_inside(&inside, point);
            if index % 8 == 7 && !self.objective.model.space.requirements.is_empty() {
                inside = self.uniform();
            }
            point
        });
        points.collect()
    }

    /// Changes one design in one of several ways, at one of many scales.
    fn vary_design(&mut self, design: &mut [f64]) {
        let scale = 0.3 * self.scale(3.0);
        let place = self.rng.below(self.width);
        match self.rng.below(8) {
            0 => self.reset(design, place),
            1 => design[place] += scale * self.rng.normal(),
            // Near a bound, the distance to it is the natural scale.
            2 => design.iter_mut().for_each(|unit| {
                *unit = unit.round() + (*unit - unit.round()) * self.rng.normal().exp()
            }),
            3 | 4 if self.twins().is_some() => {
                // Both copies move together, so that their difference survives.
                let Some((first, second)) = self.twins() else { return };
                let offset = self.rng.below(first.len());
                let a = first.start + offset;
                let b = second.start + offset;
                let old = design[a];
                let gap = design[b] - design[a];
                self.reset(design, a);
                design[b] += design[a] - old;
                if self.rng.below(2) == 0 {
                    design[b] = design[a] + gap * self.rng.normal().exp();
                }
            }
            _ => design.iter_mut().for_each(|unit| *unit += scale * self.rng.normal()),
        }
        // Small steps would never change a discrete value.
        let axis = &self.objective.model.space.axes[place];
        if !axis.is_real() {
            design[place] += (self.rng.below(3) as f64 - 1.0) / axis.count();
        }
        design.iter_mut().for_each(|unit| *unit = unit.clamp(0.0, 1.0));
    }

    /// The elite, then `count` variations on them.
    pub(super) fn varied(&mut self, mut elite: Vec<Point>, count: usize) -> Vec<Point> {
        let parents = elite.len();
        let batch = self.objective.bound.batch;
        for _ in 0..count {
            let [parent, first, second] = [
                self.rng.below(parents).min(self.rng.below(parents)),
                self.rng.below(parents),
                self.rng.below(parents),
            ];
            let mut point = elite[parent].clone();
            let member = self.rng.below(batch) * self.width;
            match self.rng.below(8) {
                0 if first != second => {
                    let multiple = self.rng.uniform();
                    let gaps = elite[first].iter().zip(&elite[second]).map(|(a, b)| a - b);
                    point
                        .iter_mut()
                        .zip(gaps)
                        .for_each(|(unit, gap)| *unit = (*unit + multiple * gap).clamp(0.0, 1.0));
                }
                // Good batches repeat a few good designs.
                1 | 2 if batch > 1 => {
                    let source = self.rng.below(batch) * self.width;
                    point.copy_within(source..source + self.width, member);
                }
                3 if batch > 1 => point[member..][..self.width].copy_from_slice(&self.edgy()),
                _ => self.vary_design(&mut point[member..][..self.width]),
            }
            elite.push(self.repair(&elite[parent], point));
        }
        elite
    }

    /// The allowed points that differ from this one by a step or two along one discrete axis.
    pub(super) fn neighbours(&self, point: &[f64]) -> Vec<Point> {
        let discrete = self
            .objective
            .axes()
            .enumerate()
            .filter(|(_, axis)| !axis.is_real())
            .take(MAX_NEIGHBOUR_AXES);
        let moves = discrete.flat_map(|(place, axis)| {
            [-2.0, -1.0, 1.0, 2.0].map(|steps| (place, axis.stepped(point[place], steps)))
        });
        let moved = moves.filter_map(|(place, unit)| {
            Some([&point[..place], &[unit?], &point[place + 1..]].concat())
        });
        moved.filter(|point| self.objective.allows(point)).collect()
    }
}
