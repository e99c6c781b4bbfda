//! Cuts a cloud into pieces, for the fit of a mixture to start from.

use super::gaussian::Gaussian;
use crate::backends::{Columns, slices};

/// A rough axis and a rough cut will do, since EM follows.
const POWER_STEPS: usize = 4;
const CUT_STEPS: usize = 2;

/// Keeps halving the most populous piece across its longest axis. Returns each one's count and shape.
pub(crate) fn split(
    points: &Columns,
    whole: &Gaussian,
    scales: &[f64],
    pieces: usize,
) -> (Vec<f64>, Vec<Gaussian>) {
    let mut open = vec![(points.clone(), whole.clone())];
    let mut closed = Vec::new();
    while open.len() + closed.len() < pieces {
        let Some(largest) = (0..open.len()).max_by_key(|&index| open[index].0.len()) else { break };
        let (piece, population) = open.swap_remove(largest);
        let sides = halve(&piece, &population, scales);
        if sides.iter().any(|side| side.len() <= 2 * piece.width() + 2) {
            closed.push((piece, population));
            continue;
        }
        open.extend(sides.map(|side| piece.select(&side)).map(|side| {
            let population = Gaussian::of(&side);
            (side, population)
        }));
    }
    open.into_iter()
        .chain(closed)
        .map(|(piece, population)| (piece.len() as f64, population))
        .unzip()
}

/// In units of the `scales`, by the power method.
fn principal_axis(population: &Gaussian, scales: &[f64]) -> Vec<f64> {
    let size = population.mean.len();
    let scaled = |i: usize, j: usize| population.covariance[(i, j)] / (scales[i] * scales[j]);
    let widest = (0..size).max_by(|&a, &b| scaled(a, a).total_cmp(&scaled(b, b))).unwrap_or(0);
    let mut axis: Vec<f64> = (0..size).map(|i| f64::from(i == widest)).collect();
    for _ in 0..POWER_STEPS {
        let next: Vec<f64> =
            (0..size).map(|i| (0..size).map(|j| scaled(i, j) * axis[j]).sum()).collect();
        axis = next.iter().map(|x| x / next[widest]).collect();
    }
    axis
}

/// The lanes on either side of a two-means cut along the principal axis.
fn halve(points: &Columns, population: &Gaussian, scales: &[f64]) -> [Vec<usize>; 2] {
    let axis = principal_axis(population, scales);
    let mut along = vec![0.0; points.len()];
    for column in 0..points.width() {
        let mean = population.mean[column];
        let slope = axis[column] / scales[column];
        along.iter_mut().zip(&points[column]).for_each(|(along, x)| *along += (x - mean) * slope);
    }
    let mut cut = 0.0;
    for _ in 0..CUT_STEPS {
        let above: Vec<f64> = along.iter().map(|&x| f64::from(x > cut)).collect();
        let count = slices::sum(&above);
        let total = slices::dot(&above, &along);
        cut = 0.5 * (total / count - total / (along.len() as f64 - count));
    }
    let mut sides = [vec![0; along.len()], vec![0; along.len()]];
    let mut counts = [0; 2];
    for (lane, &x) in along.iter().enumerate() {
        let side = usize::from(x > cut);
        sides[side][counts[side]] = lane;
        counts[side] += 1;
    }
    sides.iter_mut().zip(counts).for_each(|(side, count)| side.truncate(count));
    sides
}
