//! One place in a batch, and what the designs before it leave open.
//!
//! Their results are not in, so the state runs through them as if those were missing.

use std::borrow::Cow;

use super::region::Region;

/// A design steps aside by at most this many values, or along a real axis by so many of these shares.
const MOST_STEPS: f64 = 1000.0;
const REAL_STEP: f64 = 1e-3;

pub(super) struct Slot<'a> {
    pub(super) region: &'a Region<'a>,
    known: Cow<'a, [f64]>,
    /// The batch's designs so far, if a field is distinct.
    earlier: Vec<f64>,
}

impl<'a> Slot<'a> {
    pub(super) fn first(region: &'a Region<'a>) -> Self {
        Self { region, known: Cow::Borrowed(&region.known), earlier: Vec::new() }
    }

    /// Moves on to the place after this `design`.
    pub(super) fn pass(&mut self, design: &[f64]) {
        let model = self.region.model;
        if model.ties.space {
            let row = [design, &self.known, &vec![f64::NAN; model.observations.len()]].concat();
            self.known = model.dynamics.next_known.at(&[], &row).into();
        }
        if self.region.has_distinct() {
            self.earlier.extend(design);
        }
    }

    pub(super) fn setting<'d>(&self, design: &'d [f64]) -> Cow<'d, [f64]> {
        if self.known.is_empty() { design.into() } else { [design, &self.known].concat().into() }
    }

    pub(super) fn meets_requirements(&self, design: &[f64]) -> bool {
        self.region.model.space.allows(&self.setting(design))
    }

    /// Whether it repeats nothing that must be distinct.
    pub(super) fn is_new(&self, design: &[f64]) -> bool {
        self.region.distinct.iter().all(|field| {
            let differs = |other: &[f64]| other[field.span.clone()] != design[field.span.clone()];
            !field.has_used(design) && self.earlier.chunks(design.len()).all(differs)
        })
    }

    pub(super) fn allows(&self, design: &[f64]) -> bool {
        self.is_new(design) && self.meets_requirements(design)
    }

    pub(super) fn cost(&self, design: &[f64]) -> f64 {
        self.region.model.space.cost(&self.setting(design))
    }

    /// Moves one coordinate of a design to its nearest allowed value. No margin leads away from a
    /// value that is merely taken.
    pub(super) fn step_aside(&self, point: &mut [f64]) {
        let region = self.region;
        if self.allows(&region.design(point)) {
            return;
        }
        let is_distinct =
            |place: usize| region.distinct.iter().any(|field| field.span.contains(&place));
        let movable = || {
            region
                .axes
                .iter()
                .enumerate()
                .filter(|(place, axis)| !axis.is_real() || is_distinct(*place))
        };
        let reach = movable().map(|(_, axis)| axis.count()).fold(0.0, f64::max).min(MOST_STEPS);
        let steps = (1..reach as i32).flat_map(|steps| [steps, -steps]).map(f64::from);
        let moves =
            steps.flat_map(|steps| movable().map(move |(place, axis)| (place, axis, steps)));
        let mut moved = moves.filter_map(|(place, axis, steps)| {
            let mut moved = point.to_vec();
            moved[place] = match axis.is_real() {
                true => (point[place] + REAL_STEP * steps).clamp(0.0, 1.0),
                false => axis.stepped(point[place], steps)?,
            };
            Some(moved)
        });
        if let Some(moved) = moved.find(|moved| self.allows(&region.design(moved))) {
            point.copy_from_slice(&moved);
        }
    }
}
