//! Finds the posterior's mass from the model's derivatives, and not from the particles.
//!
//! A conditional mode is the maximum of the posterior while its scale parameters are held at one
//! value. It comes with a Laplace approximation of the mass there. The held values span the scales'
//! prior, and reach far below the particles, where the neck of a funnel would be. Without scales,
//! these are simply the posterior's modes.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::gaussian::Gaussian;
use super::laplace::Laplace;
use super::levenberg_marquardt::climb;
use crate::backends::{CHUNK, Columns};
use crate::model::Role;
use crate::posterior::mcmc::mixing::spread;
use crate::rng::Rng;

/// Conditional modes this many nats lighter than the best are dropped. A few rows can make up a smaller gap.
const NEGLIGIBLE: f64 = 30.0;
/// A conditional mode reaches as far along a scale as the particles do, within these limits in z.
const SCALE_REACHES: (f64, f64) = (0.1, 0.4);
/// Along any other outer coordinate, it reaches this share of their width.
const OTHER_REACH: f64 = 0.4;

pub(crate) struct ConditionalMode {
    /// Charted.
    pub(crate) point: Vec<f64>,
    /// The log of the posterior's unnormalised density at these scales, with the rest integrated out.
    pub(super) ln_mass: f64,
}

/// How far a conditional mode reaches along each outer coordinate.
pub(crate) fn reaches(laplace: &Laplace<'_>, particles: &Columns) -> Vec<f64> {
    let reach = |&column: &usize| {
        let (_, width) = spread(&particles[column]);
        match laplace.role(column) {
            Role::Scale | Role::Discrete => width.clamp(SCALE_REACHES.0, SCALE_REACHES.1),
            Role::Linear | Role::Nonlinear => OTHER_REACH * width,
        }
    };
    laplace.outer.iter().map(reach).collect()
}

/// The conditional modes that matter and are reached from these `starts`, heaviest first. The
/// `widths` are the prior's.
pub(super) fn find(
    laplace: &Laplace<'_>,
    starts: &Columns,
    widths: &[f64],
) -> Vec<ConditionalMode> {
    let mut modes = climbed(laplace, &laplace.chart(starts, 0..starts.len()), widths);
    modes.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
    let floor = modes.first().map_or(0.0, |best| best.ln_mass - NEGLIGIBLE);
    modes.retain(|mode| mode.ln_mass > floor);
    modes
}

/// Starting points, of which half are among the `particles` and half among as many draws of the
/// `prior`. Their scales are the particles', the prior's, or up to `depth` below the particles'.
pub(super) fn starts(
    laplace: &Laplace<'_>,
    [particles, prior]: [&Columns; 2],
    depth: f64,
    rng: &mut Rng,
) -> Columns {
    let count = particles.len();
    let mut starts =
        Columns::from_fn(count, particles.width(), |lane, i| [particles, prior][lane % 2][i][lane]);
    let outer = &laplace.outer;
    let scales: Vec<usize> =
        outer.iter().copied().filter(|&column| laplace.role(column) == Role::Scale).collect();
    for lane in 0..count {
        let kind = lane / 2 % 4;
        let source = if kind == 0 { prior } else { particles };
        outer.iter().for_each(|&column| starts[column][lane] = source[column][lane]);
        if kind >= 2 && !scales.is_empty() {
            let fall = depth * (lane as f64 + rng.uniform()) / count as f64;
            starts[scales[rng.below(scales.len())]][lane] -= fall;
        }
    }
    starts
}

fn climbed(laplace: &Laplace<'_>, starts: &Columns, widths: &[f64]) -> Vec<ConditionalMode> {
    let lanes: Vec<usize> = (0..starts.len()).collect();
    let groups = lanes.par_chunks(CHUNK).map(|lanes| {
        let mut points = starts.select(lanes);
        climb(laplace, &mut points, widths);
        let top = laplace.expand(&points, None);
        let ln_peaks = top.precision.ln_peak();
        let ln_stretches = laplace.ln_stretch(&points);
        let mode = |lane: usize| ConditionalMode {
            point: points.lane(lane),
            ln_mass: top.ln_densities[lane] - ln_peaks[lane] - ln_stretches[lane],
        };
        (0..points.len()).map(mode).filter(|mode| mode.ln_mass.is_finite()).collect::<Vec<_>>()
    });
    groups.collect::<Vec<_>>().into_iter().flatten().collect()
}

impl ConditionalMode {
    /// How much of an importance proposal this conditional mode deserves beside the heaviest. It
    /// falls off slowly, since the masses are rough and later rows change them.
    pub(crate) fn weight(&self, heaviest: &Self) -> f64 {
        (1.0 + heaviest.ln_mass - self.ln_mass).powi(-2)
    }
}

/// Up to `most` conditional modes that are not within each other's reach, as weighted Gaussians in
/// z. The approximation must have no outer coordinates.
pub(super) fn gaussians(
    laplace: &Laplace<'_>,
    modes: &[ConditionalMode],
    most: usize,
) -> Vec<(f64, Gaussian)> {
    let mut gaussians: Vec<(f64, Gaussian)> = Vec::new();
    for mode in modes {
        let size = mode.point.len();
        let point = Columns::from_fn(1, size, |_, column| mode.point[column]);
        let mut z = point.clone();
        laplace.unchart(&point, &mut z, 0);
        let mean = z.lane(0);
        if gaussians.len() == most || gaussians.iter().any(|(_, gaussian)| gaussian.reaches(&mean))
        {
            continue;
        }
        let mut root = DMatrix::zeros(size, size);
        let rows = laplace.expand(&point, None).precision.root(0);
        for (&column, row) in laplace.inner.iter().zip(rows) {
            let stretch = laplace.chart_of(column).stretch(mode.point[column]);
            laplace
                .inner
                .iter()
                .zip(row)
                .for_each(|(&other, b)| root[(column, other)] = b / stretch);
        }
        gaussians.extend(
            Gaussian::from_root(mean, &root).map(|gaussian| (mode.weight(&modes[0]), gaussian)),
        );
    }
    gaussians
}
