//! A nested Laplace approximation (Rue, Martino and Chopin, 2009), which has the shape of a funnel:
//! q(s, x) = q(s) Normal(x; m(s), P(s)⁻¹), for the scales s and the other parameters x.
//!
//! q(s) covers the scales of the particles and of the conditional modes. m(s) and P(s) are one
//! Gauss-Newton step from the conditional mode that has the most mass near s.

use nalgebra::{DMatrix, DVector};

use super::conditional_modes::{ConditionalMode, reaches};
use super::gaussian::Gaussian;
use super::laplace::{Expansion, Laplace};
use super::mixture::Mixture;
use crate::backends::Columns;
use crate::backends::slices::add_scaled;
use crate::rng::Rng;

const MAX_MODES: usize = 48;
/// The share of q(s) that lies around the conditional modes.
const MODE_SHARE: f64 = 0.35;
/// The size of the mixture that is fitted to the particles' scales.
const PIECES: usize = 3;
const EM_STEPS: usize = 3;

pub(crate) struct NestedLaplace<'a> {
    laplace: Laplace<'a>,
    scales: Mixture,
    modes: Vec<ConditionalMode>,
    /// How far each conditional mode reaches along each outer coordinate.
    widths: Vec<f64>,
}

impl<'a> NestedLaplace<'a> {
    /// There is at least one conditional mode and one outer coordinate.
    pub(crate) fn new(
        laplace: Laplace<'a>,
        particles: &Columns,
        modes: Vec<ConditionalMode>,
    ) -> Self {
        let outer = &laplace.outer;
        let widths = reaches(&laplace, particles);
        // Many starts end near the best conditional mode, and those would push out the far ones.
        let mut kept: Vec<ConditionalMode> = Vec::new();
        for mode in modes {
            let is_near =
                |other: &ConditionalMode| squared_gap(outer, &widths, [other, &mode]) < 1.0;
            if kept.len() < MAX_MODES && !kept.iter().any(is_near) {
                kept.push(mode);
            }
        }
        let variances =
            DVector::from_iterator(widths.len(), widths.iter().map(|width| width * width));
        let around = |mode: &ConditionalMode| {
            let centre = outer.iter().map(|&column| mode.point[column]).collect();
            (mode.weight(&kept[0]), Gaussian::new(centre, DMatrix::from_diagonal(&variances)))
        };
        let scales = Mixture::fit(&particles.columns(outer), &widths, PIECES, EM_STEPS)
            .joined(kept.iter().map(around).collect(), MODE_SHARE);
        Self { laplace, scales, modes: kept, widths }
    }

    /// Roughly the operations in one point's density. Points that are expanded around the same mode
    /// share their calls, which then take next to nothing.
    pub(crate) fn work(&self) -> usize {
        let expansion = if self.laplace.has_calls { 0 } else { self.laplace.work() };
        self.scales.work() + expansion + 3 * self.modes.len() * self.widths.len()
    }

    /// For each lane of `scales`, the conditional mode whose mass, spread over its reach, is greatest there.
    fn heaviest_near(&self, scales: &Columns) -> Vec<&ConditionalMode> {
        let mut best = vec![(f64::NEG_INFINITY, &self.modes[0]); scales.len()];
        let mut logs = vec![0.0; scales.len()];
        for mode in &self.modes {
            logs.fill(mode.ln_mass);
            for (place, &column) in self.laplace.outer.iter().enumerate() {
                let centre = mode.point[column];
                let steepness = 0.5 / self.widths[place].powi(2);
                logs.iter_mut()
                    .zip(&scales[place])
                    .for_each(|(log, s)| *log -= steepness * (s - centre).powi(2));
            }
            for (best, &log) in best.iter_mut().zip(&logs).filter(|(best, log)| **log > best.0) {
                *best = (log, mode);
            }
        }
        best.into_iter().map(|(_, mode)| mode).collect()
    }

    /// For each lane of `scales`, a charted point with those scales, and the expansion around it.
    fn expand(&self, scales: &Columns) -> (Columns, Expansion) {
        let outer = &self.laplace.outer;
        let size = self.modes[0].point.len();
        let mut points = Columns::new(scales.len(), size);
        for (place, &column) in outer.iter().enumerate() {
            points[column].copy_from_slice(&scales[place]);
        }
        for (lane, mode) in self.heaviest_near(scales).into_iter().enumerate() {
            self.laplace.inner.iter().for_each(|&column| points[column][lane] = mode.point[column]);
        }
        let expansion = self.laplace.expand(&points, None);
        (points, expansion)
    }

    /// Draws of z. One that falls outside a bound holds NaN.
    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Columns {
        let laplace = &self.laplace;
        let mut z = Columns::new(count, self.modes[0].point.len());
        for first in (0..count).step_by(laplace.tile()) {
            let len = laplace.tile().min(count - first);
            let (mut points, mut expansion) = self.expand(&self.scales.sample(len, rng));
            let noise = rng.normal_columns(len, laplace.inner.len());
            expansion.precision.solve(&mut expansion.slopes, Some(&noise));
            laplace.advance(&mut points, &expansion.slopes);
            laplace.unchart(&points, &mut z, first);
        }
        z
    }

    /// NaN where the model has no expansion.
    pub(crate) fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let laplace = &self.laplace;
        let mut all = Vec::with_capacity(z.len());
        for first in (0..z.len()).step_by(laplace.tile()) {
            let points = laplace.chart(z, first..z.len().min(first + laplace.tile()));
            let scales = points.columns(&laplace.outer);
            let (starts, mut expansion) = self.expand(&scales);
            expansion.precision.solve(&mut expansion.slopes, None);
            let misses = laplace.miss(&points, &starts, expansion.slopes);
            let mut logs = expansion.precision.ln_density(misses);
            add_scaled(&mut logs, 1.0, self.scales.ln_density(&scales, &mut Columns::default()));
            add_scaled(&mut logs, 1.0, &laplace.ln_stretch(&points));
            all.extend(logs);
        }
        all
    }
}

/// The squared distance in the outer coordinates, in conditional mode widths.
fn squared_gap(outer: &[usize], widths: &[f64], [one, other]: [&ConditionalMode; 2]) -> f64 {
    let gaps = outer
        .iter()
        .zip(widths)
        .map(|(&column, width)| (one.point[column] - other.point[column]) / width);
    gaps.map(|gap| gap * gap).sum()
}
