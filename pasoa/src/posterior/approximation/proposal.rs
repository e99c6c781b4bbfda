//! An importance proposal that covers every place where the posterior may have mass: where the
//! particles are, and where the searches found modes. The monitor draws its sample from it, and
//! restarts start from it.

use super::conditional_modes::{self, ConditionalMode};
use super::gaussian::Gaussian;
use super::laplace::Laplace;
use super::mixture::Mixture;
use super::nested_laplace::NestedLaplace;
use crate::backends::Columns;
use crate::math::special::ln_add;
use crate::posterior::smc::target::Origin;
use crate::rng::Rng;

/// Above this many coordinates a fit to the particles is poor, so the derivatives get more say.
const MANY_COORDINATES: usize = 16;
/// The share of the proposal that comes from derivatives, with few coordinates and with many.
const DERIVED_SHARES: [f64; 2] = [0.5, 0.9];
const MAX_SEPARATE_MODES: usize = 6;
/// The shares of the mixture that go to conditional modes beside a nested approximation, and to the
/// modes of a multi-start search.
const SPARE_MODE_SHARE: f64 = 0.2;
const SEARCHED_SHARE: f64 = 0.5;

pub(crate) struct ImportanceProposal<'a> {
    mixture: Mixture,
    nested_parts: Vec<NestedLaplace<'a>>,
    /// The share of the mass that each nested Laplace approximation has.
    nested_share: f64,
}

impl<'a> ImportanceProposal<'a> {
    /// `fit` is a mixture for the equally weighted `particles`.
    pub(crate) fn new(
        fit: Mixture,
        particles: &Columns,
        mut conditional: Vec<(&'a Laplace<'a>, Vec<ConditionalMode>)>,
    ) -> Self {
        conditional.retain(|(_, modes)| !modes.is_empty());
        let has_many = particles.width() > MANY_COORDINATES;
        let derived = DERIVED_SHARES[usize::from(has_many)];
        let mixture = match conditional.iter().rfind(|(laplace, _)| laplace.outer.is_empty()) {
            Some((laplace, modes)) => fit
                .joined(conditional_modes::peaks(laplace, modes, &[], MAX_SEPARATE_MODES), derived),
            None if has_many || conditional.is_empty() => fit,
            // A nested Laplace approximation has one mode at each scale, and these cover any others.
            None => {
                let (laplace, modes) = &conditional[0];
                let reaches = conditional_modes::reaches(laplace, particles);
                fit.joined(
                    conditional_modes::peaks(laplace, modes, &reaches, MAX_SEPARATE_MODES),
                    SPARE_MODE_SHARE,
                )
            }
        };
        conditional.retain(|(laplace, _)| !laplace.outer.is_empty());
        let nested_parts: Vec<NestedLaplace<'a>> = conditional
            .into_iter()
            .map(|(laplace, modes)| NestedLaplace::new(laplace, particles, modes))
            .collect();
        let mixture_weight = (1.0 - derived) / derived;
        Self {
            mixture,
            nested_share: 1.0 / (mixture_weight + nested_parts.len() as f64),
            nested_parts,
        }
    }

    /// Adds the modes that a multi-start search has found.
    pub(super) fn with_modes(self, found: Vec<Gaussian>) -> Self {
        let found = found.into_iter().map(|peak| (1.0, peak)).collect();
        Self { mixture: self.mixture.joined(found, SEARCHED_SHARE), ..self }
    }

    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Columns {
        // Each part gets its share of the draws, rounded at random.
        let offset = rng.uniform();
        let before = |nested_parts: usize| {
            (nested_parts as f64 * self.nested_share * count as f64 + offset) as usize
        };
        self.sample_parts(count, before, rng)
    }

    /// Draws are independent and not stratified, because the lower bound's proof needs that.
    pub(super) fn sample_independently(&self, count: usize, rng: &mut Rng) -> Columns {
        let picks: Vec<f64> = (0..count).map(|_| rng.uniform()).collect();
        let before = |nested_parts: usize| {
            picks.iter().filter(|&&pick| pick < nested_parts as f64 * self.nested_share).count()
        };
        self.sample_parts(count, before, rng)
    }

    /// `before` is the number of draws that go to so many of the nested Laplace approximations.
    fn sample_parts(
        &self,
        count: usize,
        before: impl Fn(usize) -> usize,
        rng: &mut Rng,
    ) -> Columns {
        let mut parts = vec![self.mixture.sample(count - before(self.nested_parts.len()), rng)];
        for (index, nested) in self.nested_parts.iter().enumerate() {
            parts.push(nested.sample(before(index + 1) - before(index), rng));
        }
        Columns::concat(&parts)
    }
}

impl Origin for ImportanceProposal<'_> {
    fn work(&self) -> usize {
        self.mixture.work() + self.nested_parts.iter().map(NestedLaplace::work).sum::<usize>()
    }

    fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let ln_mixture_share = (1.0 - self.nested_parts.len() as f64 * self.nested_share).ln();
        let ln_nested_share = self.nested_share.ln();
        let mut logs = self.mixture.ln_density(z, &mut Columns::default()).to_vec();
        logs.iter_mut().for_each(|log| *log += ln_mixture_share);
        for nested in &self.nested_parts {
            for (log, other) in logs.iter_mut().zip(nested.ln_density(z)) {
                *log = ln_add(*log, other.max(f64::NEG_INFINITY) + ln_nested_share);
            }
        }
        logs
    }
}
