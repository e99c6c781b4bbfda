//! Compares a population's particles with an importance sample, and restarts them from a larger one
//! if the two disagree.

use super::evidence::{MarginalSample, MarginalSampler};
use super::subject::Context;
use crate::posterior::monitor::comparison::{agree, finds_less, finds_more};
use crate::posterior::sequential::Posterior;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::{Failure, Restart, Trigger};
use crate::posterior::smc::target::Target;
use crate::rng::Seed;

/// Checks the `posterior` if that is due. Its tempering `has_moved` it or not, and may have had a `failure`.
pub(super) fn run(
    posterior: &mut Posterior,
    has_moved: bool,
    failure: Option<Failure>,
    seed: Seed,
) -> Option<Restart> {
    let options = &posterior.settings.options.monitor;
    let growth = if has_moved { options.check_growth } else { options.slow_growth };
    let is_due = posterior.rows as f64 >= growth * posterior.population.checked_at as f64;
    if !is_due && failure.is_none() {
        return None;
    }
    posterior.population.checked_at = posterior.rows;
    let draws = options.draws(posterior.rows, posterior.settings.particles);
    let sample = importance_sample(posterior, draws, seed.named("check"))?;
    let trigger = trigger(posterior, &sample.cloud, failure)?;
    if !posterior.settings.restarts() {
        let missed = sample.cloud.log_evidence - posterior.cloud.log_evidence;
        let failure = failure.or((missed > options.warning_gap).then_some(Failure::Missed(missed)));
        posterior.monitor.doubt = failure.map(|failure| (posterior.rows, failure));
        return None;
    }
    let mut restart = Restart { trigger, replaced: false, confirmed: false };
    let mut failure = failure;
    let replicates = if posterior.monitor.doubt.is_some() { 1 } else { options.replicates };
    for attempt in 0..replicates {
        let seed = seed.named("restart").at(attempt);
        let sample = importance_sample(posterior, posterior.particles(), seed)?;
        restart.confirmed = confirms(posterior, &sample.cloud, failure);
        if is_better(posterior, &sample.cloud) {
            failure = replace(posterior, sample, seed);
            restart.replaced = true;
        }
        if restart.confirmed {
            break;
        }
    }
    let doubt = (posterior.rows, failure.unwrap_or(Failure::Unsettled));
    posterior.monitor.doubt =
        (!restart.confirmed).then(|| posterior.monitor.doubt.unwrap_or(doubt));
    Some(restart)
}

fn importance_sample(posterior: &Posterior, count: usize, seed: Seed) -> Option<MarginalSample> {
    Some(MarginalSampler::new(posterior, seed.named("proposal"))?.sample(count, seed))
}

fn is_convincing(posterior: &Posterior, sample: &Cloud) -> bool {
    sample.ess >= posterior.settings.options.monitor.convincing_ess
}

fn trigger(posterior: &Posterior, sample: &Cloud, failure: Option<Failure>) -> Option<Trigger> {
    let Posterior { cloud, scope, settings, .. } = posterior;
    let options = &settings.options.monitor;
    let allowed_error = options.evidence_error / (posterior.particles() as f64).sqrt();
    // A restart costs a pass over all subjects, so only a disagreement that would matter causes one.
    let disagrees = match is_convincing(posterior, sample) {
        true => !agree(options.agreement, sample, cloud, scope),
        false => finds_more(options.agreement, sample, cloud),
    };
    if failure.is_some() {
        Some(Trigger::FailedTempering)
    } else if posterior.monitor.doubt.is_some() {
        Some(Trigger::EarlierFailure)
    } else if cloud.evidence_error()
        > allowed_error.max(options.error_ratio * sample.evidence_error())
    {
        Some(Trigger::EvidenceError)
    } else {
        disagrees.then_some(Trigger::Disagreement)
    }
}

/// A sample that is too uneven to convince can still show that sound particles have lost no mass.
fn confirms(posterior: &Posterior, sample: &Cloud, failure: Option<Failure>) -> bool {
    let tolerance = posterior.settings.options.monitor.agreement;
    match is_convincing(posterior, sample) {
        true => agree(tolerance, sample, &posterior.cloud, &posterior.scope),
        false => failure.is_none() && !finds_more(tolerance, sample, &posterior.cloud),
    }
}

/// A sampler loses evidence far more easily than it makes some up.
fn is_better(posterior: &Posterior, sample: &Cloud) -> bool {
    let tolerance = posterior.settings.options.monitor.agreement;
    let is_as_good =
        is_convincing(posterior, sample) && !finds_less(tolerance, sample, &posterior.cloud);
    is_as_good || finds_more(tolerance, sample, &posterior.cloud)
}

/// Resamples the `sample` into the place of the particles, and moves it.
fn replace(posterior: &mut Posterior, sample: MarginalSample, seed: Seed) -> Option<Failure> {
    let settings = &posterior.affordable_settings();
    let Posterior { model, scope, data, cloud, population, prior_widths, .. } = posterior;
    let targets =
        (Context::new(model, prior_widths)?, Target::past(model, scope, settings.backend, data));
    *cloud = sample.cloud;
    population.replace_effects(sample.effects);
    let stage = population.rejuvenate(cloud, targets, None, (settings, settings.max_moves), seed);
    stage.is_stuck(settings).then_some(Failure::Stuck)
}
