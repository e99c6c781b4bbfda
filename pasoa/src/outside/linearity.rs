//! Finds the arguments that a function is linear in, by evaluating it along a few lines.

use crate::graph::Batch;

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

    /// For each argument, whether it `is_real` and every result is linear in it. It takes one call.
    pub(super) fn linear(
        &self,
        is_real: &[bool],
        evaluate: impl FnOnce(&[Batch<'_>]) -> Vec<Vec<f64>>,
    ) -> Vec<bool> {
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
        let points: Vec<_> = tried.iter().map(|&place| self.along(place)).collect();
        let batches = points.iter().map(|own| own.iter().map(Vec::as_slice).collect());
        for (place, outputs) in tried.into_iter().zip(evaluate(&Vec::from_iter(batches))) {
            let lines = outputs.as_chunks().0;
            let rises = lines.iter().any(|[start, _, end]| start != end);
            linear[place] = rises && lines.iter().copied().all(is_straight);
        }
        linear
    }

    /// The start, the middle and the end of each line along the argument at this `place`.
    fn along(&self, place: usize) -> Vec<Vec<f64>> {
        let of_argument = |(argument, values): (usize, &Vec<f64>)| {
            let of_line = |line: usize| {
                let start = values[line];
                let end = if argument == place { values[LINES + line] } else { start };
                [start, start.midpoint(end), end]
            };
            (0..LINES).flat_map(of_line).collect()
        };
        self.0.iter().enumerate().map(of_argument).collect()
    }
}
