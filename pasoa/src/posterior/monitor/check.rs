//! Checks the particles after every row, and mends them when they fail.
//!
//! A cloud can forget where it started, keep a high ESS, and still be in the wrong place. So it is
//! compared with *probes*: independent draws from a [`Guide`], weighted by posterior over guide.
//! Their evidence owes nothing to earlier rows, and mass that the particles have lost shows as
//! more of it. Probes are reweighted by each row, and drawn afresh whenever the particles move.

use super::comparison::{CONVINCING, Tolerance, vouch};
use super::inputs::Subject;
use super::restart::Mend;
use super::tempered_restart::probe;
use crate::distributions::Transform;
use crate::model::{Role, Source, Split};
use crate::posterior::approximation::fitting::{Reach, Survey};
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::approximation::proposal::Guide;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Trouble;
use crate::posterior::smc::target::Target;

/// Besides after moves, probes are drawn afresh when the rows have grown by this factor, or when the rows since
/// have left less than this share of their effective number, or of the particles'.
const PROBE_GROWTH: f64 = 1.25;
const WORN: f64 = 0.7;
/// Modes are searched for whenever the rows have grown by this factor, from this many on.
const SEARCH_GROWTH: f64 = 1.5;
const FIRST_SEARCH: usize = 4;
/// While they are too few to be convincing, a bridge is built whenever the rows have grown by this factor.
const BRIDGE_GROWTH: usize = 2;
/// A bridge is built when the log evidence's standard error passes this many times 1/√particles,
/// which is 0.12 for the default, and this many times what a bridge can be expected to attain.
const STALE_ERROR: f64 = 5.5;
const STALE_RATIO: f64 = 1.5;
/// Or when, in a model with scales, a particle has this many times the mean weight.
const TOP_HEAVY: f64 = 6.0;
/// The most bridges of each kind in one mend.
const ATTEMPTS: usize = 3;

/// Where nothing may be mended a false alarm becomes a warning, so it takes this much extra log
/// evidence: from a few probes, and from enough to be convincing.
const ALARMING_GAPS: [f64; 2] = [1.5, 0.5];

#[derive(Clone, Default)]
pub(crate) struct Review {
    probes: Option<Cloud>,
    /// The effective numbers of probes and of particles, when the probes were drawn.
    fresh_ess: [f64; 2],
    /// The row counts at which the probes were drawn, and the last bridge was built.
    probed_at: usize,
    bridged_at: usize,
    /// The same for the last mode search.
    searched_at: usize,
    bridge_error: f64,
    /// Whether there has been trouble that no clean bridge has yet laid to rest.
    is_wary: bool,
    /// The row at which the standing doubt arose, and its reason.
    pub(crate) doubt: Option<(usize, Trouble)>,
}

impl Subject<'_> {
    /// A likelihood with an unknown scale has no upper bound, so a few particles can come to stand
    /// for the whole neck of a funnel while the ESS is still high.
    fn is_top_heavy(&self, cloud: &Cloud) -> bool {
        let has_scales = self.target.scope.coordinates.iter().any(|own| own.role == Role::Scale);
        has_scales && cloud.heaviest() > TOP_HEAVY
    }

    fn contradict(&self, probes: &Cloud, cloud: &Cloud) -> bool {
        match probes.ess >= CONVINCING {
            true => !Tolerance::ALARM.holds(probes, cloud, self.target.scope),
            false => Tolerance::ALARM.finds_more(probes, cloud),
        }
    }
}

impl Review {
    /// Forgets the probes, whose coordinates are no longer the particles'.
    pub(crate) fn rescope(&mut self) {
        self.probes = None;
    }

    /// Weights the probes by the target's newest row.
    pub(crate) fn take_in(&mut self, target: &Target<'_>) {
        if let Some(probes) = &mut self.probes {
            probes.particles.score_newest(target);
            probes.reweight(1.0);
        }
        self.probes.take_if(|probes| !probes.log_evidence.is_finite());
    }

    /// Leaves `cloud` checked, or mended, or in doubt.
    pub(crate) fn run(&mut self, subject: &Subject<'_>, cloud: &mut Cloud) {
        let is_worn = |probes: &Cloud| {
            probes.ess < WORN * self.fresh_ess[0] || cloud.ess < WORN * self.fresh_ess[1]
        };
        let is_due = subject.has_moved
            || subject.trouble.is_some()
            || subject.is_top_heavy(cloud)
            || subject.rows as f64 >= PROBE_GROWTH * self.probed_at as f64
            || self
                .probes
                .as_ref()
                .is_none_or(|probes| is_worn(probes) || Tolerance::ALARM.finds_more(probes, cloud));
        if !is_due {
            return;
        }
        // Probes that were carried along may hold a mode which a new survey would miss.
        let carried =
            self.probes.take().filter(|probes| Tolerance::ALARM.finds_more(probes, cloud));
        let expand = |split: Split| Laplace::new(&subject.target, &[], split);
        let expansions: Vec<Laplace<'_>> =
            [Split::Smooth, Split::Linear].into_iter().filter_map(expand).collect();
        let survey = Survey::new(subject, &expansions, carried.as_ref());
        let mut reach = Reach::Climbs;
        if subject.may_mend && (subject.wants_scouts || self.is_search_due(subject)) {
            reach = if subject.wants_scouts { Reach::Scouts } else { Reach::Routine };
            self.searched_at = subject.rows;
        }
        let (guide, has_news) = survey.guide(cloud, reach, subject.seed.named("guide"));
        let probes = probe(subject, &guide, subject.seed.named("probes"));
        if !subject.may_mend {
            self.judge(subject, &probes, cloud);
        } else if has_news || carried.is_some() || self.needs_bridge(subject, &probes, cloud) {
            return self.mend(subject, &survey, (guide, probes), cloud);
        }
        self.keep(subject, probes, cloud);
    }

    /// A mode can also grow slowly, through rows of which none is remarkable.
    fn is_search_due(&self, subject: &Subject<'_>) -> bool {
        let Target { model, scope, .. } = subject.target;
        // Shares are curved only in their coordinates, and as a rule enter the model linearly.
        let mut coordinates =
            scope.coordinates.iter().filter(|own| own.transform != Transform::Simplex);
        let is_nonlinear = coordinates.any(|own| own.role == Role::Nonlinear);
        let is_mixture = matches!(&model.source, Source::Traced(sites) if sites.is_mixture());
        let grown = subject.rows as f64 / self.searched_at.max(FIRST_SEARCH) as f64;
        (is_nonlinear || is_mixture) && grown >= SEARCH_GROWTH
    }

    fn keep(&mut self, subject: &Subject<'_>, mut probes: Cloud, cloud: &Cloud) {
        // Whatever excess they have now has been dealt with, and only a further rise is news.
        probes.log_evidence = probes.log_evidence.min(cloud.log_evidence);
        self.fresh_ess = [probes.ess, cloud.ess];
        self.probes = Some(probes).filter(|probes| probes.ess > 0.0);
        self.probed_at = subject.rows;
    }

    fn raise(&mut self, subject: &Subject<'_>, trouble: Trouble) {
        self.doubt.get_or_insert((subject.rows, trouble));
    }

    /// The verdict where the method allows no bridge.
    fn judge(&mut self, subject: &Subject<'_>, probes: &Cloud, cloud: &Cloud) {
        let gap = probes.log_evidence - cloud.log_evidence;
        let alarming = ALARMING_GAPS[usize::from(probes.ess >= CONVINCING)];
        match subject.trouble {
            Some(trouble) => self.raise(subject, trouble),
            None if gap > alarming => self.raise(subject, Trouble::Missed(gap)),
            None if vouch(probes, cloud, subject.target.scope) => self.doubt = None,
            None => {}
        }
    }

    fn needs_bridge(&self, subject: &Subject<'_>, probes: &Cloud, cloud: &Cloud) -> bool {
        let stale_error = STALE_ERROR / (cloud.particles.len() as f64).sqrt();
        // A bridge is at least as precise as its guide's probes.
        let attainable = self.bridge_error.min(probes.evidence_error());
        subject.trouble.is_some()
            || self.doubt.is_some()
            || self.is_wary
            || subject.is_top_heavy(cloud)
            || cloud.evidence_error() > stale_error.max(STALE_RATIO * attainable)
            || (probes.ess < CONVINCING && subject.rows >= BRIDGE_GROWTH * self.bridged_at)
            || subject.contradict(probes, cloud)
    }

    fn mend<'a>(
        &mut self,
        subject: &Subject<'_>,
        survey: &Survey<'a>,
        first: (Guide<'a>, Cloud),
        cloud: &mut Cloud,
    ) {
        let mut mend = Mend::new(subject, survey, cloud, self.is_wary);
        // A doubt that has outlasted the full effort gets less of it.
        let attempts = if self.doubt.is_some() { 1 } else { ATTEMPTS };
        let probes = mend.run(first, attempts);
        let Mend { is_confirmed, is_wary, trouble, is_replaced, .. } = mend;
        if is_replaced {
            self.bridge_error = cloud.evidence_error();
        }
        self.bridged_at = subject.rows;
        self.is_wary = is_wary;
        self.keep(subject, probes, cloud);
        match is_confirmed {
            true => self.doubt = None,
            false => self.raise(subject, trouble.unwrap_or(Trouble::Unsettled)),
        }
    }
}
