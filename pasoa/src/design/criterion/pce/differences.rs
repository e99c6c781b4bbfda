//! The bound's gradient where a density jumps, as it does at an end of the support that θ moves.
//!
//! A derivative along the path of each draw misses what is gained when a value crosses the jump, and
//! that can be the whole gradient. Central differences on the same draws count it.

use crate::model::Axis;

/// Each way, as a share of a design's range. A shorter step sees fewer crossings, and is noisier.
const STEP: f64 = 0.01;

/// The slopes of `value` in the `inputs` from the `first` on, which are designs with these `axes`.
pub(super) fn gradient(
    value: impl Fn(&[f64]) -> f64,
    (inputs, first): (&[f64], usize),
    axes: &[Axis],
    gradient: &mut [f64],
) {
    let mut moved = inputs.to_vec();
    for ((place, slope), axis) in (first..).zip(gradient).zip(axes.iter().cycle()) {
        let step = STEP.max(1.0 / axis.count());
        let unit = axis.unit(inputs[place]);
        let ends = [unit - step, unit + step].map(|end| axis.value(end.clamp(0.0, 1.0)));
        let [low, high] = ends.map(|end| {
            moved[place] = end;
            value(&moved)
        });
        moved[place] = inputs[place];
        *slope = if ends[0] == ends[1] { 0.0 } else { (high - low) / (ends[1] - ends[0]) };
    }
}
