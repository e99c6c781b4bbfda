//! How hard the engine works, and when an experiment is over.

use serde::{Deserialize, Serialize};

use crate::backends::Backend;
use crate::choice::choices;
use crate::error::{Error, Result};
use crate::options::{Evaluations, Options};

choices! {
    /// A bundle of settings.
    Preset {
        /// About a third of the default's time, for large studies.
        Fast,
        /// The best balance that we have measured.
        Default,
        /// About five times the default's time, for a posterior that is in doubt.
        Thorough,
        /// The method and settings of Iollo et al. (2024).
        Paper,
    }

    /// How particles move between tempering stages.
    Kernel {
        /// Proposals from a mixture fitted to the particles, joined by Hamiltonian and Gauss-Newton
        /// moves where those mix faster.
        Mixture,
        /// A Gaussian random walk with the particles' covariance.
        RandomWalk,
        /// Differential evolution, which jumps between modes.
        Population,
        /// Langevin proposals, on the model's gradient.
        Mala,
        /// Hamiltonian Monte Carlo, with the particles' covariance as its metric.
        Hmc,
    }

    /// How weighted particles become equally weighted ones.
    Resampling {
        /// Independent draws.
        Multinomial,
        /// One draw in each equal slice of the weight.
        Stratified,
        /// Evenly spaced draws.
        Systematic,
    }

    /// What designs are for.
    Criterion {
        /// The most information about the targets, or else about all parameters.
        Information,
        /// The least sum of their posterior variances.
        Variance,
        /// The least expected loss of the model's decision.
        Decision,
    }

    /// How the next design is searched for.
    Optimizer {
        /// `exhaustive` for a small finite space, `evolution` for a likelihood without gradients,
        /// and otherwise `adam`.
        Auto,
        /// `evolution`, then stochastic gradient ascent on the continuous fields.
        Adam,
        /// Screens candidates, then variations of the best. Needs no gradient.
        Evolution,
        /// Scores every design of a finite space.
        Exhaustive,
        /// Bayesian optimisation with a Gaussian process. Needs no gradient.
        Bayes,
    }
}

pub(crate) const MIN_PARTICLES: usize = 16;
/// The most designs that are weighed together.
pub(crate) const MAX_BATCH: usize = 384;

/// The engine's settings. Start from [`Settings::preset`] or `default()`, and change fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The same rows, constants, settings and seed give the same answers, on any number of threads.
    pub seed: u64,
    /// What evaluates the model.
    pub backend: Backend,
    /// The probability within the intervals of summaries and predictions.
    pub level: f64,
    /// Neither read nor write saved posteriors. Answers are the same either way.
    #[serde(skip)]
    pub no_cache: bool,

    /// Particles in the posterior.
    pub particles: usize,
    /// Each tempering stage lowers the effective sample size to this share of the particles.
    pub ess: f64,
    /// Without tempering each row is one stage, whatever that does to the weights.
    pub tempering: bool,
    /// Resample and move before every row, instead of only when the weights call for it.
    pub move_every_row: bool,
    /// The resampling scheme.
    pub resampling: Resampling,
    /// The Metropolis kernel.
    pub kernel: Kernel,
    /// Tune step sizes, choose among the kernel's moves, and enumerate a small discrete posterior exactly.
    pub adaptive: bool,
    /// The fewest moves in a stage.
    pub moves: usize,
    /// The most moves in a stage.
    pub max_moves: usize,
    /// Moves go on until no coordinate keeps more than this correlation with its starting value.
    pub correlation: f64,
    /// The starting points of the search for missed modes that follows a very informative row.
    /// After the third row there are fewer, in proportion to the rows.
    /// With 0, a posterior that fails its check gets a warning, but the sampler never restarts.
    pub scouts: usize,

    /// What designs are for. `None` is the decision if the model has one, and otherwise information.
    pub criterion: Option<Criterion>,
    /// The design search.
    pub optimizer: Optimizer,
    /// Judge designs by the PCE bound alone, and never by quadrature or the Laplace approximation.
    pub pce_only: bool,
    /// Designs screened in the first round. Later rounds have a quarter as many. With 1, Adam starts from a random design.
    pub candidates: usize,
    /// Rounds of variations on the best candidates.
    pub rounds: usize,
    /// How many of the best candidates Adam refines.
    pub starts: usize,
    /// Adam steps from each start.
    pub steps: usize,
    /// Adam's step as a share of each field's range. `None` fits it to the posterior's scale.
    pub learning_rate: Option<f64>,
    /// Simulated observations in each estimate of the bound or its gradient.
    pub minibatch: usize,
    /// Contrastive draws in each such estimate: the L of the PCE bound.
    pub pce_contrastive: usize,
    /// L doubles, up to this, while the bound is near its ceiling ln(L + 1).
    pub max_pce_contrastive: usize,
    /// Maximise information, even though the model has a `cost`.
    pub ignore_cost: bool,
    /// How many designs are planned ahead, of which the first is suggested. With 1, designs are greedy.
    pub horizon: usize,
    /// About this share of the suggestions go where a wrong model would show most.
    pub guard: f64,

    /// When the experiment is over.
    pub stop: Stopping,

    #[serde(skip)]
    pub(crate) options: Options,
}

/// Rules for ending an experiment. It is over when any one holds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stopping {
    /// This many experiments have been run.
    pub experiments: Option<usize>,
    /// No design fits what is left of this total cost. Until then, only designs that fit are suggested.
    pub budget: Option<f64>,
    /// Each named parameter's posterior sd is at most its number. The name `*` stands for every
    /// target, or for every parameter of a model without targets.
    pub sd: Vec<(String, f64)>,
    /// The best design promises fewer nats than this, per unit of cost.
    pub eig: Option<f64>,
    /// Knowing the parameters exactly would save the decision at most this much loss.
    pub regret: Option<f64>,
    /// Each named `bool` has at least its probability of being true, or of being false.
    pub chance: Vec<(String, f64)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            backend: Backend::Simd,
            level: 0.95,
            no_cache: false,
            particles: 2048,
            ess: 0.5,
            tempering: true,
            move_every_row: false,
            resampling: Resampling::Systematic,
            kernel: Kernel::Mixture,
            adaptive: true,
            moves: 2,
            max_moves: 200,
            correlation: 0.25,
            scouts: 512,
            criterion: None,
            optimizer: Optimizer::Auto,
            pce_only: false,
            candidates: 512,
            rounds: 1,
            starts: 3,
            steps: 30,
            learning_rate: None,
            minibatch: 64,
            pce_contrastive: 32,
            max_pce_contrastive: 512,
            ignore_cost: false,
            horizon: 1,
            guard: 0.0,
            stop: Stopping::default(),
            options: Options::default(),
        }
    }
}

impl Settings {
    /// The settings that a preset bundles.
    pub fn preset(preset: Preset) -> Self {
        let default = Self::default();
        match preset {
            Preset::Default => default,
            Preset::Fast => Self {
                particles: 1024,
                correlation: 0.45,
                scouts: 128,
                candidates: 72,
                starts: 1,
                steps: 20,
                max_pce_contrastive: 128,
                ..default
            },
            Preset::Thorough => Self {
                particles: 8192,
                correlation: 0.1,
                max_moves: 400,
                scouts: 4096,
                candidates: 1536,
                rounds: 2,
                starts: 4,
                steps: 150,
                minibatch: 128,
                pce_contrastive: 128,
                max_pce_contrastive: 4096,
                ..default
            },
            Preset::Paper => Self {
                // N (L + 1), with N = 100 and L = 200.
                particles: 20_100,
                ess: 0.9,
                move_every_row: true,
                resampling: Resampling::Stratified,
                kernel: Kernel::RandomWalk,
                adaptive: false,
                moves: 5,
                max_moves: 5,
                scouts: 0,
                pce_only: true,
                candidates: 1,
                rounds: 0,
                starts: 1,
                steps: 5000,
                learning_rate: Some(0.00125),
                minibatch: 100,
                pce_contrastive: 200,
                max_pce_contrastive: 200,
                ..default
            },
        }
    }

    /// These settings, but with the defaults for all that has no part in a posterior.
    pub(crate) fn of_posterior(&self) -> Self {
        let Self {
            seed,
            backend,
            particles,
            ess,
            tempering,
            move_every_row,
            resampling,
            kernel,
            ..
        } = *self;
        let Self { adaptive, moves, max_moves, correlation, scouts, ref options, .. } = *self;
        Self {
            seed,
            backend,
            particles,
            ess,
            tempering,
            move_every_row,
            resampling,
            kernel,
            adaptive,
            moves,
            max_moves,
            correlation,
            scouts,
            options: options.clone(),
            ..Self::default()
        }
    }

    /// These settings, with the options that suit a model with such `evaluations`.
    pub(crate) fn sparing(mut self, evaluations: Evaluations) -> Self {
        self.options.spare(evaluations, self.correlation);
        self
    }

    /// These settings, with the sampler's effort cut to suit solves that take so much `work`.
    pub(crate) fn affordable(&self, work: f64) -> Self {
        /// A stage may always make this many moves.
        const LEAST_MOVES: usize = 5;
        let share = (self.options.monitor.affordable_solve / work).min(1.0);
        let cut = |count: usize| (share * count as f64).ceil() as usize;
        let max_moves = cut(self.max_moves).max(LEAST_MOVES).min(self.max_moves);
        Self { max_moves, scouts: cut(self.scouts), ..self.clone() }
    }

    /// Whether a restart may replace the particles. The paper's methods have no such step.
    pub(crate) fn restarts(&self) -> bool {
        self.scouts > 0 && self.tempering
    }

    pub(crate) fn check(&self) -> Result<()> {
        let counts = [
            ("particles", self.particles, MIN_PARTICLES, 10_000_000),
            ("moves", self.moves, 0, 10_000),
            ("max-moves", self.max_moves, 0, 10_000),
            ("scouts", self.scouts, 0, 100_000),
            ("candidates", self.candidates, 1, 100_000),
            ("rounds", self.rounds, 0, 1000),
            ("starts", self.starts, 1, 1000),
            ("steps", self.steps, 0, 1_000_000),
            ("horizon", self.horizon, 1, MAX_BATCH),
            ("minibatch", self.minibatch, 8, 10_000),
            ("pce-contrastive", self.pce_contrastive, 1, 100_000),
            ("max-pce-contrastive", self.max_pce_contrastive, 1, 100_000),
        ];
        counts
            .into_iter()
            .try_for_each(|(name, value, low, high)| within(name, value, low, high))?;
        check_level(self.level)?;
        check_guard(self.guard)?;
        within("ess", self.ess, 0.01, 0.99)?;
        within("correlation", self.correlation, 0.01, 1.0)?;
        let stop = &self.stop;
        let sds = stop.sd.iter().map(|(_, sd)| ("stop-sd", Some(*sd)));
        for (name, value) in [
            ("learning-rate", self.learning_rate),
            ("budget", stop.budget),
            ("stop-eig", stop.eig),
            ("stop-regret", stop.regret),
        ]
        .into_iter()
        .chain(sds)
        {
            if let Some(value) = value.filter(|value| !(value.is_finite() && *value > 0.0)) {
                return Err(Error::Setting(format!(
                    "`{name}` must be a finite number above 0, not {value}"
                )));
            }
        }
        if let Some((name, chance)) =
            stop.chance.iter().find(|(_, own)| !(0.5 < *own && *own < 1.0))
        {
            return Err(Error::Setting(format!(
                "`stop-chance` must be above 0.5 and below 1, as in {name}=0.95, not {chance}"
            )));
        }
        crate::backends::check(self.backend).map_err(Error::Setting)
    }
}

pub(crate) fn check_level(level: f64) -> Result<()> {
    within("level", level, 0.01, 0.999)
}

pub(crate) fn check_guard(share: f64) -> Result<()> {
    within("guard", share, 0.0, 1.0)
}

/// Refuses a value outside its limits, by name.
pub(crate) fn within<T: PartialOrd + std::fmt::Display>(
    name: &str,
    value: T,
    low: T,
    high: T,
) -> Result<()> {
    if low <= value && value <= high {
        return Ok(());
    }
    Err(Error::Setting(format!("`{name}` must be between {low} and {high}, not {value}")))
}
