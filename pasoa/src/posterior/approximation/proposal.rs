//! A normalised distribution that covers every place where the posterior may have mass: where the
//! particles are, and where climbs say that it is. Checks draw from it, and bridges start from it.

use super::conditional_modes::{self, Rung};
use super::gaussian::Gaussian;
use super::laplace::Laplace;
use super::mixture::Mixture;
use super::nested_laplace::Ladder;
use crate::backends::Columns;
use crate::math::special::ln_add;
use crate::posterior::smc::target::Origin;
use crate::rng::Rng;

/// Above this many coordinates a fit to the particles is poor, so the derivatives get more say.
const MANY_COORDINATES: usize = 16;
/// The share of the guide that comes from derivatives, with few coordinates and with many.
const DERIVED_SHARES: [f64; 2] = [0.5, 0.9];
const MAX_PEAKS: usize = 6;
/// The share of the mixture that goes to peaks beside a ladder, and to those of scouts.
const SPARE_PEAK_SHARE: f64 = 0.2;
const SCOUT_SHARE: f64 = 0.5;

pub(crate) struct Guide<'a> {
    mixture: Mixture,
    ladders: Vec<Ladder<'a>>,
    /// The share of the mass that each ladder has.
    ladder_share: f64,
}

impl<'a> Guide<'a> {
    /// `fit` is a mixture for the equally weighted `particles`.
    pub(crate) fn new(
        fit: Mixture,
        particles: &Columns,
        mut climbs: Vec<(&'a Laplace<'a>, Vec<Rung>)>,
    ) -> Self {
        climbs.retain(|(_, rungs)| !rungs.is_empty());
        let has_many = particles.width() > MANY_COORDINATES;
        let derived = DERIVED_SHARES[usize::from(has_many)];
        let mixture = match climbs.iter().rfind(|(laplace, _)| laplace.outer.is_empty()) {
            Some((laplace, rungs)) => {
                fit.joined(conditional_modes::peaks(laplace, rungs, &[], MAX_PEAKS), derived)
            }
            None if has_many || climbs.is_empty() => fit,
            // A ladder has one peak at each scale, and these cover any others.
            None => {
                let (laplace, rungs) = &climbs[0];
                let reaches = conditional_modes::reaches(laplace, particles);
                fit.joined(
                    conditional_modes::peaks(laplace, rungs, &reaches, MAX_PEAKS),
                    SPARE_PEAK_SHARE,
                )
            }
        };
        climbs.retain(|(laplace, _)| !laplace.outer.is_empty());
        let ladders: Vec<Ladder<'a>> = climbs
            .into_iter()
            .map(|(laplace, rungs)| Ladder::new(laplace, particles, rungs))
            .collect();
        let mixture_weight = (1.0 - derived) / derived;
        Self { mixture, ladder_share: 1.0 / (mixture_weight + ladders.len() as f64), ladders }
    }

    /// The guide with the peaks that scouts have found.
    pub(super) fn with_peaks(self, peaks: Vec<Gaussian>) -> Self {
        let peaks = peaks.into_iter().map(|peak| (1.0, peak)).collect();
        Self { mixture: self.mixture.joined(peaks, SCOUT_SHARE), ..self }
    }

    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Columns {
        // Each part gets its share of the draws, rounded at random.
        let offset = rng.uniform();
        let before =
            |ladders: usize| (ladders as f64 * self.ladder_share * count as f64 + offset) as usize;
        self.sample_parts(count, before, rng)
    }

    /// Without the even shares, which a proof may not allow.
    pub(super) fn sample_independently(&self, count: usize, rng: &mut Rng) -> Columns {
        let picks: Vec<f64> = (0..count).map(|_| rng.uniform()).collect();
        let before = |ladders: usize| {
            picks.iter().filter(|&&pick| pick < ladders as f64 * self.ladder_share).count()
        };
        self.sample_parts(count, before, rng)
    }

    /// `before` is the number of draws that go to so many of the ladders.
    fn sample_parts(
        &self,
        count: usize,
        before: impl Fn(usize) -> usize,
        rng: &mut Rng,
    ) -> Columns {
        let mut parts = vec![self.mixture.sample(count - before(self.ladders.len()), rng)];
        for (index, ladder) in self.ladders.iter().enumerate() {
            parts.push(ladder.sample(before(index + 1) - before(index), rng));
        }
        Columns::concat(&parts)
    }
}

impl Origin for Guide<'_> {
    fn work(&self) -> usize {
        self.mixture.work() + self.ladders.iter().map(Ladder::work).sum::<usize>()
    }

    fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let ln_mixture_share = (1.0 - self.ladders.len() as f64 * self.ladder_share).ln();
        let ln_ladder_share = self.ladder_share.ln();
        let mut logs = self.mixture.ln_density(z, &mut Columns::default()).to_vec();
        logs.iter_mut().for_each(|log| *log += ln_mixture_share);
        for ladder in &self.ladders {
            for (log, other) in logs.iter_mut().zip(ladder.ln_density(z)) {
                *log = ln_add(*log, other.max(f64::NEG_INFINITY) + ln_ladder_share);
            }
        }
        logs
    }
}
