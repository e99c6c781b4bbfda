//! Random guesses at one design in the unit cube, and random changes to one, of the kinds that
//! optima often are: on or near a bound, or with two coordinates tied to each other.

use std::f64::consts::LN_10;
use std::ops::Range;

use super::region::Point;
use super::region::Region;
use crate::rng::Rng;

/// A coordinate near a bound is between 1 and so many decades from it, evenly on a log scale.
const BOUND_DECADES: f64 = 4.0;
/// Steps span this many decades, below the largest.
const STEP_DECADES: f64 = 3.0;
const LARGEST_STEP: f64 = 0.3;

#[derive(Clone, Copy)]
enum Placing {
    OnBound,
    NearBound,
    Tied,
    Anywhere,
}

#[derive(Clone, Copy)]
enum Change {
    PlaceOne,
    StepOne,
    /// Near a bound, the distance to it is the natural scale.
    RescaleFromBounds,
    /// Two fields that are alike move together, so that their difference survives.
    MovePair,
    StepAll,
}

/// Each is drawn as often as it is listed.
const PLACINGS: [Placing; 8] = {
    use Placing::*;
    [OnBound, OnBound, OnBound, NearBound, NearBound, Tied, Anywhere, Anywhere]
};
const CHANGES: [Change; 8] = {
    use Change::*;
    [PlaceOne, StepOne, RescaleFromBounds, MovePair, MovePair, StepAll, StepAll, StepAll]
};

pub(crate) struct Guesser<'a> {
    pub(crate) region: &'a Region<'a>,
    pub(crate) rng: Rng,
}

impl Guesser<'_> {
    /// The coordinates in one design.
    pub(crate) fn width(&self) -> usize {
        self.region.axes.len()
    }

    pub(crate) fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.below(options.len())]
    }

    /// 0 or 1.
    pub(crate) fn bound(&mut self) -> f64 {
        self.pick(&[0.0, 1.0])
    }

    fn small(&mut self, decades: f64) -> f64 {
        (-LN_10 * decades * self.rng.uniform()).exp()
    }

    pub(crate) fn uniform(&mut self) -> Point {
        (0..self.width()).map(|_| self.rng.uniform()).collect()
    }

    /// Designs of which one lies in each of `count` equal slices of every axis.
    pub(super) fn latin_hypercube(&mut self, count: usize) -> Vec<Point> {
        let mut designs = vec![Point::new(); count];
        let mut slices: Vec<usize> = (0..count).collect();
        for _ in 0..self.width() {
            self.rng.shuffle(&mut slices);
            for (design, &slice) in designs.iter_mut().zip(&slices) {
                design.push((slice as f64 + self.rng.uniform()) / count as f64);
            }
        }
        designs
    }

    /// A design of which most coordinates are on or near a bound.
    pub(crate) fn near_bounds(&mut self) -> Point {
        let mut design = self.uniform();
        for place in 0..design.len() {
            self.place(&mut design, place);
        }
        design
    }

    fn place(&mut self, design: &mut [f64], place: usize) {
        let bound = self.bound();
        design[place] = match self.pick(&PLACINGS) {
            Placing::OnBound => bound,
            Placing::NearBound => (bound - self.small(BOUND_DECADES)).abs(),
            Placing::Tied => self.pick(design),
            Placing::Anywhere => self.rng.uniform(),
        };
    }

    /// A random field and another that is declared alike, if it has one.
    fn paired_fields(&mut self) -> Option<[Range<usize>; 2]> {
        let spans: Vec<_> = self.region.model.designs.spans().collect();
        let (field, span) = &spans[self.rng.below(spans.len())];
        let (_, partner) = spans.iter().find(|(other, place)| {
            place != span && other.shape == field.shape && other.definition == field.definition
        })?;
        Some([span.clone(), partner.clone()])
    }

    /// A design in which two paired fields are near copies. Where two options are compared, the
    /// response tells most when they are nearly equal, and random guesses almost never are.
    pub(super) fn close_pair(&mut self) -> Option<Point> {
        let [first, second] = self.paired_fields()?;
        let mut design = self.near_bounds();
        design.copy_within(first.clone(), second.start);
        let step = self.small(STEP_DECADES);
        for place in first.chain(second) {
            let own_step = self.pick(&[step, 0.0]);
            design[place] = (design[place] + own_step * self.rng.normal()).clamp(0.0, 1.0);
        }
        Some(design)
    }

    /// Changes a design in one of several ways, at one of many scales.
    pub(crate) fn vary(&mut self, design: &mut [f64]) {
        let step = LARGEST_STEP * self.small(STEP_DECADES);
        let place = self.rng.below(design.len());
        match self.pick(&CHANGES) {
            Change::PlaceOne => self.place(design, place),
            Change::StepOne => design[place] += step * self.rng.normal(),
            Change::RescaleFromBounds => {
                for unit in design.iter_mut() {
                    *unit = unit.round() + (*unit - unit.round()) * self.rng.normal().exp();
                }
            }
            Change::MovePair if let Some(pair) = self.paired_fields() => {
                self.move_pair(design, pair)
            }
            Change::MovePair | Change::StepAll => {
                design.iter_mut().for_each(|unit| *unit += step * self.rng.normal())
            }
        }
        // Small steps would never change a discrete value.
        let axis = &self.region.axes[place];
        if !axis.is_real() {
            design[place] += self.pick(&[-1.0, 0.0, 1.0]) / axis.count();
        }
        design.iter_mut().for_each(|unit| *unit = unit.clamp(0.0, 1.0));
    }

    /// Places one coordinate anew, and its partner with it. Half of the time their gap is rescaled too.
    fn move_pair(&mut self, design: &mut [f64], [first, second]: [Range<usize>; 2]) {
        let offset = self.rng.below(first.len());
        let leader = first.start + offset;
        let follower = second.start + offset;
        let old = design[leader];
        let gap = design[follower] - old;
        self.place(design, leader);
        design[follower] += design[leader] - old;
        if self.pick(&[true, false]) {
            design[follower] = design[leader] + gap * self.rng.normal().exp();
        }
    }
}
