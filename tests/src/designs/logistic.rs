//! Logistic regressions. The nuisance parameters add to the intercept, which leaves a quadrature
//! over a plane.

use pasoa::Rng;

use super::{Design, Problem, between, line, mark, normal_slice};
use crate::mean_and_error;

/// A batch has at most this many trials in all, so that the plane's grid resolves its posterior.
const MOST_TRIALS: f64 = 200.0;
/// The grid covers this many sds of the prior each way, in so many steps.
const REACH: f64 = 4.5;
const STEPS: usize = 72;
/// The approximation averages over this many values of each parameter.
const NODES: usize = 5;

pub(super) struct Logistic {
    trials: usize,
    /// The prior sds of the intercept, with the nuisance in it, and of the slope.
    sds: [f64; 2],
    mean_slope: f64,
    nuisances: usize,
    /// Whether the slope is the target.
    has_target: bool,
}

impl Logistic {
    pub(super) fn new(nuisances: usize, has_target: bool, batch: usize, rng: &mut Rng) -> Self {
        Self {
            trials: between(rng, 1.0, MOST_TRIALS / batch as f64) as usize,
            sds: [between(rng, 0.3, 1.3), between(rng, 0.1, 0.6)],
            mean_slope: between(rng, 0.5, 2.0),
            nuisances,
            has_target,
        }
    }

    /// At these standard scores of the intercept and the slope.
    fn logit(&self, [intercept, slope]: [f64; 2], design: &Design) -> f64 {
        self.sds[0] * intercept + (self.mean_slope + self.sds[1] * slope) * design[0]
    }
}

fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + (-logit).exp())
}

/// Of one distribution from another, each given by its unnormalised weights.
fn divergence(posterior: &[f64], prior: &[f64]) -> f64 {
    let total: f64 = posterior.iter().sum();
    let prior_total: f64 = prior.iter().sum();
    let pairs = posterior.iter().zip(prior).filter(|(own, _)| **own > 1e-12 * total);
    pairs.map(|(own, before)| own / total * (own / total / (before / prior_total)).ln()).sum()
}

impl Problem for Logistic {
    fn blocks(&self) -> String {
        let Self { trials, sds: [intercept_sd, slope_sd], mean_slope, nuisances, has_target } =
            *self;
        let parts = nuisances + 1;
        let sd = intercept_sd / (parts as f64).sqrt();
        format!(
            "prior! {{ a: [f64; {parts}] ~ Normal(0.0, {sd:?}); {}b: f64 ~ Normal({mean_slope:?}, {slope_sd:?}); }} \
             design! {{ x: [f64; 1] in -3.0..=3.0; }} \
             likelihood! {{ y: i64 ~ Binomial({trials}, sigmoid(sum(0..{parts}, |k| a[k]) + b * x[0])); }}",
            mark(has_target)
        )
    }

    fn grid(&self) -> Vec<Design> {
        line(-3.0, 3.0, 40).map(|x| vec![x]).collect()
    }

    /// The mean over simulated counts of the posterior's divergence from the prior.
    fn information(&self, designs: &[Design], samples: usize) -> (f64, f64) {
        let scores = line(-REACH, REACH, STEPS);
        let nodes: Vec<[f64; 2]> = scores
            .clone()
            .flat_map(|slope| scores.clone().map(move |intercept| [intercept, slope]))
            .collect();
        let prior: Vec<f64> = nodes.iter().map(|[a, b]| (-0.5 * (a * a + b * b)).exp()).collect();
        let ln_no_success = |node: &[f64; 2]| {
            let each = designs.iter().map(|design| self.logit(*node, design).exp().ln_1p());
            -(self.trials as f64) * each.sum::<f64>()
        };
        let ln_no_successes: Vec<f64> = nodes.iter().map(ln_no_success).collect();
        let asked_about = |weights: &[f64]| match self.has_target {
            true => weights.chunks(STEPS + 1).map(|of_slope| of_slope.iter().sum()).collect(),
            false => weights.to_vec(),
        };
        let asked_prior = asked_about(&prior);
        let mut rng = Rng::new(samples as u64);
        let mut gain = |sample: usize| {
            let truth = [rng.normal(), normal_slice(sample, samples)];
            // The successes, and their sum of factors, are all that the likelihood reads.
            let mut successes = 0.0;
            let mut moment = 0.0;
            for design in designs {
                let chance = sigmoid(self.logit(truth, design));
                let count = (0..self.trials).filter(|_| rng.uniform() < chance).count() as f64;
                successes += count;
                moment += count * design[0];
            }
            let weight = |(([a, b], ln_none), prior): ((&[f64; 2], &f64), &f64)| {
                let slope = self.mean_slope + self.sds[1] * b;
                prior * (ln_none + successes * self.sds[0] * a + moment * slope).exp()
            };
            let posterior: Vec<f64> =
                nodes.iter().zip(&ln_no_successes).zip(&prior).map(weight).collect();
            divergence(&asked_about(&posterior), &asked_prior)
        };
        mean_and_error(&(0..samples).map(&mut gain).collect::<Vec<_>>())
    }

    fn approximation(&self, designs: &[Design]) -> f64 {
        let local = |node: usize| {
            let scores = [node / NODES, node % NODES].map(|index| normal_slice(index, NODES));
            let [mut on_intercept, mut between_them, mut on_slope] = [1.0, 0.0, 1.0];
            for design in designs {
                let chance = sigmoid(self.logit(scores, design));
                let weight = self.trials as f64 * chance * (1.0 - chance);
                let [first, second] = [self.sds[0], self.sds[1] * design[0]];
                on_intercept += weight * first * first;
                between_them += weight * first * second;
                on_slope += weight * second * second;
            }
            let determinant = on_intercept * on_slope - between_them * between_them;
            0.5 * (determinant / if self.has_target { on_intercept } else { 1.0 }).ln()
        };
        (0..NODES * NODES).map(local).sum::<f64>() / (NODES * NODES) as f64
    }
}
