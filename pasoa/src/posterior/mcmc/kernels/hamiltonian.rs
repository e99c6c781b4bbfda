//! Hamiltonian proposals (Neal, 2011), whose cost grows only slowly with the number of parameters.
//!
//! The metric is the population's covariance L L'. A momentum p moves the particle by L p, and
//! the gradient g changes the momentum by L' g.

use super::kernel::{Kernel, Tuning, Work};
use super::population::Population;
use super::proposal::Proposal;
use crate::backends::slices::{add_combination, add_scaled};
use crate::backends::{Columns, Device, Grid, Way};
use crate::model::Role;
use crate::posterior::smc::gradient::{gradient, gradient_on};
use crate::posterior::smc::target::Target;

/// A quarter turn forgets the start of a standard normal altogether.
const DURATION: f64 = std::f64::consts::FRAC_PI_2;
const MAX_LEAPS: usize = 24;
/// Each particle's step is this share of the tuned one or more, which breaks up resonances.
const SHORTEST: f64 = 0.6;
/// A full covariance needs this many particles for each coordinate. With fewer, its diagonal serves.
const POINTS_PER_COORDINATE: usize = 4;

/// The leapfrog steps in a trajectory.
fn leaps(step: f64) -> usize {
    ((DURATION / step).round() as usize).clamp(1, MAX_LEAPS)
}

/// The entries of L that are in use.
struct Metric {
    /// Each moving coordinate, with the momenta that move it and their factors.
    drifts: Vec<(usize, Vec<(f64, usize)>)>,
    /// Each momentum, with the coordinates whose gradients change it and their factors.
    kicks: Vec<(usize, Vec<(f64, usize)>)>,
}

impl Metric {
    fn new(population: &Population<'_>, target: &Target<'_>) -> Self {
        let whole = population.whole();
        let size = population.order.len();
        let is_full = population.points.len() >= POINTS_PER_COORDINATE * size;
        let mut drifts = Vec::new();
        let mut kicks: Vec<_> = (0..size).map(|momentum| (momentum, Vec::new())).collect();
        for (place, column) in population.free() {
            if target.scope.coordinates[column].role == Role::Discrete {
                continue;
            }
            let factors: Vec<(f64, usize)> = match is_full {
                true => whole.row(place).iter().copied().zip(0..).skip(population.held).collect(),
                false => vec![(whole.covariance[(place, place)].sqrt(), place)],
            };
            factors.iter().for_each(|&(factor, momentum)| kicks[momentum].1.push((factor, column)));
            drifts.push((column, factors));
        }
        Self { drifts, kicks }
    }
}

/// `out += matrix · (steps ∘ vectors)`, where `steps` has a size for each lane.
fn add_product(
    out: &mut Columns,
    matrix: &[(usize, Vec<(f64, usize)>)],
    mut vectors: Columns,
    steps: &[f64],
) {
    for column in 0..vectors.width() {
        vectors[column].iter_mut().zip(steps).for_each(|(value, step)| *value *= step);
    }
    let mut pairs = Vec::new();
    for (row, entries) in matrix {
        pairs.clear();
        pairs.extend(entries.iter().map(|&(factor, column)| (factor, vectors.padded(column))));
        add_combination(out.padded_mut(*row), &pairs);
    }
}

fn kinetic_energy(momenta: &Columns) -> Vec<f64> {
    let mut energies = vec![0.0; momenta.len()];
    for column in 0..momenta.width() {
        energies.iter_mut().zip(&momenta[column]).for_each(|(energy, p)| *energy += 0.5 * p * p);
    }
    energies
}

pub(crate) struct Hamiltonian;

impl Kernel for Hamiltonian {
    fn name(&self) -> &'static str {
        "hamiltonian"
    }

    fn propose(
        &self,
        population: &Population<'_>,
        target: &Target<'_>,
        proposal: &mut Proposal<'_>,
    ) {
        let Proposal { to, step, rng, .. } = proposal;
        let steps: Vec<f64> = (0..to.len())
            .map(|_| *step * (SHORTEST + 2.0 * (1.0 - SHORTEST) * rng.uniform()))
            .collect();
        let leaps = leaps(*step);
        Trajectory { target, metric: Metric::new(population, target), steps, leaps }
            .follow(proposal);
    }

    /// The goal is higher than is usual, so that two moves leave few particles where they were.
    fn tuning(&self) -> Tuning {
        Tuning { first: 0.4, largest: 1.6, goal: 0.82, sharpness: 2.0 }
    }

    fn cost(&self, work: &Work, step: f64) -> f64 {
        /// A leapfrog step costs this share of a move's overhead.
        const LEAP_OVERHEAD: f64 = 0.25;
        let leap =
            work.gradient + work.coordinates * work.coordinates + LEAP_OVERHEAD * work.overhead();
        leap * (leaps(step) + 1) as f64
    }
}

/// A single leapfrog step is the Langevin proposal.
pub(crate) struct Langevin;

impl Kernel for Langevin {
    fn name(&self) -> &'static str {
        "langevin"
    }

    fn propose(
        &self,
        population: &Population<'_>,
        target: &Target<'_>,
        proposal: &mut Proposal<'_>,
    ) {
        let steps = vec![proposal.step; proposal.to.len()];
        Trajectory { target, metric: Metric::new(population, target), steps, leaps: 1 }
            .follow(proposal);
    }

    fn tuning(&self) -> Tuning {
        Tuning { goal: 0.55, ..Tuning::USUAL }
    }
}

struct Trajectory<'a> {
    target: &'a Target<'a>,
    metric: Metric,
    /// For each lane.
    steps: Vec<f64>,
    leaps: usize,
}

impl Trajectory<'_> {
    fn follow(&self, Proposal { to, ln_ratios, rng, .. }: &mut Proposal<'_>) {
        let mut momenta = rng.normal_columns(to.len(), self.metric.kicks.len());
        add_scaled(ln_ratios, 1.0, &kinetic_energy(&momenta));
        match self.target.device() {
            Some(device) => self.leapfrog_on(&device, to, &mut momenta),
            None => self.leapfrog(to, &mut momenta),
        }
        add_scaled(ln_ratios, -1.0, &kinetic_energy(&momenta));
    }

    fn leapfrog(&self, z: &mut Columns, momenta: &mut Columns) {
        let Self { target, metric, steps, .. } = self;
        let half_steps: Vec<f64> = steps.iter().map(|step| 0.5 * step).collect();
        add_product(momenta, &metric.kicks, gradient(target, z), &half_steps);
        for leaps_left in (0..self.leaps).rev() {
            add_product(z, &metric.drifts, momenta.clone(), steps);
            let kick = if leaps_left == 0 { &half_steps } else { steps };
            add_product(momenta, &metric.kicks, gradient(target, z), kick);
        }
    }

    /// Coordinates and momenta are each one matrix, with a row for each, until the last leap.
    fn leapfrog_on(&self, device: &Device, z: &mut Columns, momenta: &mut Columns) {
        let size = momenta.width();
        let lanes = z.len();
        let flat = |columns: &Columns| (0..size).flat_map(|i| &columns[i]).copied().collect();
        let parts: [(Vec<f64>, _); 5] = [
            (flat(z), (size, lanes)),
            (flat(momenta), (size, lanes)),
            (self.steps.clone(), (1, lanes)),
            (dense(&self.metric.drifts, size), (size, size)),
            (dense(&self.metric.kicks, size), (size, size)),
        ];
        let uploaded = device.upload(&parts);
        let [mut position, mut momentum, steps, drifts, kicks] =
            std::array::from_fn(|part| uploaded[part].clone());
        let gradient = gradient_on(*self.target, device);
        let kick = |position: &Grid, share: f64| {
            let rows: Vec<Grid> = (0..size).map(|i| position.slice(Way::Down, i..i + 1)).collect();
            let force = kicks.product(&device.stack(gradient(&rows), lanes));
            force * (steps.clone() * Grid::Number(share))
        };
        momentum += kick(&position, 0.5);
        for leaps_left in (0..self.leaps).rev() {
            position += drifts.product(&momentum) * steps.clone();
            momentum += kick(&position, if leaps_left == 0 { 0.5 } else { 1.0 });
        }
        for (out, fetched) in [z, momenta].into_iter().zip(device.download(&[position, momentum])) {
            for row in 0..size {
                out[row].iter_mut().enumerate().for_each(|(lane, x)| *x = fetched.at(row, lane));
            }
        }
    }
}

/// A square matrix, row by row.
fn dense(matrix: &[(usize, Vec<(f64, usize)>)], size: usize) -> Vec<f64> {
    let mut values = vec![0.0; size * size];
    for (row, entries) in matrix {
        entries.iter().for_each(|&(factor, column)| values[row * size + column] = factor);
    }
    values
}
