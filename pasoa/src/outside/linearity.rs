//! Finds the arguments that a function is linear in, by evaluating it along a few lines.

use crate::graph::Callee;

/// The lines that are tried for each argument.
const LINES: usize = 4;
/// A solver's own noise may bend a line by this share of its rise.
const BEND: f64 = 1e-3;

/// Whether values at the start, the middle and the end of a line are as good as straight.
pub(crate) fn is_straight([start, middle, end]: [f64; 3]) -> bool {
    let rounding = 16.0 * f64::EPSILON * middle.abs();
    let is_flat = start == middle && middle == end;
    is_flat || (start + end - 2.0 * middle).abs() <= BEND * (end - start).abs() + rounding
}

/// Points from the prior, as the values of each argument. Each line runs from a point in the first
/// half, along one argument, to that argument's value in the second half.
pub(super) struct Lines(Vec<Vec<f64>>);

impl Lines {
    /// From a `sample` of points, with the values of each argument.
    pub(super) fn within(sample: &[Vec<f64>]) -> Self {
        let spaced = |values: &Vec<f64>| {
            // The spacing is odd, since a sample may go through the same draws for each design.
            let spacing = (values.len() / (2 * LINES)) | 1;
            values.iter().copied().cycle().step_by(spacing).take(2 * LINES).collect()
        };
        Self(sample.iter().map(spaced).collect())
    }

    /// For each argument, whether it `is_real` and every result of the `callee` is linear in it. It
    /// takes one call.
    pub(super) fn linear(&self, is_real: &[bool], callee: &dyn Callee) -> Vec<bool> {
        let mut linear = vec![false; is_real.len()];
        if self.0.len() < is_real.len() || self.0.iter().any(Vec::is_empty) {
            return linear;
        }
        let differs = |values: &[f64]| (0..LINES).all(|line| values[line] != values[LINES + line]);
        let tried: Vec<usize> =
            (0..is_real.len()).filter(|&place| is_real[place] && differs(&self.0[place])).collect();
        if tried.is_empty() {
            return linear;
        }
        let points: Vec<Vec<f64>> = tried.iter().flat_map(|&place| self.along(place)).collect();
        // Each point is a batch of its own. The memo looks up whole batches quickly only as long as
        // the design has been constant within each one, and some of these lines run along a design.
        let batches = points.iter().map(|point| point.chunks(1).collect());
        let outputs = callee.evaluate(&Vec::from_iter(batches));
        for (place, lines) in tried.into_iter().zip(outputs.as_chunks().0.chunks(LINES)) {
            linear[place] = are_straight_and_not_flat(lines);
        }
        linear
    }

    /// The start, the middle and the end of each line along the argument at this `place`.
    fn along(&self, place: usize) -> impl Iterator<Item = Vec<f64>> {
        (0..LINES).flat_map(move |line| {
            let start = self.0[place][line];
            let end = self.0[place][LINES + line];
            [start, start.midpoint(end), end].map(|value| {
                let mut point: Vec<f64> = self.0.iter().map(|values| values[line]).collect();
                point[place] = value;
                point
            })
        })
    }
}

/// Whether every output is straight along all the `lines`, and some output changes along one of
/// them. Each line has the outputs at its start, its middle and its end.
fn are_straight_and_not_flat(lines: &[[Vec<f64>; 3]]) -> bool {
    let is_line_straight = |[start, middle, end]: &[Vec<f64>; 3]| {
        (0..start.len()).all(|output| is_straight([start[output], middle[output], end[output]]))
    };
    lines.iter().any(|[start, _, end]| start != end) && lines.iter().all(is_line_straight)
}
