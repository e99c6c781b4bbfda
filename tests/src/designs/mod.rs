//! Design problems that are generated from a seed, each with a closed form or a quadrature for its
//! information. `bench designs` runs hundreds, and a test runs a few.

mod curves;
mod discrepancy;
mod linear;
mod logistic;
pub mod population;
mod rivals;

use std::time::Instant;

use pasoa::{Estimator, Experiment, ModelFile, Rng};

use crate::settings;

const BATCHES: [usize; 8] = [1, 1, 2, 3, 4, 8, 16, 32];
const NUISANCES: [usize; 6] = [0, 0, 0, 10, 50, 200];
/// A problem is drawn again unless its best design tells between so many nats.
const NATS: std::ops::Range<f64> = 0.01..50.0;
/// The simulated experiments behind a reference that is not a closed form.
const SAMPLES: usize = 2000;

/// The factors of one run.
type Design = Vec<f64>;

/// A model, and what is known of it without pasoa.
trait Problem {
    /// Its prior, design and likelihood.
    fn blocks(&self) -> String;

    /// A grid over its design space.
    fn grid(&self) -> Vec<Design>;

    /// The information with its standard error. Calls with as many `samples` share their draws.
    fn information(&self, designs: &[Design], samples: usize) -> (f64, f64);

    /// A cheap approximation of it, to search with.
    fn approximation(&self, designs: &[Design]) -> f64;
}

/// A kind of problem.
#[derive(Clone, Copy, Debug)]
pub enum Family {
    /// Polynomials in one to three real factors, and screens of up to seven with two levels.
    Linear,
    /// Counts of successes, along a logistic curve.
    Logistic,
    /// Curves that rise or fall with one parameter.
    Nonlinear,
    /// Curves that two or more values of that parameter share.
    Bimodal,
}

/// How pasoa did on one problem. Figures are in nats.
#[derive(Debug)]
pub struct Verdict {
    /// The model.
    pub blocks: String,
    /// How many designs were asked for.
    pub batch: usize,
    /// The reference for the suggested designs, and its standard error.
    pub exact: (f64, f64),
    /// The reference for the best designs that are known, which may be those.
    pub best: f64,
    /// What pasoa reported, and its standard error.
    pub reported: (f64, f64),
    /// Where that came from.
    pub estimator: Estimator,
    /// Whether it came with a warning.
    pub is_warned: bool,
    /// How long pasoa took.
    pub seconds: f64,
}

impl Verdict {
    /// Whether the designs are within 0.1 nat or 2% of the best.
    pub fn has_good_designs(&self) -> bool {
        self.best - self.exact.0 <= f64::max(0.1, 0.02 * self.best)
    }

    /// Whether the reported figure is within 0.1 nat or three of its standard errors.
    pub fn has_good_figure(&self) -> bool {
        (self.reported.0 - self.exact.0).abs() <= f64::max(0.1, 3.0 * self.reported.1)
    }
}

impl Family {
    /// Every one.
    pub const ALL: [Self; 4] = [Self::Linear, Self::Logistic, Self::Nonlinear, Self::Bimodal];

    /// Generates the problem of this `seed`, and judges the default preset on it.
    pub fn run(self, seed: u64) -> Verdict {
        let mut rng = Rng::new(seed * Self::ALL.len() as u64 + self as u64);
        let batch = pick(&mut rng, &BATCHES);
        let (problem, rival) = loop {
            let problem = self.generate(batch, &mut rng);
            let rival = rivals::best_information(&*problem, batch, &mut rng);
            if NATS.contains(&rival) {
                break (problem, rival);
            }
        };
        let blocks = problem.blocks();
        let model = ModelFile::parse(&format!("#[pasoa_model] fn generated() {{ {blocks} }}"))
            .expect("the model is valid");
        let experiment = Experiment::new(&model, settings(seed, |_| {})).expect("it starts");
        let start = Instant::now();
        let suggestion = experiment.ask_batch(batch, None).expect("designs are found");
        let seconds = start.elapsed().as_secs_f64();
        let exact = problem.information(&suggestion.design, SAMPLES);
        Verdict {
            blocks,
            batch,
            exact,
            best: rival.max(exact.0),
            reported: (suggestion.eig, suggestion.standard_error),
            estimator: suggestion.estimator,
            is_warned: !suggestion.warnings.is_empty(),
            seconds,
        }
    }

    fn generate(self, batch: usize, rng: &mut Rng) -> Box<dyn Problem> {
        let nuisances = pick(rng, &NUISANCES);
        let has_targets = pick(rng, &[false, true]);
        match self {
            Self::Linear => Box::new(linear::Linear::new(nuisances, has_targets, rng)),
            Self::Logistic => Box::new(logistic::Logistic::new(nuisances, has_targets, batch, rng)),
            Self::Nonlinear => {
                Box::new(curves::Curve::new(&curves::MONOTONE, nuisances, has_targets, rng))
            }
            Self::Bimodal => {
                Box::new(curves::Curve::new(&curves::FOLDED, nuisances, has_targets, rng))
            }
        }
    }
}

fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[below(rng, options.len())].clone()
}

fn below(rng: &mut Rng, count: usize) -> usize {
    ((rng.uniform() * count as f64) as usize).min(count - 1)
}

/// Evenly spread on a log scale.
fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.uniform())
}

/// So many even steps from `low` to `high`.
fn line(low: f64, high: f64, steps: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |step| low + (high - low) * step as f64 / steps as f64)
}

/// The middle of one of `count` equal slices of the standard normal.
fn normal_slice(index: usize, count: usize) -> f64 {
    use statrs::distribution::{ContinuousCDF, Normal};
    Normal::standard().inverse_cdf((index as f64 + 0.5) / count as f64)
}

/// The attribute that marks a parameter, if it `is_target`.
fn mark(is_target: bool) -> &'static str {
    if is_target { "#[target] " } else { "" }
}
