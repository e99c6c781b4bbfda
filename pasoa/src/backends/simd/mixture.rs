//! The densities of a mixture of Student t distributions, at many points.

use super::lanes::vectorised;
use crate::backends::columns::{CHUNK, Columns};

/// The least density. It also replaces NaN, and keeps slow subnormal numbers out.
const FLOOR: f64 = 1e-200;

type Chunk = [f64; CHUNK];

pub(crate) struct Component<'a> {
    pub(crate) mean: &'a [f64],
    /// The lower Cholesky factor of its scale matrix, row by row, and the reciprocals of the diagonal.
    pub(crate) factor: &'a [f64],
    pub(crate) inverse: &'a [f64],
    /// Its density at its mean.
    pub(crate) height: f64,
}

/// Writes a column for each component, and then their sum. `freedom` plus the dimension is even.
/// Columns of `points` beyond the dimension are ignored.
pub(crate) fn student_densities<'a>(
    points: &Columns,
    components: impl ExactSizeIterator<Item = Component<'a>> + Clone,
    freedom: f64,
    out: &mut Columns,
) {
    let size = components.clone().next().map_or(0, |first| first.mean.len());
    let count = components.len();
    let power = (freedom as usize + size) / 2;
    let spread = 1.0 / freedom;
    out.reshape(points.len(), count + 1);
    let mut chunks = vec![[0.0; CHUNK]; size];
    let mut scores = vec![[0.0; CHUNK]; size];
    vectorised(
        #[inline(always)]
        || {
            for start in (0..points.len()).step_by(CHUNK) {
                for (column, chunk) in chunks.iter_mut().enumerate() {
                    chunk.copy_from_slice(&points.padded(column)[start..][..CHUNK]);
                }
                let mut totals = [0.0; CHUNK];
                for (index, component) in components.clone().enumerate() {
                    let mut bases = component.distances(&chunks, &mut scores);
                    bases.iter_mut().for_each(|base| *base = 1.0 + *base * spread);
                    let mut densities = raised(&bases, power);
                    for (value, total) in densities.iter_mut().zip(&mut totals) {
                        let density = component.height / *value;
                        *value = if density > FLOOR { density } else { FLOOR };
                        *total += *value;
                    }
                    out.padded_mut(index)[start..][..CHUNK].copy_from_slice(&densities);
                }
                out.padded_mut(count)[start..][..CHUNK].copy_from_slice(&totals);
            }
        },
    );
}

/// By repeated squaring.
#[inline(always)]
fn raised(bases: &Chunk, power: usize) -> Chunk {
    let mut values = *bases;
    for bit in (0..power.ilog2()).rev() {
        values.iter_mut().for_each(|value| *value *= *value);
        if power >> bit & 1 == 1 {
            values.iter_mut().zip(bases).for_each(|(value, base)| *value *= base);
        }
    }
    values
}

impl Component<'_> {
    /// The squared Mahalanobis distances of one chunk of points. `scores` has a chunk for each column.
    #[inline(always)]
    fn distances(&self, points: &[Chunk], scores: &mut [Chunk]) -> Chunk {
        let mut distances = [0.0; CHUNK];
        for (i, point) in points.iter().enumerate() {
            let mean = self.mean[i];
            let inverse = self.inverse[i];
            let mut score = *point;
            score.iter_mut().for_each(|score| *score -= mean);
            for (&factor, earlier) in self.factor[i * points.len()..].iter().zip(&scores[..i]) {
                score.iter_mut().zip(earlier).for_each(|(score, other)| *score -= factor * other);
            }
            for (score, distance) in score.iter_mut().zip(&mut distances) {
                *score *= inverse;
                *distance += *score * *score;
            }
            scores[i] = score;
        }
        distances
    }
}
