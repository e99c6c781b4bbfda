//! What a design tells about a discrepancy between the model and the truth.
//!
//! Along each design field, a measurement where the discrepancy has the expected square v, in units
//! of the noise, tells about ½ ln(1 + v) nats of it.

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
                0.5 * room.at(self.axes[*column].unit(design[*column])).ln_1p()
            };
            Some(Score::exact(self.room.iter().map(along).sum()))
        };
        CommonSample { value: Box::new(value), work: FIELD_WORK * self.room.len() }
    }
}
