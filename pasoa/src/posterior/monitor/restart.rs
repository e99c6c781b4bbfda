//! Replaces particles that have failed their check, and decides whether the result can be trusted.
//!
//! Evidence is lost far more easily than it is made up, so of two estimates the higher is kept.
//!
//! A guide is partly fitted to the particles. If they did not mix, they may stand for countless
//! modes that none of them is in, and bridges from such a guide would agree on the same few. So
//! after any trouble it takes a *witness*: a bridge from a guide that has never seen the particles.

use super::comparison::{Tolerance, vouch};
use super::inputs::Subject;
use super::tempered_restart::{Bridged, bridge, probe};
use crate::posterior::approximation::fitting::{Reach, Survey};
use crate::posterior::approximation::proposal::Guide;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Trouble;

pub(crate) struct Mend<'m, 'a> {
    subject: &'m Subject<'m>,
    survey: &'m Survey<'a>,
    /// The best estimate so far, and what went wrong in making it.
    cloud: &'m mut Cloud,
    pub(crate) trouble: Option<Trouble>,
    /// The latest estimate that disagreed with it and was not kept.
    rival: Option<Bridged>,
    pub(super) is_replaced: bool,
    pub(super) is_confirmed: bool,
    /// Whether it takes a witness to confirm it.
    pub(super) is_wary: bool,
}

/// Particles that did not mix are still a fair sample, if a noisy one.
fn is_sound(trouble: Option<Trouble>) -> bool {
    matches!(trouble, None | Some(Trouble::Stuck))
}

impl<'m, 'a> Mend<'m, 'a> {
    pub(crate) fn new(
        subject: &'m Subject<'m>,
        survey: &'m Survey<'a>,
        cloud: &'m mut Cloud,
        is_wary: bool,
    ) -> Self {
        let trouble = subject.trouble;
        let is_wary = is_wary || trouble.is_some();
        Self {
            subject,
            survey,
            cloud,
            trouble,
            rival: None,
            is_replaced: false,
            is_confirmed: false,
            is_wary,
        }
    }

    /// Starts from a guide and its probes. Returns the latest probes.
    pub(crate) fn run(
        &mut self,
        (mut guide, mut probes): (Guide<'a>, Cloud),
        attempts: usize,
    ) -> Cloud {
        let subject = self.subject;
        for attempt in 0..attempts {
            let seed = subject.seed.named("bridges").at(attempt);
            let Some(bridged) = bridge(subject, &guide, seed) else { break };
            self.is_wary |= bridged.trouble.is_some();
            let is_kept = self.weigh(bridged);
            if self.is_confirmed || self.is_hopeless() {
                break;
            }
            (guide, _) = self.survey.guide(self.cloud, Reach::Scouts, seed.named("guide"));
            probes = probe(subject, &guide, seed.named("probes"));
            self.is_confirmed = is_kept && vouch(&probes, self.cloud, subject.target.scope);
            if self.is_confirmed || (self.is_wary && !is_kept) {
                break;
            }
        }
        if self.is_wary || !self.is_confirmed {
            self.call_witnesses(attempts);
        }
        probes
    }

    fn call_witnesses(&mut self, attempts: usize) {
        self.is_confirmed = false;
        self.is_wary = true;
        for attempt in 0..attempts {
            if self.is_confirmed || self.is_hopeless() {
                break;
            }
            let seed = self.subject.seed.named("witnesses").at(attempt);
            let guide = self.survey.blind_guide(seed.named("guide"));
            let Some(witness) = bridge(self.subject, &guide, seed) else { continue };
            let is_clean = witness.trouble.is_none();
            // Two clean bridges that agree outweigh one higher estimate.
            let clean_rival = self.rival.take().filter(|rival| is_clean && rival.trouble.is_none());
            if let Some(rival) =
                clean_rival.filter(|rival| self.agree(&witness.cloud, &rival.cloud))
            {
                self.adopt(rival);
            }
            self.weigh(witness);
            self.is_wary = !(self.is_confirmed && is_clean);
        }
    }

    fn is_hopeless(&self) -> bool {
        self.trouble == Some(Trouble::Swamped) || (self.subject.is_futile)(&self.cloud.particles)
    }

    fn agree(&self, one: &Cloud, other: &Cloud) -> bool {
        Tolerance::AGREEMENT.holds(one, other, self.subject.target.scope)
    }

    /// Notes whether a bridge confirms the best estimate, and keeps it if it is better. Returns whether it was kept.
    fn weigh(&mut self, bridged: Bridged) -> bool {
        let are_sound = is_sound(self.trouble) && is_sound(bridged.trouble);
        self.is_confirmed = are_sound && self.agree(&bridged.cloud, self.cloud);
        let is_healthier = bridged.trouble.is_none() || !is_sound(self.trouble);
        let is_better = Tolerance::AGREEMENT.finds_more(&bridged.cloud, self.cloud)
            || (is_healthier && !Tolerance::AGREEMENT.finds_less(&bridged.cloud, self.cloud));
        match is_better {
            true => self.adopt(bridged),
            false => self.rival = Some(bridged),
        }
        is_better
    }

    fn adopt(&mut self, bridged: Bridged) {
        *self.cloud = bridged.cloud;
        self.trouble = bridged.trouble;
        self.is_replaced = true;
    }
}
