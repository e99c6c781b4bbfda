//! What a design tells about a discrepancy between the model and the truth.
//!
//! Along each design field, take a measurement where the discrepancy has the expected square v, in
//! units of the noise. If the discrepancy is real, the expected log Bayes factor for it is
//! ½ (v - ln(1 + v)). That is nearly 0 for a small v, so a repeat is no guard even if it is cheap.

use super::interface::{CommonSample, Criterion, Samples};
use super::score::Score;
use crate::model::Axis;
use crate::posterior::Room;
use crate::rng::Seed;

/// The operations that one field's value takes.
const FIELD_WORK: usize = 1000;

pub(crate) struct GuardCriterion<'a> {
    /// The model's own axes, along which discrepancies run.
    pub(crate) axes: &'a [Axis],
    /// Each column of a design, with the room for a discrepancy along it.
    pub(crate) room: Vec<(usize, Room)>,
}

impl Criterion for GuardCriterion<'_> {
    fn samples(&self) -> Samples {
        Samples::Growing(1)
    }

    fn sample(&self, _: usize, _: Seed) -> CommonSample<'_> {
        let value = |design: &[f64]| {
            let along = |(column, room): &(usize, Room)| {
                let square = room.at(self.axes[*column].unit(design[*column]));
                0.5 * (square - square.ln_1p())
            };
            Some(Score::exact(self.room.iter().map(along).sum()))
        };
        CommonSample {
            value: Box::new(value),
            work: FIELD_WORK * self.room.len(),
            theta: Vec::new(),
        }
    }
}
