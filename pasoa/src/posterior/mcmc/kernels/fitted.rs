//! Metropolis proposals for a block of particles.
//!
//! Each writes new coordinates, and adds ln q(back) - ln q(forth) to the acceptance ratios.

use super::hamiltonian;
use super::population::Population;
use super::proposal::{Proposal, Scratch};
use crate::backends::{Columns, slices};
use crate::distributions::Transform;
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::smc::target::Target;
use crate::rng::Rng;

/// A local step is up to this many times the tuned one.
const LOCAL_REACH: f64 = 3.0;
/// Of so many difference moves, the first few are whole, which jumps between modes.
const DIFFERENCES: usize = 64;
const WHOLE_DIFFERENCES: usize = 8;
/// Up to this one, the next are steps on the prior's scale, shrunk by up to so many powers of a
/// factor. Those revive a population that has collapsed.
const LAST_JITTER: usize = 11;
const JITTER_POWERS: usize = 10;
const JITTER_FACTOR: f64 = 0.125;
/// The rest are about one of these times the tuned step.
const MULTIPLES: [f64; 4] = [0.1, 0.4, 1.0, 2.0];
/// How far a discrete value may jump, if constants don't fix its range.
const UNBOUNDED_REACH: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Move {
    /// A fresh draw from the mixture.
    Independent,
    /// An autoregressive step within a component that the particle belongs to.
    Local,
    /// A multiple of the difference of two other particles.
    Difference,
    Walk,
    Langevin,
    /// Another value for one discrete parameter.
    Discrete,
    /// A step along each coordinate in turn, which `MetropolisStep` takes one at a time.
    Gibbs,
    Hamiltonian,
    Newton,
    /// The same, in just the coordinates that enter linearly.
    LinearNewton,
}

impl Population<'_> {
    /// Puts the proposal where the particles are.
    pub(crate) fn start(&self, proposal: &mut Proposal<'_>) {
        for &column in self.order {
            proposal.to[column].copy_from_slice(&proposal.from[column]);
        }
    }

    pub(crate) fn propose(&self, kind: Move, target: &Target<'_>, mut proposal: Proposal<'_>) {
        let proposal = &mut proposal;
        self.start(proposal);
        match kind {
            Move::Gibbs => {}
            Move::Independent | Move::Local => self.within_mixture(kind == Move::Local, proposal),
            Move::Difference => self.difference(proposal),
            Move::Walk => self.walk(proposal),
            Move::Langevin => hamiltonian::langevin(self, target, proposal),
            Move::Discrete => self.discrete(target, proposal),
            Move::Hamiltonian => hamiltonian::propose(self, target, proposal),
            Move::Newton | Move::LinearNewton => {
                self.newton.iter().for_each(|newton| newton.propose(proposal))
            }
        }
    }

    /// Leaves the points in `order` and their mixture densities in the scratch.
    fn weigh<'s>(&self, points: &Columns, scratch: &'s mut Scratch) -> &'s mut [f64] {
        scratch.ordered.reshape(points.len(), self.order.len());
        for (place, &column) in self.order.iter().enumerate() {
            scratch.ordered[place].copy_from_slice(&points[column]);
        }
        self.mixture.densities(&scratch.ordered, &mut scratch.densities);
        &mut scratch.densities[self.mixture.weights.len()]
    }

    /// Both moves are reversible for the mixture q, so both have the ratio q(from) / q(to).
    fn within_mixture(
        &self,
        local: bool,
        Proposal { from, to, ln_ratios, step, rng, scratch, .. }: &mut Proposal<'_>,
    ) {
        let size = self.order.len();
        let len = from.len();
        let mut ratios = self.weigh(from, scratch).to_vec();
        self.pick_components(local, rng, scratch);
        let Scratch { ordered, noise, picks, .. } = &mut **scratch;
        // For each particle: its normal scores, then its precision, then the size of its step.
        noise.reshape(len * (size + 2), 1);
        let (normals, rest) = noise[0].split_at_mut(len * size);
        let (precisions, sizes) = rest.split_at_mut(len);
        rng.fill_normal(normals);
        Mixture::precisions(size, local, rng, precisions);
        rng.fill_uniform(sizes);

        let mut point = vec![0.0; size];
        for (lane, (scores, &pick)) in normals.chunks_mut(size).zip(&*picks).enumerate() {
            let component = &self.mixture.components[pick];
            let mut distance = 0.0;
            let mut fresh = 1.0;
            let mut kept = 0.0;
            if local {
                point
                    .iter_mut()
                    .enumerate()
                    .for_each(|(place, value)| *value = ordered[place][lane]);
                component.whiten(&mut point);
                distance = point.iter().map(|score| score * score).sum();
                // Steps of mixed sizes suit both the thin and the thick parts of a posterior.
                fresh = (*step * LOCAL_REACH * sizes[lane].powi(2)).min(1.0);
                kept = (1.0 - fresh * fresh).sqrt();
            }
            let spread = fresh * ((Mixture::freedom(size) + distance) / precisions[lane]).sqrt();
            scores
                .iter_mut()
                .zip(&point)
                .for_each(|(score, old)| *score = kept * old + spread * *score);
            scores[..self.held].copy_from_slice(&point[..self.held]);
        }
        for (place, column) in self.free() {
            for ((value, scores), &pick) in
                to[column].iter_mut().zip(normals.chunks(size)).zip(&*picks)
            {
                *value = self.mixture.components[pick].colour(place, scores);
            }
        }

        ratios.iter_mut().zip(self.weigh(to, scratch)).for_each(|(ratio, after)| *ratio /= *after);
        slices::ln(&mut ratios);
        ln_ratios.iter_mut().zip(ratios).for_each(|(total, ratio)| *total += ratio);
    }

    /// A component for each weighed point: by its share of the point's density if `local`, or else by weight.
    fn pick_components(
        &self,
        local: bool,
        rng: &mut Rng,
        Scratch { densities, picks, noise, .. }: &mut Scratch,
    ) {
        let parts = self.mixture.weights.len();
        noise.reshape(densities.len(), 1);
        let rest = &mut noise[0];
        rng.fill_uniform(rest);
        picks.clear();
        picks.resize(rest.len(), 0);
        if local {
            slices::multiply(rest, &densities[parts]);
        }
        for (part, &weight) in self.mixture.weights.iter().enumerate().take(parts - 1) {
            let shares = densities[part].iter().map(|&share| if local { share } else { weight });
            slices::count_down(rest, shares, picks);
        }
    }

    fn difference(&self, Proposal { to, step, rng, .. }: &mut Proposal<'_>) {
        for lane in 0..to.len() {
            let first = rng.below(self.points.len());
            let second = rng.below(self.points.len());
            let (multiple, jitter) = match rng.below(DIFFERENCES) {
                0..WHOLE_DIFFERENCES => (1.0, 0.0),
                WHOLE_DIFFERENCES..=LAST_JITTER => {
                    (0.0, JITTER_FACTOR.powi(rng.below(JITTER_POWERS) as i32))
                }
                choice => {
                    (*step * MULTIPLES[choice % MULTIPLES.len()] * (0.5 + rng.uniform()), 0.0)
                }
            };
            for (place, column) in self.free() {
                let noise =
                    if jitter > 0.0 { jitter * self.scales[place] * rng.normal() } else { 0.0 };
                to[column][lane] +=
                    multiple * (self.points[place][first] - self.points[place][second]) + noise;
            }
        }
    }

    /// z + step L ε, where L L' is the population's covariance.
    fn walk(&self, Proposal { from, to, step, rng, scratch, .. }: &mut Proposal<'_>) {
        let whole = self.whole();
        let noise = &mut scratch.noise;
        noise.reshape(from.len(), self.order.len());
        for (place, _) in self.free() {
            rng.fill_normal(&mut noise[place]);
        }
        for (place, column) in self.free() {
            for (source, factor) in whole.row(place).iter().enumerate().skip(self.held) {
                slices::add_scaled(&mut to[column], *step * factor, &noise[source]);
            }
        }
    }

    fn discrete(&self, target: &Target<'_>, Proposal { to, rng, .. }: &mut Proposal<'_>) {
        let integers = self.free().filter_map(|(_, column)| {
            match target.scope.coordinates[column].transform {
                Transform::Integer { cells } => Some((column, cells)),
                _ => None,
            }
        });
        let integers: Vec<_> = integers.collect();
        for lane in 0..to.len() {
            let (column, cells) = integers[rng.below(integers.len())];
            to[column][lane] = other_integer(to[column][lane], cells, rng);
        }
    }
}

/// A neighbouring value or any value, wrapping around so that the proposal is symmetric. `cells`
/// has the lowest value and how many there are, where constants fix them.
pub(super) fn other_integer(z: f64, cells: Option<(f64, f64)>, rng: &mut Rng) -> f64 {
    let reach = match rng.below(2) {
        0 => 1.0,
        _ => cells.map_or(UNBOUNDED_REACH, |(_, count)| count - 1.0),
    };
    let moved = z.floor() + (rng.uniform() * reach).ceil() * [-1.0, 1.0][rng.below(2)];
    cells.map_or(moved, |(low, count)| low + (moved - low).rem_euclid(count)) + rng.uniform()
}
