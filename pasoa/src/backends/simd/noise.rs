//! Random numbers in bulk: eight xoshiro256+ generators side by side, seeded from one stream.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8, u64x8};

use super::lanes::store;
use super::vector;
use crate::backends::columns::Columns;
use crate::math::special::normal_quantile;
use crate::rng::Rng;

/// Fewer numbers than this are not worth seeding the lanes for.
const BULK: usize = 48;

struct Lanes<S: Simd>([u64x8<S>; 4]);

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn new(simd: S, rng: &mut Rng) -> Self {
        let mut words = [[0; 8]; 4];
        words.as_flattened_mut().fill_with(|| rng.bits());
        Self([
            words[0].simd_into(simd),
            words[1].simd_into(simd),
            words[2].simd_into(simd),
            words[3].simd_into(simd),
        ])
    }

    /// Strictly between 0 and 1 (Blackman and Vigna, 2021).
    #[inline(always)]
    fn uniform(&mut self) -> f64x8<S> {
        let [a, b, c, d] = self.0;
        let from_c = c ^ a;
        let from_d = d ^ b;
        self.0 = [a ^ from_d, b ^ from_c, from_c ^ (b << 17), (from_d << 45) | (from_d >> 19)];
        (((a + d) >> 12) | 1f64.to_bits()).bitcast::<f64x8<S>>() - (1.0 - 0.5 * f64::EPSILON)
    }
}

impl Rng {
    pub(crate) fn fill_uniform(&mut self, values: &mut [f64]) {
        if values.len() < BULK {
            return values.fill_with(|| self.uniform());
        }
        dispatch!(Level::new(), simd => {
            let mut lanes = Lanes::new(simd, self);
            for part in values.chunks_mut(8) {
                store(lanes.uniform(), part);
            }
        });
    }

    /// Standard normal draws, by Box and Muller's method.
    pub(crate) fn fill_normal(&mut self, values: &mut [f64]) {
        if values.len() < BULK {
            return values.fill_with(|| self.normal());
        }
        dispatch!(Level::new(), simd => {
            let mut lanes = Lanes::new(simd, self);
            for part in values.chunks_mut(16) {
                let radius = (vector::ln(lanes.uniform()) * -2.0).sqrt();
                let angle = lanes.uniform() * TAU;
                let (first, second) = part.split_at_mut(part.len().min(8));
                store(radius * vector::sine(angle, 0.0), first);
                store(radius * vector::sine(angle, 0.5), second);
            }
        });
    }

    /// Columns of standard normal draws.
    pub(crate) fn normal_columns(&mut self, len: usize, width: usize) -> Columns {
        let mut columns = Columns::new(len, width);
        self.fill_normal(columns.padded_all_mut());
        columns
    }

    /// Normal scores, one from each equal slice of probability, in random order.
    pub(crate) fn fill_stratified(&mut self, scores: &mut [f64]) {
        /// The last slice can round up to a probability of 1.
        const MAX_SCORE: f64 = 9.0;
        let slices = scores.len() as f64;
        for (slice, score) in scores.iter_mut().enumerate() {
            *score = normal_quantile((slice as f64 + self.uniform()) / slices).min(MAX_SCORE);
        }
        self.shuffle(scores);
    }

    pub(crate) fn stratified_columns(&mut self, len: usize, width: usize) -> Columns {
        let mut columns = Columns::new(len, width);
        (0..width).for_each(|column| self.fill_stratified(&mut columns[column]));
        columns
    }

    /// Gamma(shape, 1) draws for a whole shape, as sums of exponentials.
    pub(crate) fn fill_gamma(&mut self, shape: usize, values: &mut [f64]) {
        if values.len() < BULK {
            return values.fill_with(|| (0..shape).map(|_| -self.uniform().ln()).sum());
        }
        dispatch!(Level::new(), simd => {
            let mut lanes = Lanes::new(simd, self);
            for part in values.chunks_mut(8) {
                let mut sum = f64x8::splat(simd, 0.0);
                // A product of 16 uniforms can't underflow.
                for first in (0..shape).step_by(16) {
                    let mut product = lanes.uniform();
                    for _ in first + 1..shape.min(first + 16) {
                        product *= lanes.uniform();
                    }
                    sum -= vector::ln(product);
                }
                store(sum, part);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Gamma};

    use super::*;
    use crate::math::special::normal_cdf;

    /// Mapped to uniforms, draws must fill a grid of (draw, later draw) cells evenly.
    fn check(fill: impl Fn(&mut Rng, &mut [f64]), cdf: impl Fn(f64) -> f64) {
        let mut rng = Rng::new(1);
        let mut values = vec![0.0; 203 * 500];
        values.chunks_mut(203).for_each(|part| fill(&mut rng, part));
        let cells: Vec<usize> = values.iter().map(|&value| (10.0 * cdf(value)) as usize).collect();
        for lag in [1, 8, 16] {
            let mut counts = [0.0; 100];
            cells.windows(lag + 1).for_each(|window| counts[10 * window[0] + window[lag]] += 1.0);
            let expected = (cells.len() - lag) as f64 / 100.0;
            let statistic: f64 =
                counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
            // It has mean 99 and, since the pairs overlap, an sd of 15.
            assert!(statistic < 99.0 + 4.0 * 15.0, "lag {lag}: {statistic}");
        }
    }

    #[test]
    fn bulk_draws_have_their_laws_and_are_independent() {
        check(Rng::fill_uniform, |x| x);
        check(Rng::fill_normal, normal_cdf);
        for shape in [1, 5, 37] {
            check(
                |rng, values| rng.fill_gamma(shape, values),
                |x| Gamma::new(shape as f64, 1.0).unwrap().cdf(x),
            );
        }
    }
}
