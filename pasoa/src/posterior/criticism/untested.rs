//! The stretches of each design field in which the rows could not have shown a wrong shape.

use crate::model::{Axis, Compiled, Row};
use crate::posterior::summary::marginals::Untested;

/// A gap between rows is untested if part of it is further than this share of the axis from both.
const REACH: f64 = 0.15;

/// The stretches that these `rows` leave. Without rows, each field's whole range is one.
pub(crate) fn stretches(model: &Compiled, rows: &[Row]) -> Vec<Untested> {
    let mut stretches = Vec::new();
    for (column, axis) in model.space.axes.iter().enumerate().filter(|(_, axis)| axis.count() > 1.0)
    {
        let measured = rows.iter().filter(|row| !row.is_blank());
        let mut values: Vec<f64> = measured.map(|row| row.design[column]).collect();
        values.extend([f64::NEG_INFINITY, f64::INFINITY]);
        values.sort_by(f64::total_cmp);
        for neighbours in values.windows(2) {
            if let Some([low, high]) = gap(axis, [neighbours[0], neighbours[1]]) {
                stretches.push(Untested { field: model.designs.names[column].clone(), low, high });
            }
        }
    }
    stretches
}

/// The ends of the gap between two `neighbours`, if it is untested. An infinite value stands for no
/// neighbour on that side.
fn gap(axis: &Axis, neighbours: [f64; 2]) -> Option<[f64; 2]> {
    let end = |neighbour: f64, step: f64| {
        if neighbour.is_infinite() {
            Some(axis.value(neighbour.clamp(0.0, 1.0)))
        } else if axis.is_real() {
            Some(neighbour)
        } else {
            // On a discrete axis, the gap holds only the values between the neighbours.
            axis.stepped(axis.unit(neighbour), step).map(|position| axis.value(position))
        }
    };
    let low = end(neighbours[0], 1.0)?;
    let high = end(neighbours[1], -1.0)?;
    let [before, after] =
        neighbours.map(|value| if value.is_finite() { axis.unit(value) } else { value });
    let has_far_part = axis.unit(high) - before > REACH && after - axis.unit(low) > REACH;
    (low <= high && has_far_part && after - before > 2.0 * REACH).then_some([low, high])
}
