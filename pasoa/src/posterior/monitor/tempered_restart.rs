//! Estimates of the posterior that start from a guide q, and owe nothing to the order of the rows.
//!
//! Probes are draws from q with the weights p / q. A bridge tempers such draws through
//! q^(1 - λ) p^λ, and so needs q only to cover the posterior p, and not to fit it.

use super::inputs::Subject;
use crate::posterior::approximation::proposal::Guide;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::diagnostics::Trouble;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{Faults, Target};
use crate::posterior::smc::tempering::{Patience, Tempering};
use crate::rng::Seed;

const PROBES: usize = 768;

pub(crate) struct Bridged {
    pub(crate) cloud: Cloud,
    pub(crate) trouble: Option<Trouble>,
}

fn draws(target: &Target<'_>, guide: &Guide<'_>, count: usize, seed: Seed) -> Cloud {
    Cloud::new(Particles::drawn(target, count, seed, |count, rng| guide.sample(count, rng)))
}

pub(super) fn probe(subject: &Subject<'_>, guide: &Guide<'_>, seed: Seed) -> Cloud {
    let mut probes = draws(&Target { origin: Some(guide), ..subject.target }, guide, PROBES, seed);
    probes.reweight(1.0);
    probes
}

/// `None` if the guide has missed the posterior's support.
pub(crate) fn bridge(subject: &Subject<'_>, guide: &Guide<'_>, seed: Seed) -> Option<Bridged> {
    let Subject { settings, progress, .. } = *subject;
    let target = Target { origin: Some(guide), ..subject.target };
    let mut cloud = draws(&target, guide, settings.particles, seed.named("origin"));
    if cloud.particles.weights(f64::MIN_POSITIVE).ess() == 0.0 {
        return None;
    }
    let mut tempering = Tempering {
        settings,
        patience: Patience::USUAL,
        mover: &mut subject.mover.clone(),
        faults: &mut Faults::default(),
        is_futile: subject.is_futile,
        progress,
        seed,
    };
    let (stages, trouble) = tempering.run(&mut cloud, target, false);
    // Last moves, on the posterior itself, also clear away the draws that have no weight.
    cloud.particles.retarget(&subject.target);
    let last = tempering.rejuvenate(&mut cloud, &subject.target, &stages);
    let trouble = trouble.or(last.is_stuck(settings).then_some(Trouble::Stuck));
    Some(Bridged { cloud, trouble })
}
