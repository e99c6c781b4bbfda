//! Normal noise, and a smooth departure from the model with a nuisance parameter for each of its waves.

use std::cell::RefCell;
use std::collections::HashMap;

use nalgebra::DMatrix;
use pasoa::Rng;

use super::{Design, between};

pub(super) struct Discrepancy {
    noise: f64,
    waves: usize,
    amplitude: f64,
    /// That of the last wave. The others' rise evenly to it.
    frequency: f64,
    /// The waves at each first factor that has been met.
    known: RefCell<HashMap<u64, Vec<f64>>>,
}

impl Discrepancy {
    pub(super) fn new(noise: f64, waves: usize, rng: &mut Rng) -> Self {
        let amplitude = noise * between(rng, 0.3, 10.0) / (waves.max(1) as f64).sqrt();
        Self {
            noise,
            waves,
            amplitude,
            frequency: between(rng, 1.0, 12.0),
            known: RefCell::default(),
        }
    }

    pub(super) fn has_waves(&self) -> bool {
        self.waves > 0
    }

    pub(super) fn prior(&self) -> String {
        match self.waves {
            0 => String::new(),
            waves => format!("w: [f64; {waves}] ~ Normal(0.0, 1.0);"),
        }
    }

    /// The likelihood around this `mean`.
    pub(super) fn likelihood(&self, mean: &str) -> String {
        let Self { noise, waves, amplitude, frequency, .. } = self;
        let departure = match waves {
            0 => String::new(),
            _ => format!(
                " + {amplitude:?} * sum(0..{waves}, |k| w[k] * sin({frequency:?} * (k + 1.0) / {waves}.0 * x[0] + k))"
            ),
        };
        format!("likelihood! {{ y: f64 ~ Normal({mean}{departure}, {noise:?}); }}")
    }

    /// Of the observations around their means, with the waves integrated out.
    pub(super) fn covariance(&self, designs: &[Design]) -> DMatrix<f64> {
        let mut known = self.known.borrow_mut();
        let mut waves = DMatrix::zeros(self.waves, designs.len());
        for (mut column, design) in waves.column_iter_mut().zip(designs) {
            let wave = |k: usize| {
                let frequency = self.frequency * (k + 1) as f64 / self.waves as f64;
                self.amplitude * (frequency * design[0] + k as f64).sin()
            };
            let own = known
                .entry(design[0].to_bits())
                .or_insert_with(|| (0..self.waves).map(wave).collect());
            column.copy_from_slice(own);
        }
        waves.transpose() * waves
            + DMatrix::identity(designs.len(), designs.len()) * self.noise.powi(2)
    }

    /// The entropy of observations with this `covariance`, less that of their noise.
    pub(super) fn entropy_beyond_noise(&self, covariance: DMatrix<f64>) -> f64 {
        let factor = covariance.cholesky().expect("the noise makes it positive definite");
        factor.l_dirty().diagonal().iter().map(|sd| (sd / self.noise).ln()).sum()
    }
}
