//! Metropolis steps that tune their step sizes and go on until the particles have mixed.

use serde::{Deserialize, Serialize};

use super::kernel_choice::KernelChoice;
use super::kernel_set::KernelSet;
use super::metropolis::MetropolisStep;
use super::mixing::{Start, has_clump};
use super::ordering::Ordering;
use super::step_sizes::Steps;
use crate::model::{Scope, Split};
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::smc::diagnostics::Stage;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{Faults, Target};
use crate::rng::Seed;
use crate::settings::{Kernel, Settings};

/// What moves carry from stage to stage.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rejuvenator {
    ordering: Ordering,
    steps: Steps,
    kernel_choice: KernelChoice,
}

impl Rejuvenator {
    /// `widths` are the prior's.
    pub(crate) fn new(scope: &Scope, widths: &[f64], hold_targets: bool) -> Self {
        let ordering = Ordering::new(scope, widths, hold_targets);
        Self { ordering, steps: Steps::default(), kernel_choice: KernelChoice::default() }
    }

    /// Carries on with other coordinates.
    pub(crate) fn rescope(&mut self, scope: &Scope, widths: &[f64]) {
        self.ordering = Ordering::new(scope, widths, self.holds_targets());
    }

    pub(crate) fn holds_targets(&self) -> bool {
        self.ordering.held > 0
    }

    /// Moves equally weighted particles, at most `max_moves` times, and says how it went.
    pub(crate) fn mix(
        &mut self,
        particles: &mut Particles,
        target: &Target<'_>,
        (settings, max_moves): (&Settings, usize),
        seed: Seed,
        faults: &mut Faults,
    ) -> Stage {
        let Self { ordering, steps, kernel_choice } = self;
        let (held, free) = ordering.order.split_at(ordering.held);
        if free.is_empty() {
            return Stage::default();
        }
        let target = &target.near(&particles.blocks, &mut seed.named("reach").rng());
        let options = &settings.options.moves;
        let chooses = settings.kernel == Kernel::Mixture && settings.adaptive;
        let expand = |split: Split| Some((split, Laplace::new(target, held, split)?));
        let splits = [Split::Smooth, Split::Linear].into_iter().filter(|_| chooses);
        let expansions: Vec<_> = splits.filter_map(expand).collect();
        let mut kernels = KernelSet::new(settings.kernel, ordering, target);
        if chooses {
            kernels.widen(target, &expansions, options);
        }
        let mut refits = 0;
        let mut populations = ordering.populations(particles, settings, refits);
        let start = Start::new(particles, target);
        let mut stage = Stage { correlation: 1.0, ..Stage::default() };
        kernel_choice.start_stage();
        let has_mixed = |particles: &Particles, stage: &Stage| {
            stage.correlation <= settings.correlation
                && !(chooses && has_clump(particles, free[0], options.most_copies))
        };
        let spared = if chooses { options.spared } else { 0 };
        let least_moves = settings.moves.saturating_sub(spared).max(settings.moves.min(1));
        while stage.moves < least_moves
            || (stage.moves < max_moves && !has_mixed(particles, &stage))
        {
            if stage.moves == options.first_refit << refits {
                refits += 1;
                populations =
                    ordering.populations(particles, settings, refits.min(options.most_doublings));
            }
            let costs = kernels.costs(steps);
            let chosen = kernel_choice.choose(&costs);
            let (family, _) = costs[chosen];
            let kernel = kernels.next(chosen);
            kernel.calibrate(&|| ordering.samples(particles, options, 0));
            let step = MetropolisStep {
                populations: &populations,
                target,
                kernel,
                step: steps.of(kernel),
            };
            let tally = step.run(particles, seed.at(stage.moves));
            if settings.adaptive {
                steps.tune(kernel, tally.tuning_rate());
            }
            *stage.kernels.entry(kernel.name().to_owned()).or_default() += 1;
            stage.moves += 1;
            let acceptance = tally.accepted as f64 / particles.len() as f64;
            stage.acceptance += (acceptance - stage.acceptance) / stage.moves as f64;
            faults.absorb(tally.faults);
            if !chooses && stage.moves < settings.moves {
                continue;
            }
            let autocorrelation = start.autocorrelation(particles, target, free);
            kernel_choice.record(family, stage.correlation, autocorrelation);
            stage.correlation = autocorrelation;
        }
        stage
    }
}
