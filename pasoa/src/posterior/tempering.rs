//! Takes λ from 0 to 1 in stages. Each step solves ESS(w · likelihood^step) = goal, with the very
//! function that then reweights.

use super::cloud::Cloud;
use super::diagnostics::{Stage, Trouble};
use super::moves::Mover;
use super::particles::Particles;
use super::target::{Faults, Target};
use crate::rng::Seed;
use crate::settings::Settings;

/// Hears how far λ has got, at every stage.
pub(crate) type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// What bounds the time of one tempering.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// After this many stages the rest is taken in one step.
    pub(super) stages: usize,
    /// After this many stages' worth of `max_moves`, each stage gets only a few.
    full_stages: usize,
}

impl Patience {
    /// Where nothing could mend a row that is cut short.
    pub(super) const LONG: Self = Self { stages: 400, full_stages: 10 };
    /// A bridge gets to a far place sooner than more stages would.
    pub(super) const USUAL: Self = Self { stages: 100, full_stages: 3 };
    /// For a likelihood that is known to be wrong.
    pub(super) const SHORT: Self = Self { stages: 12, full_stages: 0 };
}

const HURRIED_MOVES: usize = 5;

pub(super) struct Tempering<'a> {
    pub(super) settings: &'a Settings,
    pub(super) patience: Patience,
    pub(super) mover: &'a mut Mover,
    pub(super) faults: &'a mut Faults,
    pub(super) progress: Progress<'a>,
    pub(super) seed: Seed,
}

impl Tempering<'_> {
    /// Returns the stages, and what went wrong in them. With `move_first`, the first stage moves too.
    pub(super) fn run(
        &mut self,
        cloud: &mut Cloud,
        mut target: Target<'_>,
        move_first: bool,
    ) -> (Vec<Stage>, Option<Trouble>) {
        let count = cloud.particles.len() as f64;
        let before = cloud.log_evidence;
        let mut stages: Vec<Stage> = Vec::new();
        while target.power < 1.0 {
            (self.progress)(target.power);
            let mut stage = Stage::default();
            if move_first || !stages.is_empty() {
                stage = self.rejuvenate(cloud, &target, &stages);
            }
            let rest = 1.0 - target.power;
            let free = self.settings.tempering && stages.len() + 1 < self.patience.stages;
            let step =
                if free { step(&cloud.particles, rest, self.settings.ess * count) } else { rest };
            cloud.reweight(step);
            target.power = if step < rest { target.power + step } else { 1.0 };
            stages.push(Stage { power: target.power, ess: cloud.ess / count, ..stage });
        }
        let trouble = Trouble::find(
            &stages,
            cloud,
            cloud.log_evidence - before,
            self.patience,
            self.settings,
        );
        (stages, trouble)
    }

    /// Resamples and moves, after these `earlier` stages.
    pub(super) fn rejuvenate(
        &mut self,
        cloud: &mut Cloud,
        target: &Target<'_>,
        earlier: &[Stage],
    ) -> Stage {
        let settings = self.settings;
        let seed = self.seed.at(earlier.len());
        let spent: usize = earlier.iter().map(|stage| stage.moves).sum();
        let left = (self.patience.full_stages * settings.max_moves).saturating_sub(spent);
        let max_moves = left.max(HURRIED_MOVES).min(settings.max_moves);
        cloud.resample(settings.resampling, seed.named("resample"));
        let stage =
            self.mover.mix(&mut cloud.particles, target, (settings, max_moves), seed, self.faults);
        cloud.moved(stage.correlation);
        stage
    }
}

/// Small enough to change no finite weight, but it still removes impossible particles.
const LEAST: f64 = 1e-300;

/// The next rise in λ: all of `rest` if the effective sample size stays above `goal`.
fn step(particles: &Particles, rest: f64, goal: f64) -> f64 {
    let excess = |step: f64| particles.weights(step).ess() / goal - 1.0;
    let mut high = (rest.ln(), excess(rest));
    if high.1 >= 0.0 {
        return rest;
    }
    // The step may be any number of decades below, so the bracket widens geometrically.
    let (mut low, mut reach) = (high, 1.5);
    while low.1 < 0.0 {
        if low.0 <= LEAST.ln() {
            return LEAST;
        }
        let ln_step = (low.0 - reach).max(LEAST.ln());
        (high, low, reach) = (low, (ln_step, excess(ln_step.exp())), 2.0 * reach);
    }
    for _ in 0..60 {
        // False position, kept off the ends so that the bracket always shrinks.
        let ln_step = low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1)).clamp(0.1, 0.9);
        let point = (ln_step, excess(ln_step.exp()));
        if point.1.abs() < 1e-3 {
            return ln_step.exp();
        }
        *(if point.1 > 0.0 { &mut low } else { &mut high }) = point;
    }
    low.0.exp()
}
