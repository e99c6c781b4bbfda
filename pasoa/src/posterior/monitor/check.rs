//! Compares the particles with an importance sample after every row, and decides when to restart.
//!
//! The sample's estimate of the evidence owes nothing to the order of the rows, so mass that the
//! particles have lost shows as extra evidence. Each new row reweights the sample. It is drawn
//! afresh when the particles move, or when its weights have worn.

use super::comparison::{CONVINCING, Tolerance, vouch};
use super::inputs::MonitorInputs;
use super::restart::Restarts;
use super::tempered_restart::importance_sample;
use crate::distributions::Transform;
use crate::model::{Role, Source, Split};
use crate::posterior::approximation::fitting::{ProposalFitter, Reach};
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::approximation::proposal::ImportanceProposal;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::{Failure, Restart, Trigger};
use crate::posterior::smc::target::Target;

/// The importance sample is drawn afresh when the rows have grown by this factor.
const SAMPLE_GROWTH: f64 = 1.25;
/// It is also drawn afresh when its effective size, or the particles', has fallen to this share.
const WORN: f64 = 0.7;
/// Modes are searched for whenever the rows have grown by this factor, from this many on.
const SEARCH_GROWTH: f64 = 1.5;
const FIRST_SEARCH: usize = 4;
/// While the importance sample is too small to be convincing, the sampler restarts whenever the
/// rows have grown by this factor.
const RESTART_GROWTH: usize = 2;
/// The sampler restarts when the log evidence's standard error passes this many times 1/√particles,
/// which is 0.12 by default, and also this many times the error that a restart can be expected to
/// have.
const STALE_ERROR: f64 = 5.5;
const STALE_RATIO: f64 = 1.5;
/// One row gets at most this many restarts, and as many independent replicates.
const ATTEMPTS: usize = 3;

/// Where the sampler may not restart, a false alarm becomes a warning. So the importance sample
/// must then find this much extra log evidence: the first figure if it is small, and the second if
/// it is convincing.
const ALARMING_GAPS: [f64; 2] = [1.5, 0.5];

#[derive(Clone, Default)]
pub(crate) struct Monitor {
    sample: Option<Cloud>,
    /// The effective sizes of the importance sample and of the particles, when the sample was
    /// drawn.
    fresh_ess: [f64; 2],
    /// The numbers of rows at the last importance sample, the last restart and the last mode
    /// search.
    sampled_at: usize,
    restarted_at: usize,
    searched_at: usize,
    restart_error: f64,
    /// Whether tempering has failed since the last independent replicate that agreed with the
    /// particles.
    needs_replicate: bool,
    /// The row at which the standing doubt arose, and its reason.
    pub(crate) doubt: Option<(usize, Failure)>,
}

impl Monitor {
    /// Forgets the importance sample, whose coordinates are no longer those of the particles.
    pub(crate) fn rescope(&mut self) {
        self.sample = None;
    }

    /// Reweights the importance sample by the target's newest row.
    pub(crate) fn take_in(&mut self, target: &Target<'_>) {
        if let Some(sample) = &mut self.sample {
            sample.particles.score_newest(target);
            sample.reweight(1.0);
        }
        self.sample.take_if(|sample| !sample.log_evidence.is_finite());
    }

    /// Checks the particles if a check is due. They are then confirmed, replaced by a restart, or
    /// in doubt.
    pub(crate) fn run(&mut self, inputs: &MonitorInputs<'_>, cloud: &mut Cloud) -> Option<Restart> {
        let is_worn = |sample: &Cloud| {
            sample.ess < WORN * self.fresh_ess[0] || cloud.ess < WORN * self.fresh_ess[1]
        };
        let is_due = inputs.has_moved
            || inputs.failure.is_some()
            || inputs.is_top_heavy(cloud)
            || inputs.rows as f64 >= SAMPLE_GROWTH * self.sampled_at as f64
            || self
                .sample
                .as_ref()
                .is_none_or(|sample| is_worn(sample) || Tolerance::ALARM.finds_more(sample, cloud));
        if !is_due {
            return None;
        }
        // The old importance sample may hold a mode that a new search would miss.
        let carried =
            self.sample.take().filter(|sample| Tolerance::ALARM.finds_more(sample, cloud));
        let expand = |split: Split| Laplace::new(&inputs.target, &[], split);
        let expansions: Vec<Laplace<'_>> =
            [Split::Smooth, Split::Linear].into_iter().filter_map(expand).collect();
        let fitter = ProposalFitter::new(inputs, &expansions, carried.as_ref());
        let mut reach = Reach::ConditionalModes;
        if inputs.may_restart && (inputs.wants_mode_search || self.is_search_due(inputs)) {
            reach = if inputs.wants_mode_search { Reach::FullSearch } else { Reach::RoutineSearch };
            self.searched_at = inputs.rows;
        }
        let (proposal, has_new_modes) = fitter.proposal(cloud, reach, inputs.seed.named("guide"));
        let sample = importance_sample(inputs, &proposal, inputs.seed.named("probes"));
        if !inputs.may_restart {
            self.judge(inputs, &sample, cloud);
        } else if let Some(trigger) = (has_new_modes.then_some(Trigger::NewMode))
            .or(carried.as_ref().map(|_| Trigger::LostMass))
            .or_else(|| self.trigger(inputs, &sample, cloud))
        {
            let [replaced, confirmed] = self.restart(inputs, &fitter, (proposal, sample), cloud);
            return Some(Restart { trigger, replaced, confirmed });
        }
        self.keep(inputs, sample, cloud);
        None
    }

    /// A mode can also grow slowly, through rows of which none is remarkable.
    fn is_search_due(&self, inputs: &MonitorInputs<'_>) -> bool {
        let Target { model, scope, .. } = inputs.target;
        // Shares are curved only in their coordinates, and as a rule enter the model linearly.
        let mut coordinates =
            scope.coordinates.iter().filter(|own| own.transform != Transform::Simplex);
        let is_nonlinear = coordinates.any(|own| own.role == Role::Nonlinear);
        let is_mixture = matches!(&model.source, Source::Traced(sites) if sites.is_mixture());
        let grown = inputs.rows as f64 / self.searched_at.max(FIRST_SEARCH) as f64;
        (is_nonlinear || is_mixture) && grown >= SEARCH_GROWTH
    }

    fn keep(&mut self, inputs: &MonitorInputs<'_>, mut sample: Cloud, cloud: &Cloud) {
        // The sample's present excess of evidence has been dealt with, so only a further rise
        // counts.
        sample.log_evidence = sample.log_evidence.min(cloud.log_evidence);
        self.fresh_ess = [sample.ess, cloud.ess];
        self.sample = Some(sample).filter(|sample| sample.ess > 0.0);
        self.sampled_at = inputs.rows;
    }

    fn raise(&mut self, inputs: &MonitorInputs<'_>, failure: Failure) {
        self.doubt.get_or_insert((inputs.rows, failure));
    }

    /// The verdict where the method allows no restart.
    fn judge(&mut self, inputs: &MonitorInputs<'_>, sample: &Cloud, cloud: &Cloud) {
        let gap = sample.log_evidence - cloud.log_evidence;
        let alarming = ALARMING_GAPS[usize::from(sample.ess >= CONVINCING)];
        match inputs.failure {
            Some(failure) => self.raise(inputs, failure),
            None if gap > alarming => self.raise(inputs, Failure::Missed(gap)),
            None if vouch(sample, cloud, inputs.target.scope) => self.doubt = None,
            None => {}
        }
    }

    fn trigger(
        &self,
        inputs: &MonitorInputs<'_>,
        sample: &Cloud,
        cloud: &Cloud,
    ) -> Option<Trigger> {
        let stale_error = STALE_ERROR / (cloud.particles.len() as f64).sqrt();
        // A restart is at least as precise as an importance sample from the same proposal.
        let attainable = self.restart_error.min(sample.evidence_error());
        if inputs.failure.is_some() {
            Some(Trigger::FailedTempering)
        } else if self.doubt.is_some() || self.needs_replicate {
            Some(Trigger::EarlierFailure)
        } else if inputs.is_top_heavy(cloud) {
            Some(Trigger::HeavyWeights)
        } else if cloud.evidence_error() > stale_error.max(STALE_RATIO * attainable) {
            Some(Trigger::EvidenceError)
        } else if sample.ess < CONVINCING && inputs.rows >= RESTART_GROWTH * self.restarted_at {
            Some(Trigger::Unchecked)
        } else {
            inputs.contradict(sample, cloud).then_some(Trigger::Disagreement)
        }
    }

    /// Returns whether the particles were replaced, and whether the result was confirmed.
    fn restart<'a>(
        &mut self,
        inputs: &MonitorInputs<'_>,
        fitter: &ProposalFitter<'a>,
        first: (ImportanceProposal<'a>, Cloud),
        cloud: &mut Cloud,
    ) -> [bool; 2] {
        let mut restarts = Restarts::new(inputs, fitter, cloud, self.needs_replicate);
        // A doubt that has outlasted the full effort gets less of it.
        let attempts = if self.doubt.is_some() { 1 } else { ATTEMPTS };
        let sample = restarts.run(first, attempts);
        let Restarts { is_confirmed, needs_replicate, failure, is_replaced, .. } = restarts;
        if is_replaced {
            self.restart_error = cloud.evidence_error();
        }
        self.restarted_at = inputs.rows;
        self.needs_replicate = needs_replicate;
        self.keep(inputs, sample, cloud);
        match is_confirmed {
            true => self.doubt = None,
            false => self.raise(inputs, failure.unwrap_or(Failure::Unsettled)),
        }
        [is_replaced, is_confirmed]
    }
}
