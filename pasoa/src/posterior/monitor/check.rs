//! Compares the particles with an importance sample, and decides when to restart.
//!
//! The sample's estimate of the evidence owes nothing to the order of the rows, so mass that the
//! particles have lost shows as extra evidence.

use serde::{Deserialize, Serialize};

use super::comparison::{agree, finds_more};
use super::inputs::MonitorInputs;
use super::restart;
use super::tempered_restart::importance_sample;
use crate::model::Role;
use crate::posterior::approximation::fitting::ModeSearch;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::{Failure, Restart, Trigger};
use crate::rng::Seed;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Monitor {
    /// The number of rows and the particles' effective sample size at the last check.
    checked_at: usize,
    checked_ess: f64,
    /// The number of rows at the last mode search.
    searched_at: usize,
    /// Whether that search showed the posterior to have settled in one mode.
    has_one_mode: bool,
    /// The standard error of the log evidence after the last restart.
    restart_error: f64,
    /// Whether tempering has failed since the last independent replicate that agreed with the
    /// particles.
    needs_replicate: bool,
    /// The row at which the standing doubt arose, and its reason.
    pub(crate) doubt: Option<(usize, Failure)>,
}

impl Monitor {
    /// Checks the particles if a check is due. They are then confirmed, replaced by a restart, or
    /// in doubt.
    pub(crate) fn run(&mut self, inputs: &MonitorInputs<'_>, cloud: &mut Cloud) -> Option<Restart> {
        if !self.is_check_due(inputs, cloud) {
            return None;
        }
        let wants_search = inputs.may_restart && self.is_search_due(inputs);
        let seed = inputs.seed.named("guide");
        let search = self.search(inputs, cloud, wants_search, seed);
        let mut proposal = inputs.fitter().proposal(search, seed);
        let sample = importance_sample(inputs, &proposal, inputs.seed.named("probes"));
        let mut restart = None;
        if !inputs.may_restart {
            self.warn_or_clear(inputs, &sample, cloud);
        } else if let Some(trigger) = self.trigger(inputs, &sample, cloud) {
            // A restart keeps only what its proposal covers, and a fit to the particles leaves out
            // their small modes.
            if !wants_search && inputs.may_have_modes() && !self.has_one_mode {
                let search = self.search(inputs, cloud, true, seed);
                if search.needs_own_components() {
                    proposal = inputs.fitter().proposal(search, seed);
                }
            }
            // A doubt that has outlasted the full effort gets less of it, as does a slow solver.
            let replicates = if self.doubt.is_some() || inputs.is_dear {
                1
            } else {
                inputs.options().replicates
            };
            let outcome = restart::run(inputs, proposal, cloud, self.needs_replicate, replicates);
            restart = Some(self.record(inputs, trigger, &outcome, cloud));
        }
        self.checked_at = inputs.rows;
        self.checked_ess = cloud.ess;
        restart
    }

    fn search<'a>(
        &mut self,
        inputs: &MonitorInputs<'a>,
        cloud: &Cloud,
        is_full: bool,
        seed: Seed,
    ) -> ModeSearch<'a> {
        let search = inputs.fitter().search(cloud, is_full, seed);
        if is_full {
            self.searched_at = inputs.rows;
            // Until the observed values outnumber the parameters, a single mode may be a ridge that
            // the next row will cut into many.
            self.has_one_mode = search.has_one_mode() && inputs.is_overdetermined();
        }
        search
    }

    fn is_check_due(&self, inputs: &MonitorInputs<'_>, cloud: &Cloud) -> bool {
        let options = inputs.options();
        if inputs.is_dear && self.doubt.is_some() {
            return inputs.rows as f64 >= options.slow_growth * self.checked_at as f64;
        }
        inputs.has_moved
            || inputs.failure.is_some()
            || has_heavy_weights(inputs, cloud)
            || inputs.rows as f64 >= options.check_growth * self.checked_at as f64
            || cloud.ess < options.worn_ess * self.checked_ess
    }

    /// A very informative row can reveal a narrow mode. A mode can also grow slowly, through rows
    /// of which none is remarkable.
    fn is_search_due(&self, inputs: &MonitorInputs<'_>) -> bool {
        let options = inputs.options();
        let growth = inputs.rows as f64 / self.searched_at.max(options.first_search_rows) as f64;
        let due_growth = if inputs.is_dear { options.slow_growth } else { options.search_growth };
        inputs.information > options.search_nats
            || (inputs.may_have_modes() && growth >= due_growth)
    }

    /// Acts on the importance `sample` where the method allows no restart.
    fn warn_or_clear(&mut self, inputs: &MonitorInputs<'_>, sample: &Cloud, cloud: &Cloud) {
        let options = inputs.options();
        let is_convincing = sample.ess >= options.convincing_ess;
        let gap = sample.log_evidence - cloud.log_evidence;
        let alarming =
            if is_convincing { options.warning_gap } else { options.unconvincing_warning_gap };
        let missed = (gap > alarming).then_some(Failure::Missed(gap));
        if let Some(failure) = inputs.failure.or(missed) {
            self.doubt.get_or_insert((inputs.rows, failure));
        } else if is_convincing && agree(options.agreement, sample, cloud, inputs.target.scope) {
            self.doubt = None;
        }
    }

    fn trigger(
        &self,
        inputs: &MonitorInputs<'_>,
        sample: &Cloud,
        cloud: &Cloud,
    ) -> Option<Trigger> {
        let options = inputs.options();
        let allowed_error = options.evidence_error / (cloud.particles.len() as f64).sqrt();
        // A restart is at least as precise as an importance sample from the same proposal.
        let attainable = self.restart_error.min(sample.evidence_error());
        if inputs.failure.is_some() {
            Some(Trigger::FailedTempering)
        } else if self.doubt.is_some() || self.needs_replicate {
            Some(Trigger::EarlierFailure)
        } else if has_heavy_weights(inputs, cloud) {
            Some(Trigger::HeavyWeights)
        } else if cloud.evidence_error() > allowed_error.max(options.error_ratio * attainable) {
            Some(Trigger::EvidenceError)
        } else {
            let disagrees = match sample.ess >= options.convincing_ess {
                true => !agree(inputs.alarm(), sample, cloud, inputs.target.scope),
                false => finds_more(options.alarm, sample, cloud),
            };
            disagrees.then_some(Trigger::Disagreement)
        }
    }

    fn record(
        &mut self,
        inputs: &MonitorInputs<'_>,
        trigger: Trigger,
        outcome: &restart::Outcome,
        cloud: &Cloud,
    ) -> Restart {
        let restart::Outcome { replaced, confirmed, needs_replicate, failure } = *outcome;
        self.needs_replicate = needs_replicate;
        if replaced {
            self.restart_error = cloud.evidence_error();
        }
        if confirmed {
            self.doubt = None;
        } else {
            self.doubt.get_or_insert((inputs.rows, failure.unwrap_or(Failure::Unsettled)));
        }
        Restart { trigger, replaced, confirmed }
    }
}

/// A likelihood with an unknown scale has no upper bound, so a few particles can come to stand for
/// the whole neck of a funnel while the effective sample size is still high.
fn has_heavy_weights(inputs: &MonitorInputs<'_>, cloud: &Cloud) -> bool {
    let has_scales = inputs.target.scope.coordinates.iter().any(|own| own.role == Role::Scale);
    has_scales && cloud.heaviest() > inputs.options().heaviest_weight
}
