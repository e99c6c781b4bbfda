//! The standard noise that a proposal turns into its draws.
//!
//! A posterior's tails can be far wider than its curvature says, and a normal proposal would give a
//! point there any weight. So a share of the draws come from Student's t with 2 degrees of freedom,
//! as a defensive mixture (Hesterberg, 1995).

use crate::backends::{CHUNK, Columns, slices};
use crate::design::criterion::laplace::integrand::Integrand;
use crate::math::special::{ln_add, ln_gamma};
use crate::rng::Rng;

/// One draw in this many is defensive.
pub(super) const CYCLE: usize = 8;

pub(super) struct Noise {
    dimension: usize,
    /// The log of the defensive part's density at 0, over a normal's. A normal posterior has none.
    ln_defence: Option<f64>,
}

impl Noise {
    pub(super) fn of(integrand: &Integrand<'_>) -> Self {
        let dimension = integrand.variables().len();
        let ln_defence = ln_gamma(0.5 * dimension as f64 + 1.0) - (CYCLE as f64).ln();
        Self { dimension, ln_defence: (!integrand.joint.is_normal).then_some(ln_defence) }
    }

    /// The noise of a proposal's draw number `index`. It also says by how much the squared lengths
    /// of the normal scores behind it are above their mean.
    pub(super) fn draw(&self, index: usize, rng: &mut Rng) -> (Columns, Vec<f64>) {
        let mut noise = rng.normal_columns(CHUNK, self.dimension);
        let mut excess = squared_lengths(&noise);
        slices::subtract(&mut excess, self.dimension as f64);
        if index.is_multiple_of(CYCLE) {
            // They are drawn even if they go unused, so that all integrals share their scores.
            let stretches: Vec<f64> =
                (0..CHUNK).map(|_| (-rng.uniform().ln()).sqrt().recip()).collect();
            if self.ln_defence.is_some() {
                (0..self.dimension)
                    .for_each(|column| slices::multiply(&mut noise[column], &stretches));
            }
        }
        (noise, excess)
    }

    /// Its log density at this `squared_length`, less a standard normal's at 0.
    pub(super) fn ln_fall(&self, squared_length: f64) -> f64 {
        let normal = -0.5 * squared_length;
        let Some(ln_defence) = self.ln_defence else { return normal };
        let student = -(0.5 * self.dimension as f64 + 1.0) * (0.5 * squared_length).ln_1p();
        ln_add(normal + (-1.0 / CYCLE as f64).ln_1p(), ln_defence + student)
    }
}

/// For each lane, the sum of its squares.
pub(super) fn squared_lengths(vectors: &Columns) -> Vec<f64> {
    let mut totals = vec![0.0; vectors.len()];
    for column in 0..vectors.width() {
        totals.iter_mut().zip(&vectors[column]).for_each(|(total, part)| *total += part * part);
    }
    totals
}
