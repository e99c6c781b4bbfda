//! Restarts a sampler that has failed its check, and decides whether the result can be trusted.
//!
//! A sampler loses evidence far more easily than it makes some up, so of two estimates that
//! disagree, the higher is kept.
//!
//! The importance proposal is partly fitted to the particles. If they did not mix, they may stand
//! for many modes that none of them is in, and restarts from that proposal would agree on the same
//! few. So after any failure of tempering, the result must agree with an independent replicate: a
//! restart from a proposal that has never seen the particles.

use super::comparison::{Tolerance, vouch};
use super::inputs::MonitorInputs;
use super::tempered_restart::{Restarted, importance_sample, tempered_restart};
use crate::posterior::approximation::fitting::{ProposalFitter, Reach};
use crate::posterior::approximation::proposal::ImportanceProposal;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Failure;

pub(crate) struct Restarts<'m, 'a> {
    inputs: &'m MonitorInputs<'m>,
    fitter: &'m ProposalFitter<'a>,
    /// The best estimate so far, and what went wrong in making it.
    cloud: &'m mut Cloud,
    pub(crate) failure: Option<Failure>,
    /// The latest estimate that disagreed with it and was not kept.
    rival: Option<Restarted>,
    pub(super) is_replaced: bool,
    pub(super) is_confirmed: bool,
    /// Whether only an independent replicate can confirm the best estimate.
    pub(super) needs_replicate: bool,
}

/// Particles that did not mix are still a fair sample, if a noisy one.
fn is_sound(failure: Option<Failure>) -> bool {
    matches!(failure, None | Some(Failure::Stuck))
}

impl<'m, 'a> Restarts<'m, 'a> {
    pub(crate) fn new(
        inputs: &'m MonitorInputs<'m>,
        fitter: &'m ProposalFitter<'a>,
        cloud: &'m mut Cloud,
        needs_replicate: bool,
    ) -> Self {
        let failure = inputs.failure;
        let needs_replicate = needs_replicate || failure.is_some();
        Self {
            inputs,
            fitter,
            cloud,
            failure,
            rival: None,
            is_replaced: false,
            is_confirmed: false,
            needs_replicate,
        }
    }

    /// Starts from a proposal and its importance sample, and returns the latest such sample.
    pub(crate) fn run(
        &mut self,
        (mut proposal, mut sample): (ImportanceProposal<'a>, Cloud),
        attempts: usize,
    ) -> Cloud {
        let inputs = self.inputs;
        for attempt in 0..attempts {
            let seed = inputs.seed.named("bridges").at(attempt);
            let Some(restarted) = tempered_restart(inputs, &proposal, seed) else { break };
            self.needs_replicate |= restarted.failure.is_some();
            let is_kept = self.weigh(restarted);
            if self.is_confirmed || self.is_hopeless() {
                break;
            }
            (proposal, _) =
                self.fitter.proposal(self.cloud, Reach::FullSearch, seed.named("guide"));
            sample = importance_sample(inputs, &proposal, seed.named("probes"));
            self.is_confirmed = is_kept && vouch(&sample, self.cloud, inputs.target.scope);
            if self.is_confirmed || (self.needs_replicate && !is_kept) {
                break;
            }
        }
        if self.needs_replicate || !self.is_confirmed {
            self.run_replicates(attempts);
        }
        sample
    }

    fn run_replicates(&mut self, attempts: usize) {
        self.is_confirmed = false;
        self.needs_replicate = true;
        for attempt in 0..attempts {
            if self.is_confirmed || self.is_hopeless() {
                break;
            }
            let seed = self.inputs.seed.named("witnesses").at(attempt);
            let proposal = self.fitter.proposal_from_prior(seed.named("guide"));
            let Some(replicate) = tempered_restart(self.inputs, &proposal, seed) else { continue };
            let is_clean = replicate.failure.is_none();
            // Two clean restarts that agree outweigh one higher estimate.
            let clean_rival = self.rival.take().filter(|rival| is_clean && rival.failure.is_none());
            if let Some(rival) =
                clean_rival.filter(|rival| self.agree(&replicate.cloud, &rival.cloud))
            {
                self.adopt(rival);
            }
            self.weigh(replicate);
            self.needs_replicate = !(self.is_confirmed && is_clean);
        }
    }

    fn is_hopeless(&self) -> bool {
        self.failure == Some(Failure::Swamped) || (self.inputs.is_futile)(&self.cloud.particles)
    }

    fn agree(&self, one: &Cloud, other: &Cloud) -> bool {
        Tolerance::AGREEMENT.holds(one, other, self.inputs.target.scope)
    }

    /// Notes whether a restart confirms the best estimate, and keeps it if it is better. Returns
    /// whether it was kept.
    fn weigh(&mut self, restarted: Restarted) -> bool {
        let are_sound = is_sound(self.failure) && is_sound(restarted.failure);
        self.is_confirmed = are_sound && self.agree(&restarted.cloud, self.cloud);
        let is_healthier = restarted.failure.is_none() || !is_sound(self.failure);
        let is_better = Tolerance::AGREEMENT.finds_more(&restarted.cloud, self.cloud)
            || (is_healthier && !Tolerance::AGREEMENT.finds_less(&restarted.cloud, self.cloud));
        match is_better {
            true => self.adopt(restarted),
            false => self.rival = Some(restarted),
        }
        is_better
    }

    fn adopt(&mut self, restarted: Restarted) {
        *self.cloud = restarted.cloud;
        self.failure = restarted.failure;
        self.is_replaced = true;
    }
}
