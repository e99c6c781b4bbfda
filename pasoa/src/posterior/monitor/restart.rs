//! Restarts a sampler that has failed its check, and decides whether the result can be trusted.
//!
//! A sampler loses evidence far more easily than it makes some up, so of two estimates that
//! disagree, the higher is kept.
//!
//! The importance proposal is partly fitted to the particles. If they did not mix, they may stand
//! for many modes that none of them is in, and restarts from that proposal would agree on the same
//! few. So after any failure or disagreement, the result must agree with an independent replicate:
//! a restart from a proposal that has never seen the particles.

use super::comparison::{agree, finds_less, finds_more};
use super::inputs::MonitorInputs;
use super::tempered_restart::tempered_restart;
use crate::posterior::approximation::proposal::ImportanceProposal;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Failure;

pub(super) struct Outcome {
    pub(super) replaced: bool,
    pub(super) confirmed: bool,
    /// Whether the next check must still find a replicate that agrees.
    pub(super) needs_replicate: bool,
    /// What went wrong in making the estimate that was kept.
    pub(super) failure: Option<Failure>,
}

/// Particles that did not mix are still a fair sample, if a noisy one.
fn is_sound(failure: Option<Failure>) -> bool {
    matches!(failure, None | Some(Failure::Stuck))
}

/// Restarts from the `proposal`, and then makes up to so many independent `replicates`, until two
/// estimates agree. It leaves the best estimate in the `cloud`.
pub(super) fn run<'a>(
    inputs: &MonitorInputs<'a>,
    proposal: ImportanceProposal<'a>,
    cloud: &mut Cloud,
    needs_replicate: bool,
    replicates: usize,
) -> Outcome {
    let tolerance = inputs.options().agreement;
    let mut failure = inputs.failure;
    let mut needs_replicate = needs_replicate || failure.is_some();
    let mut replaced = false;
    let mut confirmed = false;
    let mut first = Some(proposal);
    for attempt in 0..=replicates {
        let is_replicate = attempt > 0;
        let seed = inputs.seed.named("bridges").at(attempt);
        let from_prior = || inputs.fitter().proposal_from_prior(seed.named("guide"));
        let proposal = first.take().unwrap_or_else(from_prior);
        let Some(new) = tempered_restart(inputs, &proposal, seed) else { continue };

        let are_sound = is_sound(failure) && is_sound(new.failure);
        let agrees = are_sound && agree(tolerance, &new.cloud, cloud, inputs.target.scope);
        needs_replicate = !agrees || new.failure.is_some() || (needs_replicate && !is_replicate);
        confirmed = agrees && (is_replicate || !needs_replicate);
        let is_healthier = new.failure.is_none() || !is_sound(failure);
        let is_as_good = is_healthier && !finds_less(tolerance, &new.cloud, cloud);
        if is_as_good || finds_more(tolerance, &new.cloud, cloud) {
            *cloud = new.cloud;
            failure = new.failure;
            replaced = true;
        }
        if confirmed || failure == Some(Failure::Swamped) || (inputs.is_improper)(&cloud.particles)
        {
            break;
        }
    }
    Outcome { replaced, confirmed, needs_replicate, failure }
}
