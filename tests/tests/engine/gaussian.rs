//! Closed forms for y = x'θ + noise, with a standard normal prior.

use nalgebra::{DMatrix, DVector};

pub const NOISE: f64 = 0.5;

#[derive(Clone)]
pub struct Exact {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub log_evidence: f64,
}

impl Exact {
    pub fn prior(size: usize) -> Self {
        Self {
            mean: DVector::zeros(size),
            covariance: DMatrix::identity(size, size),
            log_evidence: 0.0,
        }
    }

    /// The Kalman update.
    pub fn tell(&mut self, x: &[f64], y: f64) {
        let x = DVector::from_column_slice(x);
        let link = &self.covariance * &x;
        let miss = y - x.dot(&self.mean);
        let variance = x.dot(&link) + NOISE * NOISE;
        self.log_evidence -=
            0.5 * (miss * miss / variance + (std::f64::consts::TAU * variance).ln());
        self.mean += &link * (miss / variance);
        self.covariance -= &link * link.transpose() / variance;
    }

    /// The information of these designs about the first `targets` weights.
    pub fn eig<const D: usize>(&self, designs: &[[f64; D]], targets: usize) -> f64 {
        let mut after = self.clone();
        designs.iter().for_each(|x| after.tell(x, 0.0));
        let volume = |exact: &Self| exact.covariance.view((0, 0), (targets, targets)).determinant();
        0.5 * (volume(self) / volume(&after)).ln()
    }
}
