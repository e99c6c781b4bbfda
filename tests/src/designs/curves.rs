//! Curves with one nonlinear parameter. The nuisance parameters are linear and integrate out, which
//! leaves a quadrature along a line, however precise the data are.

use nalgebra::{DMatrix, DVector};
use pasoa::Rng;

use super::discrepancy::Discrepancy;
use super::{Design, Problem, between, line, mark, normal_slice, pick};
use crate::mean_and_error;

/// A mean in the model language, and the same in Rust as a function of the parameter and the factor.
type Shape = (&'static str, fn(f64, f64) -> f64);

pub(super) const MONOTONE: [Shape; 4] = [
    ("exp(-exp(0.7 * t) * 3.0 * x[0])", |t, x| (-(0.7 * t).exp() * 3.0 * x).exp()),
    ("x[0] / (x[0] + 0.2 * exp(t))", |t, x| x / (x + 0.2 * t.exp())),
    ("sigmoid(2.0 * t + 4.0 - 10.0 * x[0])", |t, x| 1.0 / (1.0 + (10.0 * x - 4.0 - 2.0 * t).exp())),
    ("x[0] * exp(0.5 * t - 2.0 * x[0] * x[0])", |t, x| x * (0.5 * t - 2.0 * x * x).exp()),
];
pub(super) const FOLDED: [Shape; 4] = [
    ("t * t * x[0] * (1.2 - x[0])", |t, x| t * t * x * (1.2 - x)),
    ("0.2 * (t - 2.0 * x[0] + 1.0) * (t - 2.0 * x[0] + 1.0)", |t, x| {
        0.2 * (t - 2.0 * x + 1.0).powi(2)
    }),
    ("cos(1.5 * x[0] * (t + 0.5))", |t, x| (1.5 * x * (t + 0.5)).cos()),
    ("1.0 / (1.0 + (t - 4.0 * x[0] + 2.0) * (t - 4.0 * x[0] + 2.0))", |t, x| {
        1.0 / (1.0 + (t - 4.0 * x + 2.0).powi(2))
    }),
];

/// The quadrature covers this many sds of the prior each way, in at least so many steps.
const REACH: f64 = 5.5;
const LEAST_STEPS: usize = 200;
/// A node counts if its mean is within this many noise sds of the observations, beyond the truth's.
const NEAR: f64 = 6.0;
/// The parameter values over which the approximation averages.
const NODES: usize = 12;

pub(super) struct Curve {
    shape: Shape,
    has_target: bool,
    discrepancy: Discrepancy,
}

/// The means of some designs, on a scale where their scatter is standard normal.
struct Whitened<'a> {
    mean: fn(f64, f64) -> f64,
    designs: &'a [Design],
    factor: DMatrix<f64>,
}

impl Whitened<'_> {
    fn at(&self, t: f64) -> DVector<f64> {
        let mut means =
            DVector::from_fn(self.designs.len(), |run, _| (self.mean)(t, self.designs[run][0]));
        self.factor.solve_lower_triangular_mut(&mut means);
        means
    }

    fn speed(&self, t: f64) -> f64 {
        (self.at(t + 1e-5) - self.at(t)).norm() / 1e-5
    }
}

impl Curve {
    pub(super) fn new(
        shapes: &[Shape],
        nuisances: usize,
        has_targets: bool,
        rng: &mut Rng,
    ) -> Self {
        let discrepancy = Discrepancy::new(between(rng, 1e-4, 2.0), nuisances, rng);
        Self {
            shape: pick(rng, shapes),
            has_target: has_targets && discrepancy.has_waves(),
            discrepancy,
        }
    }

    /// With what the designs tell of the waves once the curve is known, if that counts.
    fn whitened<'a>(&self, designs: &'a [Design]) -> (Whitened<'a>, f64) {
        let covariance = self.discrepancy.covariance(designs);
        let factor = covariance.clone().cholesky().expect("it is positive definite").l();
        let of_waves =
            if self.has_target { 0.0 } else { self.discrepancy.entropy_beyond_noise(covariance) };
        (Whitened { mean: self.shape.1, designs, factor }, of_waves)
    }
}

impl Problem for Curve {
    fn blocks(&self) -> String {
        format!(
            "prior! {{ {}t: f64 ~ Normal(0.0, 1.0); {} }} design! {{ x: [f64; 1] in 0.0..=1.0; }} {}",
            mark(self.has_target),
            self.discrepancy.prior(),
            self.discrepancy.likelihood(self.shape.0)
        )
    }

    fn grid(&self) -> Vec<Design> {
        line(0.0, 1.0, 40).map(|x| vec![x]).collect()
    }

    /// The mean over simulated observations of the posterior's divergence from the prior.
    fn information(&self, designs: &[Design], samples: usize) -> (f64, f64) {
        let (whitened, of_waves) = self.whitened(designs);
        let fastest = 1.2 * line(-REACH, REACH, 100).map(|t| whitened.speed(t)).fold(0.0, f64::max);
        // In one step the means move by at most one sd, so no posterior is narrower than a step.
        let steps = ((2.0 * REACH * fastest) as usize).max(LEAST_STEPS);
        let step = 2.0 * REACH / steps as f64;
        let mut rng = Rng::new(samples as u64);
        let mut known = std::collections::HashMap::new();
        let mut divergence = |sample: usize| {
            let noise = DVector::from_fn(designs.len(), |_, _| rng.normal());
            let observed = whitened.at(normal_slice(sample, samples)) + &noise;
            let mut evidence = 0.0;
            let mut weighted_logs = 0.0;
            let mut node = 0;
            while node <= steps {
                let t = node as f64 * step - REACH;
                let distance =
                    observed.metric_distance(known.entry(node).or_insert_with(|| whitened.at(t)));
                let ln_likelihood = 0.5 * (noise.norm_squared() - distance * distance);
                let weight =
                    (ln_likelihood - 0.5 * t * t).exp() * step / std::f64::consts::TAU.sqrt();
                evidence += weight;
                weighted_logs += weight * ln_likelihood;
                // The means can't come near again within this many steps.
                node += 1 + ((distance - noise.norm() - NEAR) / (fastest * step)) as usize;
            }
            weighted_logs / evidence - evidence.ln()
        };
        let (mean, error) = mean_and_error(&(0..samples).map(&mut divergence).collect::<Vec<_>>());
        (mean + of_waves, error)
    }

    fn approximation(&self, designs: &[Design]) -> f64 {
        let (whitened, of_waves) = self.whitened(designs);
        let local = |node: usize| 0.5 * whitened.speed(normal_slice(node, NODES)).powi(2).ln_1p();
        of_waves + (0..NODES).map(local).sum::<f64>() / NODES as f64
    }
}
