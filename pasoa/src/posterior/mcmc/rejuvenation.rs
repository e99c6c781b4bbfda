//! Metropolis steps that tune their step sizes and go on until the particles have mixed.

use super::costs::Costs;
use super::kernel_choice::KernelChoice;
use super::kernel_set::{KernelSet, approximations};
use super::metropolis::MetropolisStep;
use super::mixing::Start;
use super::ordering::Ordering;
use super::step_sizes::Steps;
use crate::model::Scope;
use crate::posterior::smc::diagnostics::Stage;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{Faults, Target};
use crate::rng::Seed;
use crate::settings::{Kernel, Settings};

/// What moves carry from stage to stage.
#[derive(Clone)]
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
        let chooses = settings.kernel == Kernel::Mixture && settings.adaptive;
        let approximations = if chooses { approximations(target, held) } else { Vec::new() };
        let costs = Costs::new(target, chooses, &approximations);
        let mut kernel_set =
            KernelSet::new(ordering, settings.kernel, target.scope, &approximations, particles);
        let mut start = Start::new(particles, target);
        let mut stage = Stage { correlation: 1.0, ..Stage::default() };
        kernel_choice.start_stage();
        while stage.moves < settings.moves
            || (stage.moves < max_moves && stage.correlation > settings.correlation)
        {
            let family = kernel_choice.choose(&costs.of_sweeps(steps));
            let kind = kernel_set.prepare(family, stage.moves, particles);
            let sweep = MetropolisStep {
                populations: &kernel_set.populations,
                target,
                kind,
                step: steps.of(kind),
            };
            let tally = sweep.run(particles, seed.at(stage.moves));
            if settings.adaptive {
                steps.tune(kind, tally.tuning_rate());
            }
            stage.moves += 1;
            let acceptance = tally.accepted as f64 / particles.len() as f64;
            stage.acceptance += (acceptance - stage.acceptance) / stage.moves as f64;
            faults.absorb(tally.faults);
            if !chooses && stage.moves < settings.moves {
                continue;
            }
            let autocorrelation = start.autocorrelation(particles, target, free);
            kernel_choice.record(family, stage.correlation, autocorrelation.correlation);
            stage.correlation = autocorrelation.correlation;
            // A cloud that is still on its way can forget its start without having arrived.
            if autocorrelation.has_drifted
                && autocorrelation.correlation <= settings.correlation
                && stage.moves < max_moves
            {
                start = Start::new(particles, target);
                stage.correlation = 1.0;
            }
        }
        stage
    }
}
