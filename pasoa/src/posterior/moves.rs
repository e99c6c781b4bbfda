//! Metropolis sweeps that tune their step sizes and go on until the particles have mixed.

use rayon::prelude::*;

use super::diagnostics::Stage;
use super::hamiltonian;
use super::kernels::Move;
use super::laplace::Laplace;
use super::mixing::Start;
use super::mixture::Mixture;
use super::newton::Newton;
use super::particles::{BLOCK, Particles, thinned};
use super::schedule::{Family, Schedule};
use super::shape::Shape;
use super::sweep::Sweep;
use super::target::{Faults, Target};
use crate::backends::Columns;
use crate::model::{Role, Scope, Split};
use crate::rng::Seed;
use crate::settings::{Kernel, Settings};

/// Sweeps that spread copies of one particle over the nuisance parameters, and their first step.
const CONDITIONAL_SWEEPS: usize = 18;
const CONDITIONAL_STEP: f64 = 3.0;
/// A stage's first mixture is fitted to this many particles, with a component for each so many.
const FIT_POINTS: usize = 1024;
const POINTS_PER_PIECE: usize = 160;
/// A larger one is fitted after this many sweeps, and again each time that the count doubles.
const FIRST_REFIT: usize = 10;
const MAX_EFFORT: u32 = 2;

const MOVES: usize = Move::LinearNewton as usize + 1;

/// The step size of each [`Move`].
#[derive(Clone)]
struct Steps([f64; MOVES]);

impl Steps {
    fn new() -> Self {
        let mut steps = [1.0; MOVES];
        steps[Move::Hamiltonian as usize] = 0.4;
        // Far enough that the anchors hardly hold.
        steps[Move::Newton as usize] = 8.0;
        steps[Move::LinearNewton as usize] = 8.0;
        Self(steps)
    }

    fn tune(&mut self, kind: Move, acceptance: f64) {
        const SOFTENING: f64 = 0.05;
        // The acceptance to aim for, the largest step, and how sharply acceptance falls with the step.
        let (goal, largest, sharpness) = match kind {
            // Higher than is usual, so that two sweeps leave few particles where they were.
            Move::Hamiltonian => (0.82, 1.6, 2.0),
            Move::Newton | Move::LinearNewton => (0.5, 200.0, 1.0),
            Move::Langevin => (0.55, 10.0, 1.0),
            Move::Local => (0.4, 10.0, 1.0),
            _ => (0.25, 10.0, 1.0),
        };
        let change = ((acceptance + SOFTENING) / (goal + SOFTENING)).powf(1.0 / sharpness);
        let step = &mut self.0[kind as usize];
        *step = (*step * change.min(2.0)).clamp(1e-6, largest);
    }
}

/// The order in which proposals see the coordinates.
#[derive(Clone)]
struct Layout {
    /// The targets' coordinates, then the others, and the prior's width along each.
    order: Vec<usize>,
    widths: Vec<f64>,
    targets: usize,
    /// How many of `order` stay fixed.
    held: usize,
}

/// What moves carry from stage to stage.
#[derive(Clone)]
pub(super) struct Mover {
    layout: Layout,
    steps: Steps,
    schedule: Schedule,
}

impl Layout {
    fn new(scope: &Scope, widths: &[f64], hold_targets: bool) -> Self {
        let mut order: Vec<usize> = (0..scope.len()).collect();
        order.sort_by_key(|&column| !scope.coordinates[column].target);
        let targets = scope.coordinates.iter().filter(|coordinate| coordinate.target).count();
        Self {
            widths: order.iter().map(|&column| widths[column]).collect(),
            held: if hold_targets { targets } else { 0 },
            order,
            targets,
        }
    }

    /// The moves that a kernel cycles through.
    fn cycle(&self, kernel: Kernel, scope: &Scope) -> Vec<Move> {
        let mut cycle = match kernel {
            Kernel::Mixture if self.held > 0 => vec![Move::Local, Move::Local, Move::Difference],
            Kernel::Mixture => vec![
                Move::Independent,
                Move::Independent,
                Move::Local,
                Move::Independent,
                Move::Difference,
            ],
            Kernel::RandomWalk => vec![Move::Walk],
            Kernel::Population => vec![Move::Difference],
            Kernel::Mala => vec![Move::Langevin],
            Kernel::Hmc => vec![Move::Hamiltonian],
        };
        let free = &self.order[self.held..];
        if free.iter().any(|&column| scope.coordinates[column].role == Role::Discrete) {
            cycle.insert(1, Move::Discrete);
        }
        cycle
    }

    /// `effort` doubles the mixture's size, for a population that a smaller one did not mix.
    fn shape(&self, sample: &Columns, kernel: Kernel, effort: u32) -> Shape<'_> {
        let points = sample.columns(&self.order);
        let pieces = if kernel == Kernel::Mixture {
            (sample.len() / POINTS_PER_PIECE).clamp(2, 8) << effort
        } else {
            1
        };
        let mixture = Mixture::fit(&points, &self.widths, pieces, 2 << effort);
        let Self { order, widths, held, .. } = self;
        Shape { order, held: *held, scales: widths, points, mixture, newton: None }
    }

    /// A sample for the even blocks and one for the odd, each from the others. A proposal that is
    /// fitted to the very particles it moves thins out the tails, and biases the evidence.
    fn samples(&self, particles: &Particles, effort: u32) -> Vec<Columns> {
        let folds = if particles.len() < 2 * BLOCK { 1 } else { 2 };
        let most = FIT_POINTS.max(8 * self.order.len().pow(2)) << effort;
        let others = |fold: usize| particles.blocks.iter().skip(folds - 1 - fold).step_by(folds);
        (0..folds).map(|fold| thinned(others(fold), most)).collect()
    }

    fn shapes(&self, particles: &Particles, kernel: Kernel, effort: u32) -> Vec<Shape<'_>> {
        let samples = self.samples(particles, effort);
        samples.par_iter().map(|sample| self.shape(sample, kernel, effort)).collect()
    }
}

impl Mover {
    /// `widths` are the prior's.
    pub(super) fn new(scope: &Scope, widths: &[f64], hold_targets: bool) -> Self {
        let layout = Layout::new(scope, widths, hold_targets);
        Self { layout, steps: Steps::new(), schedule: Schedule::default() }
    }

    /// Carries on with other coordinates.
    pub(super) fn rescope(&mut self, scope: &Scope, widths: &[f64]) {
        self.layout = Layout::new(scope, widths, self.holds_targets());
    }

    pub(super) fn holds_targets(&self) -> bool {
        self.layout.held > 0
    }

    /// The first target's coordinate.
    pub(super) fn first_target(&self) -> usize {
        self.layout.order[0]
    }

    /// Moves `copies` a fixed number of times with the targets held, by proposals learnt from `population`.
    pub(super) fn spread_nuisance(
        &self,
        copies: &mut Particles,
        population: &Particles,
        target: &Target<'_>,
        seed: Seed,
    ) {
        let layout = Layout { held: self.layout.targets, ..self.layout.clone() };
        if layout.held == layout.order.len() {
            return;
        }
        let shapes = [layout.shape(&population.thinned(FIT_POINTS), Kernel::Mixture, 0)];
        let cycle = layout.cycle(Kernel::Mixture, target.scope);
        let mut steps = Steps([CONDITIONAL_STEP; MOVES]);
        for (index, &kind) in cycle.iter().cycle().take(CONDITIONAL_SWEEPS).enumerate() {
            let sweep = Sweep { shapes: &shapes, target, kind, step: steps.0[kind as usize] };
            steps.tune(kind, sweep.run(copies, seed.at(index)).tuning_rate());
        }
    }

    /// Moves equally weighted particles, at most `max_moves` times, and says how it went.
    pub(super) fn mix(
        &mut self,
        particles: &mut Particles,
        target: &Target<'_>,
        (settings, max_moves): (&Settings, usize),
        seed: Seed,
        faults: &mut Faults,
    ) -> Stage {
        let Self { layout, steps, schedule } = self;
        let (held, free) = layout.order.split_at(layout.held);
        if free.is_empty() {
            return Stage::default();
        }
        let chooses = settings.kernel == Kernel::Mixture && settings.is_adaptive();
        let expansions: Vec<(Family, Laplace<'_>)> =
            [(Family::Newton, Split::Smooth), (Family::LinearNewton, Split::Linear)]
                .into_iter()
                .filter(|_| chooses)
                .filter_map(|(family, split)| Some((family, Laplace::new(target, held, split)?)))
                .collect();
        let costs = Costs::new(target, chooses, &expansions);
        let cycle = layout.cycle(settings.kernel, target.scope);
        let mut start = Start::new(particles, target);
        let mut shapes = layout.shapes(particles, settings.kernel, 0);
        let mut effort = 0;
        let mut refit_at = FIRST_REFIT;
        let mut turns = 0;
        let mut stage = Stage { correlation: 1.0, ..Stage::default() };
        schedule.start_stage();
        while stage.moves < settings.moves
            || (stage.moves < max_moves && stage.correlation > settings.correlation)
        {
            if stage.moves == refit_at {
                effort = MAX_EFFORT.min(effort + 1);
                refit_at *= 2;
                shapes = layout.shapes(particles, settings.kernel, effort);
            }
            let family = schedule.choose(&costs.of_sweeps(steps));
            let kind = match family {
                Family::Cycle => cycle[turns % cycle.len()],
                Family::Hamiltonian => Move::Hamiltonian,
                Family::Newton => Move::Newton,
                Family::LinearNewton => Move::LinearNewton,
            };
            turns += usize::from(family == Family::Cycle);
            if let Some((_, laplace)) = expansions.iter().find(|(own, _)| *own == family) {
                for (shape, sample) in shapes.iter_mut().zip(layout.samples(particles, 0)) {
                    shape.newton = Some(Newton::new(laplace, &sample));
                }
            }
            let sweep = Sweep { shapes: &shapes, target, kind, step: steps.0[kind as usize] };
            let tally = sweep.run(particles, seed.at(stage.moves));
            if settings.is_adaptive() {
                steps.tune(kind, tally.tuning_rate());
            }
            stage.moves += 1;
            let acceptance = tally.accepted as f64 / particles.len() as f64;
            stage.acceptance += (acceptance - stage.acceptance) / stage.moves as f64;
            faults.absorb(tally.faults);
            if !chooses && stage.moves < settings.moves {
                continue;
            }
            let memory = start.memory(particles, target, free);
            schedule.record(family, stage.correlation, memory.correlation);
            stage.correlation = memory.correlation;
            // A cloud that is still on its way can forget its start without having arrived.
            if memory.has_drifted
                && memory.correlation <= settings.correlation
                && stage.moves < max_moves
            {
                start = Start::new(particles, target);
                stage.correlation = 1.0;
            }
        }
        stage
    }
}

/// About how many operations a particle's move takes.
struct Costs {
    cycle: f64,
    leap: Option<f64>,
    newtons: Vec<(Family, f64)>,
}

impl Costs {
    /// Unless the kernel `chooses`, only its own cycle is on offer.
    fn new(target: &Target<'_>, chooses: bool, expansions: &[(Family, Laplace<'_>)]) -> Self {
        // Fitted to profiles of models with 2 to 100 parameters.
        const PER_COORDINATE: f64 = 200.0;
        const PER_PAIR: f64 = 4.0;
        const PER_GRADIENT: f64 = 4.0;
        let size = target.scope.len() as f64;
        let density = target.work() as f64;
        let overhead = PER_COORDINATE * size;
        let leap = PER_GRADIENT * density + size * size + 0.25 * overhead;
        let newton = |laplace: &Laplace<'_>| density + 3.0 * overhead + 2.0 * laplace.work() as f64;
        Self {
            cycle: density + overhead + PER_PAIR * size * size,
            leap: (chooses && target.model.has_gradients()).then_some(leap),
            newtons: expansions
                .iter()
                .map(|(family, laplace)| (*family, newton(laplace)))
                .collect(),
        }
    }

    fn of_sweeps(&self, steps: &Steps) -> Vec<(Family, f64)> {
        let gradients = hamiltonian::leaps(steps.0[Move::Hamiltonian as usize]) + 1;
        let mut costs = vec![(Family::Cycle, self.cycle)];
        costs.extend(self.leap.map(|leap| (Family::Hamiltonian, leap * gradients as f64)));
        costs.extend(&self.newtons);
        costs
    }
}
