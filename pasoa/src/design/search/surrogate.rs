//! What an optimiser follows in the place of the information: a noisy value with a gradient.

use crate::design::criterion::laplace::Criterion;
use crate::design::criterion::minibatch::Minibatch;
use crate::design::criterion::pool::{Noise, Pool};
use crate::design::objective::Objective;
use crate::rng::{Rng, Seed};

#[derive(Clone, Copy)]
pub(crate) enum Surrogate<'a> {
    /// The PCE bound, on minibatches from this pool.
    Bound(&'a Pool),
    Laplace(&'a Criterion),
}

/// A surrogate on draws that stay the same, so that its values can be compared.
pub(crate) enum Fixed<'a> {
    Bound(Vec<Minibatch>),
    /// On its first so many blocks.
    Laplace(&'a Criterion, usize),
}

impl<'a> Surrogate<'a> {
    /// With a minibatch, or a block, for each of the `seeds`.
    pub(crate) fn fixed(self, objective: &Objective<'_>, seeds: &[Seed]) -> Fixed<'a> {
        match self {
            Self::Bound(pool) => Fixed::Bound(
                seeds.iter().map(|&seed| pool.minibatch(objective.bound(), seed)).collect(),
            ),
            Self::Laplace(criterion) => {
                Fixed::Laplace(criterion, seeds.len().min(criterion.blocks()))
            }
        }
    }

    /// The objective's gradient at a `point`, on new draws. `minibatch` is memory to reuse.
    pub(crate) fn gradient(
        self,
        objective: &Objective<'_>,
        point: &[f64],
        rng: &mut Rng,
        minibatch: &mut Minibatch,
    ) -> Vec<f64> {
        let designs = objective.designs(point);
        let mut gradient = vec![0.0; point.len()];
        let information = match self {
            Self::Bound(pool) => {
                let bound = objective.bound();
                pool.fill(bound, Noise::Independent, rng, minibatch);
                bound
                    .estimate(minibatch, &objective.inputs(&designs), Some(&mut gradient))
                    .score
                    .value()
            }
            Self::Laplace(criterion) => {
                criterion.differentiate(rng.below(criterion.blocks()), &designs, &mut gradient)
            }
        };
        objective.gradient(point, information, gradient)
    }
}

impl Fixed<'_> {
    /// The objective at a `point`.
    pub(crate) fn value(&self, objective: &Objective<'_>, point: &[f64]) -> f64 {
        match self {
            Self::Bound(sample) => {
                let total: f64 =
                    sample.iter().map(|minibatch| objective.value(minibatch, point)).sum();
                total / sample.len() as f64
            }
            Self::Laplace(criterion, blocks) => {
                let designs = objective.designs(point);
                objective.worth(criterion.information(0..*blocks, &designs), &designs).value()
            }
        }
    }
}
