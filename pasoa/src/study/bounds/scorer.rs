//! `lower` and `upper`: the adaptive contrastive and variational nested bounds on the total
//! information (Foster et al., 2019, 2020).
//!
//! The information is the mean of ln p(rows | truth) - ln p(rows). About targets t, it is the mean of
//! ln p(rows, t) - ln p(t) - ln p(rows). Each term is exact or has a [`Bracket`].

use std::sync::Arc;

use super::contrast::{Bracket, Contrast};
use super::evidence::Evidence;
use crate::error::Result;
use crate::model::{Compiled, Data, Row};
use crate::posterior::take_in;
use crate::posterior::{DefensiveProposal, Posterior};
use crate::rng::Seed;
use crate::settings::{Preset, Settings};

/// Prior draws for ln p(t), which varies among them only if a target's prior has parameters.
const TARGET_DRAWS: usize = 8192;

pub(crate) struct Scorer {
    model: Arc<Compiled>,
    truth: Vec<f64>,
    /// Of all rows, under the truth.
    ln_likelihood: f64,
    /// Stands in for a method's posterior that is not to be relied on. Loose bounds would be unfair to its designs.
    substitute: Option<Posterior>,
    /// `None` if the bounds are left out.
    evidence: Option<Evidence>,
    targets: Option<Targets>,
}

/// What is known given the true targets.
struct Targets {
    posterior: Posterior,
    evidence: Evidence,
    ln_prior: Bracket,
}

/// Totals after a row.
pub(crate) struct Scores {
    /// ln p(rows | truth), or ln p(rows | true targets) as a posterior has it.
    pub(crate) ln_fit: f64,
    pub(crate) information: Option<Bracket>,
}

impl Scorer {
    /// For a method with these `settings`. No draws leave the bounds out.
    pub(crate) fn new(
        model: &Arc<Compiled>,
        settings: &Settings,
        truth: &[f64],
        most_draws: usize,
        seed: Seed,
    ) -> Result<Self> {
        let fast = Settings::preset(Preset::Fast);
        let is_reliable = settings.restarts() && settings.particles >= fast.particles;
        let needs_substitute = most_draws > 0 && !is_reliable;
        let settings = if needs_substitute { &Settings::default() } else { settings };
        let posterior = |purpose: &str, held: Option<&[f64]>| {
            Posterior::new(Arc::clone(model), settings, seed.named(purpose), held)
        };
        let targets = || -> Result<Targets> {
            Ok(Targets {
                posterior: posterior("held", Some(truth))?,
                evidence: Evidence::new(truth, true, most_draws, seed.named("joint evidence")),
                ln_prior: ln_target_prior(model, truth, seed.named("target prior"))?,
            })
        };
        Ok(Self {
            model: Arc::clone(model),
            truth: truth.to_vec(),
            ln_likelihood: 0.0,
            substitute: needs_substitute.then(|| posterior("substitute", None)).transpose()?,
            evidence: (most_draws > 0)
                .then(|| Evidence::new(truth, false, most_draws, seed.named("evidence"))),
            targets: model.prior.has_nuisance().then(targets).transpose()?,
        })
    }

    pub(crate) fn ln_likelihood(&self) -> f64 {
        self.ln_likelihood
    }

    /// The `method`'s posterior has taken the row in.
    pub(crate) fn tell(&mut self, row: &Row, method: &Posterior) -> Result<Scores> {
        let model = &*self.model;
        self.ln_likelihood += Data::of(model, [row]).at(&self.truth);
        let given_targets = self.targets.as_mut().map(|targets| &mut targets.posterior);
        let ln_fit = match given_targets {
            Some(posterior) => take_in(posterior, row, &|_| {})?.update.log_evidence,
            None => self.ln_likelihood,
        };
        let Some(evidence) = &mut self.evidence else {
            return Ok(Scores { ln_fit, information: None });
        };
        // One that refuses a row still gives a proposal.
        self.substitute.iter_mut().for_each(|posterior| drop(take_in(posterior, row, &|_| {})));
        let posterior = self.substitute.as_ref().unwrap_or(method);
        let information = match &mut self.targets {
            _ if posterior.is_exact() => Bracket::exact(ln_fit - posterior.log_evidence()),
            Some(targets) => {
                let joint = targets.evidence.after(model, row, &targets.posterior)?;
                joint.minus(targets.ln_prior).minus(evidence.after(model, row, posterior)?)
            }
            None => Bracket::exact(ln_fit).minus(evidence.after(model, row, posterior)?),
        };
        Ok(Scores { ln_fit, information: Some(information.ordered()) })
    }
}

/// ln p(t), at the true targets.
pub(crate) fn ln_target_prior(model: &Compiled, truth: &[f64], seed: Seed) -> Result<Bracket> {
    let prior = DefensiveProposal::prior(model, Some(truth));
    Ok(Contrast::new(&prior, &Data::default(), truth, TARGET_DRAWS, seed)?.evidence())
}
