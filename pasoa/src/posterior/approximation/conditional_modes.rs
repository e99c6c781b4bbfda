//! Where the mass is, according to the model's derivatives and not to the particles.
//!
//! A rung holds the scales at one value, climbs the other coordinates to their top, and takes the
//! Laplace approximation there. Rungs span the scales' prior and reach far below the particles,
//! where a funnel's neck would be. Without scales, a rung is simply a peak.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::gaussian::Gaussian;
use super::laplace::Laplace;
use super::levenberg_marquardt::climb;
use crate::backends::{CHUNK, Columns};
use crate::model::Role;
use crate::posterior::mcmc::mixing::spread;
use crate::rng::Rng;

/// How far below a particle's scale a rung may be, in z. That is a factor of e¹² in the scale.
const DEPTH: f64 = 12.0;
/// Further rounds of rungs go around the best so far, at about so many times its reach.
const REFINEMENTS: [f64; 2] = [3.0, 1.0];
const REFINED: usize = 4;
/// Rungs this many nats lighter than the best are dropped. A few rows can make up a smaller gap.
const NEGLIGIBLE: f64 = 30.0;
/// A rung reaches as far along a scale as the particles do, within these limits in z.
const SCALE_REACHES: (f64, f64) = (0.1, 0.4);
/// Along any other outer coordinate, it reaches this share of their width.
const OTHER_REACH: f64 = 0.4;

pub(crate) struct Rung {
    /// Charted.
    pub(crate) point: Vec<f64>,
    /// The log of the posterior's unnormalised density at these scales, with the rest integrated out.
    pub(super) ln_mass: f64,
}

/// How far a rung reaches along each outer coordinate.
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

/// The rungs that matter, heaviest first. `particles` and `prior` hold equally many draws of z, and
/// `widths` are the prior's.
pub(crate) fn find(
    laplace: &Laplace<'_>,
    [particles, prior]: [&Columns; 2],
    widths: &[f64],
    rng: &mut Rng,
) -> Vec<Rung> {
    let starts = first_starts(laplace, [particles, prior], rng);
    let mut rungs = climbed(laplace, &laplace.chart(&starts, 0..starts.len()), widths);
    for distance in REFINEMENTS {
        rungs.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
        if laplace.outer.is_empty() || rungs.is_empty() {
            break;
        }
        let best = &rungs[..rungs.len().min(REFINED)];
        let mut starts =
            Columns::from_fn(CHUNK, widths.len(), |lane, i| best[lane % best.len()].point[i]);
        for (&column, reach) in laplace.outer.iter().zip(reaches(laplace, particles)) {
            starts[column].iter_mut().for_each(|scale| *scale += distance * reach * rng.normal());
        }
        rungs.extend(climbed(laplace, &starts, widths));
    }
    rungs.sort_by(|a, b| b.ln_mass.total_cmp(&a.ln_mass));
    let floor = rungs.first().map_or(0.0, |best| best.ln_mass - NEGLIGIBLE);
    rungs.retain(|rung| rung.ln_mass > floor);
    rungs
}

/// Half start from particles and half from the prior. Their scales are the particles', the
/// prior's, or below the particles'.
fn first_starts(
    laplace: &Laplace<'_>,
    [particles, prior]: [&Columns; 2],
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
            let depth = DEPTH * (lane as f64 + rng.uniform()) / count as f64;
            starts[scales[rng.below(scales.len())]][lane] -= depth;
        }
    }
    starts
}

fn climbed(laplace: &Laplace<'_>, starts: &Columns, widths: &[f64]) -> Vec<Rung> {
    let lanes: Vec<usize> = (0..starts.len()).collect();
    let parties = lanes.par_chunks(CHUNK).map(|lanes| {
        let mut points = starts.select(lanes);
        climb(laplace, &mut points, widths);
        let top = laplace.expand(&points, None);
        let ln_peaks = top.precision.ln_peak();
        let ln_stretches = laplace.ln_stretch(&points);
        let rung = |lane: usize| Rung {
            point: points.lane(lane),
            ln_mass: top.heights[lane] - ln_peaks[lane] - ln_stretches[lane],
        };
        (0..points.len()).map(rung).filter(|rung| rung.ln_mass.is_finite()).collect::<Vec<_>>()
    });
    parties.collect::<Vec<_>>().into_iter().flatten().collect()
}

impl Rung {
    /// How much of a guide this rung deserves beside the heaviest. It falls off slowly, since the
    /// masses are rough and later rows change them.
    pub(crate) fn weight(&self, heaviest: &Self) -> f64 {
        (1.0 + heaviest.ln_mass - self.ln_mass).powi(-2)
    }
}

/// Up to `most` rungs that are not within each other's reach, as weighted Gaussians in z. They have
/// these `outer_widths`.
pub(super) fn peaks(
    laplace: &Laplace<'_>,
    rungs: &[Rung],
    outer_widths: &[f64],
    most: usize,
) -> Vec<(f64, Gaussian)> {
    let mut peaks: Vec<(f64, Gaussian)> = Vec::new();
    for rung in rungs {
        let size = rung.point.len();
        let point = Columns::from_fn(1, size, |_, column| rung.point[column]);
        let mut z = point.clone();
        laplace.unchart(&point, &mut z, 0);
        let mean = z.lane(0);
        if peaks.len() == most || peaks.iter().any(|(_, peak)| peak.reaches(&mean)) {
            continue;
        }
        let mut root = DMatrix::zeros(size, size);
        let rows = laplace.expand(&point, None).precision.root(0);
        for (&column, row) in laplace.inner.iter().zip(rows) {
            let stretch = laplace.chart_of(column).stretch(rung.point[column]);
            laplace
                .inner
                .iter()
                .zip(row)
                .for_each(|(&other, b)| root[(column, other)] = b / stretch);
        }
        laplace.outer.iter().zip(outer_widths).for_each(|(&i, &width)| root[(i, i)] = width);
        peaks.extend(Gaussian::from_root(mean, &root).map(|peak| (rung.weight(&rungs[0]), peak)));
    }
    peaks
}
