//! Integrates a subject's effects out of each particle, by importance sampling on lattices.
//!
//! Each normal approximation gets a rank-1 lattice with a random shift (Cranley and Patterson, 1976),
//! which logistic quantiles carry from the unit cube to the effects. Every point is then a draw from
//! a heavy-tailed proposal, so the sum of the weights is unbiased, and it is far less noisy than with
//! independent points. The proposals are combined by the balance heuristic (Veach and Guibas, 1995).
//!
//! A lattice can also be made to pass through a particle's own effects. If those are a draw from the
//! target, then so is a point that is picked by weight, as in conditional importance sampling.

use serde::{Deserialize, Serialize};

use super::conditional::Normals;
use super::subject::SubjectTarget;
use crate::backends::{Columns, slices};
use crate::model::Data;
use crate::rng::Rng;

/// The scale of the logistic proposal, in sds of its normal approximation.
const SCALE: f64 = 0.7;
/// Keeps a point off the faces of the cube, where its quantile is infinite.
const EDGE: f64 = 1e-15;

/// A normal approximation, and how many points it gets, which is a prime.
pub(super) struct Proposal {
    pub(super) normals: Normals,
    pub(super) points: usize,
}

impl Proposal {
    /// The log of the number of points times their density, at these `effects`.
    fn ln_intensity(&self, effects: &Columns) -> Vec<f64> {
        let scores = self.normals.scores(effects.clone());
        let mut logs = self.normals.ln_stretch.clone();
        slices::subtract(&mut logs, scores.width() as f64 * SCALE.ln() - (self.points as f64).ln());
        let mut products = vec![1.0; scores.len()];
        for column in 0..scores.width() {
            let mut tails = Vec::from_iter(scores[column].iter().map(|score| -score.abs() / SCALE));
            slices::add_scaled(&mut logs, 1.0, &tails);
            slices::exp(&mut tails);
            products.iter_mut().zip(tails).for_each(|(product, tail)| *product *= 1.0 + tail);
        }
        slices::ln(&mut products);
        slices::add_scaled(&mut logs, -2.0, &products);
        logs
    }

    /// The point of the unit cube that stands for these `effects`.
    fn units(&self, effects: &Columns) -> Columns {
        let scores = self.normals.scores(effects.clone());
        Columns::from_fn(scores.len(), scores.width(), |lane, column| {
            1.0 / (1.0 + (-scores[column][lane] / SCALE).exp())
        })
    }

    /// The effects at a point of the unit cube, which is each lane's `shifts` plus an `offset`.
    fn effects(&self, shifts: &Columns, offset: &[f64]) -> Columns {
        let mut scores = shifts.clone();
        for (column, offset) in offset.iter().enumerate() {
            for value in &mut scores[column] {
                let sum = *value + offset;
                let unit = (sum - f64::from(sum >= 1.0)).clamp(EDGE, 1.0 - EDGE);
                *value = unit / (1.0 - unit);
            }
            slices::ln(&mut scores[column]);
            scores[column].iter_mut().for_each(|score| *score *= SCALE);
        }
        self.normals.points(scores)
    }

    /// One independent draw for each lane, and the log of its density over that of the `present` effects.
    pub(super) fn independent(&self, present: &Columns, rng: &mut Rng) -> (Columns, Vec<f64>) {
        let effects = self.effects(&uniform_columns(present, rng), &vec![0.0; present.width()]);
        let mut ln_ratios = self.ln_intensity(&effects);
        slices::add_scaled(&mut ln_ratios, -1.0, &self.ln_intensity(present));
        (effects, ln_ratios)
    }
}

fn uniform_columns(like: &Columns, rng: &mut Rng) -> Columns {
    let mut units = Columns::new(like.len(), like.width());
    (0..units.width()).for_each(|column| rng.fill_uniform(&mut units[column]));
    units
}

/// The Korobov lattice with so many `points` that has the least worst-case error for smooth integrands.
fn korobov(points: usize, dimension: usize) -> Vec<Vec<f64>> {
    let lattice = |multiplier: usize| -> Vec<Vec<f64>> {
        let point = |index: usize| {
            let residues =
                std::iter::successors(Some(index), |residue| Some(residue * multiplier % points));
            residues.take(dimension).map(|residue| residue as f64 / points as f64).collect()
        };
        (0..points).map(point).collect()
    };
    let error = |lattice: &Vec<Vec<f64>>| -> f64 {
        let bernoulli = |x: &f64| 1.0 + 6.0 * (x * x - x + 1.0 / 6.0);
        lattice.iter().map(|point| point.iter().map(bernoulli).product::<f64>()).sum()
    };
    let scored = (1..=points / 2).map(lattice).map(|lattice| (error(&lattice), lattice));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, lattice)| lattice).unwrap_or_default()
}

/// Weighted values of one subject's effects, within each particle of a block.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct InnerSample {
    points: Vec<Columns>,
    /// A column for each point.
    ln_weights: Columns,
}

impl InnerSample {
    /// Each lane's weights sum to an unbiased estimate of the `target`'s integral. With `through`,
    /// those effects are among the points, and the sum's reciprocal is unbiased instead.
    pub(super) fn new(
        target: &SubjectTarget<'_>,
        shared: &Columns,
        proposals: &[Proposal; 2],
        through: Option<&Columns>,
        rng: &mut Rng,
    ) -> Self {
        let dimension = target.overall.mean.len();
        let mut shifts =
            [0, 1].map(|_| uniform_columns(&Columns::new(shared.len(), dimension), rng));
        let margins = through.map(|effects| owners(proposals, effects, rng));
        let mut points = Vec::new();
        for (number, (proposal, shifts)) in proposals.iter().zip(&mut shifts).enumerate() {
            let owned = through.zip(margins.as_ref().map(|margins| &margins[number]));
            if let Some((effects, margins)) = owned {
                shifts.replace_where_positive(&proposal.units(effects), margins);
            }
            let first = points.len();
            let lattice = korobov(proposal.points, dimension);
            points.extend(lattice.iter().map(|offset| proposal.effects(shifts, offset)));
            // The way through the cube would lose the digits of effects that lie far in a tail.
            if let Some((effects, margins)) = owned {
                points[first].replace_where_positive(effects, margins);
            }
        }
        let mut ln_weights = Columns::new(shared.len(), points.len());
        for (column, effects) in points.iter().enumerate() {
            let logs = &mut ln_weights[column];
            logs.copy_from_slice(&target.ln_density(&target.theta(shared, effects)));
            let intensities = proposals.each_ref().map(|proposal| proposal.ln_intensity(effects));
            slices::add_scaled(logs, -1.0, &ln_sums(&[&intensities[0], &intensities[1]]));
            slices::rule_out_undefined(logs);
        }
        Self { points, ln_weights }
    }

    /// The log of each lane's total weight.
    pub(super) fn ln_totals(&self) -> Vec<f64> {
        ln_sums(&Vec::from_iter((0..self.points.len()).map(|point| &self.ln_weights[point])))
    }

    /// Makes each lane's weights sum to 1, unless they are all 0.
    pub(super) fn normalise(&mut self) {
        let totals = self.ln_totals();
        for point in 0..self.points.len() {
            slices::add_scaled(&mut self.ln_weights[point], -1.0, &totals);
            slices::rule_out_undefined(&mut self.ln_weights[point]);
        }
    }

    /// The log likelihood of some `data` at each point, as a column for each.
    pub(super) fn ln_likelihoods(
        &self,
        target: &SubjectTarget<'_>,
        shared: &Columns,
        data: &Data,
    ) -> Columns {
        let mut logs = Columns::new(shared.len(), self.points.len());
        for (column, effects) in self.points.iter().enumerate() {
            let theta = target.theta(shared, effects);
            logs[column].copy_from_slice(&data.defined_ln_likelihoods(&theta));
        }
        logs
    }

    /// The same points, with their weights multiplied by a `power` of these likelihoods.
    pub(super) fn tilted(&self, ln_likelihoods: &Columns, power: f64) -> Self {
        Self { points: self.points.clone(), ln_weights: self.tilted_weights(ln_likelihoods, power) }
    }

    /// What [`Self::ln_totals`] would be after [`Self::tilted`].
    pub(super) fn ln_tilted_totals(&self, ln_likelihoods: &Columns, power: f64) -> Vec<f64> {
        let logs = self.tilted_weights(ln_likelihoods, power);
        ln_sums(&Vec::from_iter((0..logs.width()).map(|point| &logs[point])))
    }

    fn tilted_weights(&self, ln_likelihoods: &Columns, power: f64) -> Columns {
        let mut logs = self.ln_weights.clone();
        (0..logs.width())
            .for_each(|point| slices::add_scaled(&mut logs[point], power, &ln_likelihoods[point]));
        logs
    }

    /// The normalised weights, as a column for each point.
    fn shares(&self) -> impl Iterator<Item = Vec<f64>> {
        let totals = self.ln_totals();
        (0..self.points.len()).map(move |point| {
            let mut shares = self.ln_weights[point].to_vec();
            slices::add_scaled(&mut shares, -1.0, &totals);
            slices::rule_out_undefined(&mut shares);
            slices::exp(&mut shares);
            shares
        })
    }

    /// The sum over the lanes of the reciprocal of their effective number of points.
    pub(super) fn unevenness(&self) -> f64 {
        self.shares().map(|shares| slices::dot(&shares, &shares)).sum()
    }

    /// One of each lane's points, by weight.
    pub(super) fn pick(&self, rng: &mut Rng) -> Columns {
        let mut picked = self.points[0].clone();
        let mut left = vec![0.0; picked.len()];
        rng.fill_uniform(&mut left);
        for (point, shares) in self.points.iter().zip(self.shares()) {
            let margins =
                Vec::from_iter(left.iter().zip(&shares).map(|(left, share)| left.min(*share)));
            picked.replace_where_positive(point, &margins);
            slices::add_scaled(&mut left, -1.0, &shares);
        }
        picked
    }
}

/// For each proposal, margins that are above 0 in the lanes whose `effects` count as its own draw.
fn owners(proposals: &[Proposal; 2], effects: &Columns, rng: &mut Rng) -> [Vec<f64>; 2] {
    let [first, second] = proposals.each_ref().map(|proposal| proposal.ln_intensity(effects));
    let is_firsts =
        |(first, second): (&f64, f64)| rng.uniform() * (1.0 + (second - first).exp()) < 1.0;
    let margins = Vec::from_iter(first.iter().zip(second).map(is_firsts).map(f64::from));
    let others = margins.iter().map(|margin| 1.0 - margin).collect();
    [margins, others]
}

/// The log of the sum of the exponentials of these `columns`, in each lane.
fn ln_sums(columns: &[&[f64]]) -> Vec<f64> {
    let mut highest = vec![f64::MIN; columns[0].len()];
    for column in columns {
        highest
            .iter_mut()
            .zip(*column)
            .for_each(|(highest, &log)| *highest = if log > *highest { log } else { *highest });
    }
    let mut sums = vec![0.0; highest.len()];
    let mut terms = sums.clone();
    for column in columns {
        terms.copy_from_slice(column);
        slices::add_scaled(&mut terms, -1.0, &highest);
        slices::exp(&mut terms);
        slices::add_scaled(&mut sums, 1.0, &terms);
    }
    slices::ln(&mut sums);
    slices::add_scaled(&mut sums, 1.0, &highest);
    sums
}

/// The proposals for a `target`: a Laplace approximation that starts from `start`, and a `wide` one
/// that covers what it misses.
pub(super) fn proposals(
    target: &SubjectTarget<'_>,
    shared: &Columns,
    start: &[f64],
    wide: Normals,
) -> [Proposal; 2] {
    /// The steps of Fisher scoring within each particle.
    const STEPS: usize = 3;
    let [close_points, wide_points] = match (start.len(), target.context.model.has_calls) {
        (1, true) => [5, 3],
        (_, true) => [13, 3],
        (1, false) => [13, 7],
        (2, false) => [31, 7],
        _ => [61, 13],
    };
    let close = Normals::laplace(target, shared, start, STEPS);
    [
        Proposal { normals: close, points: close_points },
        Proposal { normals: wide, points: wide_points },
    ]
}
