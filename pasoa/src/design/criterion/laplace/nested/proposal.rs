//! The Laplace approximation around one mode in each lane, as a proposal.
//!
//! Scales make funnels, which no single normal fits. So they are drawn first, and the other
//! variables come from an expansion at those scales, which is exact for a linear model.

use super::noise::{Noise, squared_lengths};
use crate::backends::{CHUNK, Columns, Precision, slices};
use crate::design::criterion::laplace::integrand::{Expansion, Integrand, WORK_PER_ENTRY};

/// A search ends when no lane's next step promises more than this rise in the log density.
const SETTLED: f64 = 0.01;
const MOST_STEPS: usize = 30;
/// One that ends while a whole step still promises this much has stalled.
const STALLED: f64 = 0.03;
/// A step that fails is cut to this share, and one that succeeds grows by this factor.
const CUT: f64 = 0.25;
const GROWTH: f64 = 2.0;

pub(super) struct Proposal<'a> {
    integrand: &'a Integrand<'a>,
    pub(super) centre: Columns,
    pub(super) ln_densities: Vec<f64>,
    pub(super) precision: Precision,
    /// Whether the search stopped short of a mode, as it does in a thin curved ridge.
    pub(super) has_stalled: [bool; CHUNK],
}

/// A Gauss-Newton step with the scales held.
struct Newton {
    ln_densities: Vec<f64>,
    steps: Columns,
    /// The rise in the log density that the expansion promises.
    rises: Vec<f64>,
    precision: Precision,
}

impl Newton {
    fn at(integrand: &Integrand<'_>, z: &Columns) -> Self {
        let variables = integrand.variables();
        let Expansion { ln_densities, mut gradient, precision } = integrand.expand(z);
        variables.scales().for_each(|scale| gradient[scale].fill(0.0));
        let mut steps = gradient.clone();
        precision.solve_first(variables.locations, &mut steps, None);
        let mut rises = vec![0.0; CHUNK];
        for variable in 0..variables.locations {
            slices::multiply(&mut gradient[variable], &steps[variable]);
            slices::add_scaled(&mut rises, 0.5, &gradient[variable]);
        }
        Self { ln_densities, steps, rises, precision }
    }
}

impl<'a> Proposal<'a> {
    pub(super) fn at(integrand: &'a Integrand<'a>, centre: Columns) -> Self {
        let Expansion { ln_densities, precision, .. } = integrand.expand(&centre);
        Self { integrand, centre, ln_densities, precision, has_stalled: [false; CHUNK] }
    }

    /// At the mode that each lane climbs to from `z`, with its scales held.
    pub(super) fn near(integrand: &'a Integrand<'a>, mut z: Columns) -> Self {
        let mut best = Newton::at(integrand, &z);
        let mut lengths = [1.0; CHUNK];
        for _ in 0..MOST_STEPS {
            if !best.rises.iter().zip(&lengths).any(|(rise, length)| rise * length > SETTLED) {
                break;
            }
            let mut steps = best.steps.clone();
            (0..steps.width())
                .for_each(|variable| slices::multiply(&mut steps[variable], &lengths));
            let trial = integrand.variables().moved(&z, &steps);
            let found = Newton::at(integrand, &trial);
            for (lane, length) in lengths.iter_mut().enumerate() {
                if found.ln_densities[lane] >= best.ln_densities[lane] {
                    z.copy_lane(lane, &trial);
                    best.steps.copy_lane(lane, &found.steps);
                    best.ln_densities[lane] = found.ln_densities[lane];
                    best.rises[lane] = found.rises[lane];
                    *length = (GROWTH * *length).min(1.0);
                } else {
                    *length *= CUT;
                }
            }
        }
        Self {
            has_stalled: std::array::from_fn(|lane| best.rises[lane] > STALLED),
            ..Self::at(integrand, z)
        }
    }

    /// The point that this standard `noise` stands for, and the log density of drawing it.
    pub(super) fn draw(&self, noise: &Columns) -> (Columns, Vec<f64>) {
        let variables = self.integrand.variables();
        self.count_pass();
        let mut steps = Columns::new(CHUNK, variables.len());
        self.precision.solve(&mut steps, Some(noise));
        let mut z = variables.moved(&self.centre, &steps);
        let mut ln_peaks = self.precision.ln_peak();
        if self.has_funnel() {
            let (mean, precision) = self.given_scales(&z);
            steps.fill(0.0);
            precision.solve_first(variables.locations, &mut steps, Some(noise));
            z = variables.moved(&mean, &steps);
            ln_peaks = self.ln_peaks_given(&precision);
        }
        (z, self.ln_densities_at(ln_peaks, &squared_lengths(noise)))
    }

    /// A draw keeps the centre's discrete values, so there is no density at any others.
    pub(super) fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let variables = self.integrand.variables();
        self.count_pass();
        let steps = variables.steps(&self.centre, z);
        let (ln_peaks, ln_normals) = if self.has_funnel() {
            let (mean, precision) = self.given_scales(z);
            let mut ln_normals =
                precision.ln_density_of(0..variables.locations, variables.steps(&mean, z));
            slices::add_scaled(
                &mut ln_normals,
                1.0,
                &self.precision.ln_density_of(variables.scales(), steps),
            );
            (self.ln_peaks_given(&precision), ln_normals)
        } else {
            (self.precision.ln_peak(), self.precision.ln_density(steps))
        };
        let squared_length =
            |lane: usize| match variables.share_discrete_values([&self.centre, z], lane) {
                true => 2.0 * (ln_peaks[lane] - ln_normals[lane]),
                false => f64::INFINITY,
            };
        let squared_lengths: Vec<f64> = (0..CHUNK).map(squared_length).collect();
        self.ln_densities_at(ln_peaks, &squared_lengths)
    }

    /// From the normal approximation's `ln_peaks`, and the squared lengths of the points' noise.
    fn ln_densities_at(&self, mut ln_peaks: Vec<f64>, squared_lengths: &[f64]) -> Vec<f64> {
        let noise = Noise::of(self.integrand);
        for (ln_peak, &squared_length) in ln_peaks.iter_mut().zip(squared_lengths) {
            *ln_peak += noise.ln_fall(squared_length);
        }
        ln_peaks
    }

    /// Where the other variables have this `precision` given the scales.
    fn ln_peaks_given(&self, precision: &Precision) -> Vec<f64> {
        let variables = self.integrand.variables();
        let mut ln_peaks = self.precision.ln_peak_of(variables.scales());
        slices::add_scaled(&mut ln_peaks, 1.0, &precision.ln_peak_of(0..variables.locations));
        ln_peaks
    }

    fn has_funnel(&self) -> bool {
        let variables = self.integrand.variables();
        0 < variables.locations && variables.locations < variables.len()
    }

    /// The mean and the precision of the other variables, given the scales of `z`.
    fn given_scales(&self, z: &Columns) -> (Columns, Precision) {
        let variables = self.integrand.variables();
        let mut steps = variables.steps(&self.centre, z);
        (0..variables.locations).for_each(|variable| steps[variable].fill(0.0));
        self.precision.solve_first(variables.locations, &mut steps, None);
        let guess = variables.moved(&self.centre, &steps);
        let newton = Newton::at(self.integrand, &guess);
        (variables.moved(&guess, &newton.steps), newton.precision)
    }

    fn count_pass(&self) {
        self.integrand.spend(WORK_PER_ENTRY * self.integrand.joint.sparsity.entries());
    }
}
