//! The three resampling schemes, which differ in their points of the cumulative weight.

use crate::math::{inverse_cdf, systematic};
use crate::rng::Rng;
use crate::settings::Resampling;

/// The numbers of `count` particles, in order, drawn by `weights` that add up to 1.
pub(super) fn ancestors(
    weights: &[f64],
    count: usize,
    scheme: Resampling,
    rng: &mut Rng,
) -> Vec<usize> {
    match scheme {
        Resampling::Systematic => systematic(weights, 1.0, count, rng.uniform()).collect(),
        Resampling::Stratified => {
            let points = (0..count).map(|pick| (pick as f64 + rng.uniform()) / count as f64);
            inverse_cdf(weights, points).collect()
        }
        Resampling::Multinomial => {
            // Each point is the least of the uniform draws that are still to come.
            let mut above = 1.0;
            let points = (1..=count).rev().map(|left| {
                above *= rng.uniform().powf(1.0 / left as f64);
                1.0 - above
            });
            inverse_cdf(weights, points).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn systematic_resampling_of_many_gives_each_its_share() {
        let mut rng = Rng::new(2);
        let mut weights: Vec<f64> = (0..9000)
            .map(|lane| if (3000..4000).contains(&lane) { 0.0 } else { rng.uniform().powi(4) })
            .collect();
        let total = weights.iter().sum::<f64>();
        let mut counts = vec![0.0; weights.len()];
        weights.iter_mut().for_each(|weight| *weight /= total);
        ancestors(&weights, 20_000, Resampling::Systematic, &mut rng)
            .iter()
            .for_each(|&lane| counts[lane] += 1.0);
        assert!(
            counts
                .iter()
                .zip(weights)
                .all(|(count, weight)| (count - 20_000.0 * weight).abs() < 1.0)
        );
    }

    #[test]
    fn every_scheme_is_unbiased_and_skips_dead_particles() {
        let weights = [0.0, 0.07, 0.55, 0.0, 0.38, 0.0];
        let repeats = 4000;
        for scheme in [Resampling::Multinomial, Resampling::Stratified, Resampling::Systematic] {
            let mut rng = Rng::new(1);
            let mut counts = [0.0; 6];
            for _ in 0..repeats {
                ancestors(&weights, 5, scheme, &mut rng)
                    .iter()
                    .for_each(|&lane| counts[lane] += 1.0);
            }
            let draws = f64::from(5 * repeats);
            for (count, weight) in counts.iter().zip(weights) {
                assert!(
                    (count / draws - weight).abs()
                        <= 4.0 * (weight * (1.0 - weight) / draws).sqrt(),
                    "{scheme:?}"
                );
            }
        }
    }
}
