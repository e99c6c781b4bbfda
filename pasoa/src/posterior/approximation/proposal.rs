//! An importance proposal that covers every place where the posterior may have mass: where the
//! particles are, and where the searches found modes. The monitor draws its sample from it, and
//! restarts start from it.

use super::mixture::Mixture;
use super::nested_laplace::NestedLaplace;
use crate::backends::Columns;
use crate::math::special::ln_add;
use crate::posterior::smc::target::Origin;
use crate::rng::Rng;

pub(crate) struct ImportanceProposal<'a> {
    pub(super) mixture: Mixture,
    /// For a model with scales, a nested Laplace approximation and its share of the mass.
    pub(super) nested: Option<(NestedLaplace<'a>, f64)>,
}

impl ImportanceProposal<'_> {
    /// Draws are independent and not stratified, because the lower bound's proof needs that.
    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Columns {
        let Some((nested, share)) = &self.nested else { return self.mixture.sample(count, rng) };
        let nested_count = (0..count).filter(|_| rng.uniform() < *share).count();
        let from_mixture = self.mixture.sample(count - nested_count, rng);
        Columns::concat(&[from_mixture, nested.sample(nested_count, rng)])
    }
}

impl Origin for ImportanceProposal<'_> {
    fn work(&self) -> usize {
        self.mixture.work() + self.nested.as_ref().map_or(0, |(nested, _)| nested.work())
    }

    fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let mut logs = self.mixture.ln_density(z, &mut Columns::default()).to_vec();
        if let Some((nested, share)) = &self.nested {
            let ln_mixture_share = (1.0 - share).ln();
            let ln_nested_share = share.ln();
            for (log, other) in logs.iter_mut().zip(nested.ln_density(z)) {
                // The maximum turns an undefined density into none.
                let ln_nested = other.max(f64::NEG_INFINITY) + ln_nested_share;
                *log = ln_add(*log + ln_mixture_share, ln_nested);
            }
        }
        logs
    }
}
