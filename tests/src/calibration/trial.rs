//! Runs one simulated experiment, and judges its posterior after every row.

use pasoa::{Experiment, Model, Record, Rng, Summary, Warning};

use super::quadrature::{Marginal, Quadrature};
use crate::settings;

/// A posterior is wrong if its log evidence is off by this, a mean by this many sds, or an sd by this share.
const EVIDENCE_LIMIT: f64 = 0.5;
const MEAN_LIMIT: f64 = 0.3;
const SD_LIMIT: f64 = 0.25;
/// Above this kurtosis, even 1,000 independent draws can miss an sd by that share. The quantiles
/// are judged whatever it is, with limits that match those above for a normal.
const HEAVY: f64 = 15.0;
const MEDIAN_LIMIT: f64 = 0.12;
const TAIL_LIMITS: std::ops::Range<f64> = 0.005..0.075;
/// The draws among which a truth is ranked.
const DRAWS: usize = 999;
/// A right posterior loses a heavy-tailed truth among those once in 1,000 times, but not among these.
const MANY_DRAWS: usize = 50_000;

#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub(super) seed: u64,
    pub(super) rows: usize,
    /// Whether pasoa chooses the designs.
    pub(super) chooses: bool,
    /// The first parameter's true value is this share of a draw from its prior.
    pub(super) noise_share: f64,
}

/// How one posterior fared.
#[derive(Debug, Default)]
pub struct Verdict {
    /// What is wrong with it.
    pub fault: Option<String>,
    /// Whether it came with a doubt.
    pub is_doubted: bool,
    /// Whether it came with any other warning.
    pub is_questioned: bool,
    /// Against a quadrature: the error of the log evidence over its reported standard error.
    pub evidence_score: Option<f64>,
    /// The same for the means of the parameters without heavy tails.
    pub mean_scores: Vec<f64>,
    /// Without a quadrature: the share of the draws below the truth, for each parameter.
    pub ranks: Vec<f64>,
}

impl Trial {
    pub(super) fn run<M: Model>(self, model: &M, mut exact: Option<Quadrature>) -> Vec<Verdict> {
        let mut rng = Rng::new(self.seed);
        let mut values = model.sample_prior(&mut rng).expect("the prior is valid").to_values();
        values[0] *= self.noise_share;
        let truth = M::Params::from_values(&values);
        let mut experiment =
            Experiment::new(model, settings(self.seed, |_| {})).expect("it is valid");
        let mut verdicts = Vec::new();
        for _ in 0..self.rows {
            let design = match self.chooses {
                true => experiment.ask().map(|suggestion| suggestion.design),
                false => experiment.random_design(),
            };
            let design = design.expect("a design is found");
            let observation = model.simulate(&truth, &design, &mut rng).expect("it simulates");
            experiment.tell(&design, &observation).expect("the row is valid");
            let summary = experiment.posterior();
            let reference = exact.as_mut().and_then(|exact| {
                exact.tell(&design.to_values(), observation.to_values()[0]);
                Some((exact.marginals()?, exact.log_evidence()))
            });
            let mut verdict = match reference {
                Some((marginals, log_evidence)) => {
                    by_quadrature(&summary, &marginals, log_evidence)
                }
                None => by_ranks(&experiment, &summary, &values),
            };
            let is_doubt = |warning: &Warning| matches!(warning, Warning::Doubt(_));
            verdict.is_doubted = summary.warnings.iter().any(is_doubt);
            verdict.is_questioned = !summary.warnings.iter().all(is_doubt);
            verdicts.push(verdict);
        }
        verdicts
    }
}

fn by_quadrature(summary: &Summary, exact: &[Marginal], log_evidence: f64) -> Verdict {
    let error = summary.log_evidence - log_evidence;
    let mut verdict =
        Verdict { evidence_score: Some(error / summary.log_evidence_error), ..Verdict::default() };
    let mut faults = Vec::new();
    if error.abs() > EVIDENCE_LIMIT {
        faults.push(format!("the log evidence is off by {error:.2}"));
    }
    for (found, exact) in summary.parameters.iter().zip(exact) {
        let [mean, sd, kurtosis] = exact.moments();
        let [low, middle, high] = [found.lower, found.median, found.upper].map(|x| exact.below(x));
        let shift = (found.mean - mean) / sd;
        let ratio = found.sd / sd;
        let is_right = shift.abs() < MEAN_LIMIT
            && (kurtosis > HEAVY || (ratio - 1.0).abs() < SD_LIMIT)
            && (middle - 0.5).abs() < MEDIAN_LIMIT
            && TAIL_LIMITS.contains(&low)
            && TAIL_LIMITS.contains(&(1.0 - high));
        if !is_right {
            faults.push(format!(
                "{} is off by {shift:.2} sds, with {ratio:.2} times the sd, and quantiles at {low:.3}, {middle:.2}, {high:.3}",
                found.name
            ));
        }
        if kurtosis < HEAVY {
            verdict.mean_scores.push((found.mean - mean) / found.mean_error);
        }
    }
    Verdict { fault: faults.into_iter().next(), ..verdict }
}

/// One rank says little, so a posterior is wrong only if the truth is an sd beyond all of many draws.
fn by_ranks<M: Model>(experiment: &Experiment<M>, summary: &Summary, truth: &[f64]) -> Verdict {
    let draws = |count: usize| -> Vec<Vec<f64>> {
        experiment
            .samples(count)
            .expect("the count is valid")
            .iter()
            .map(Record::to_values)
            .collect()
    };
    let below = |draws: &[Vec<f64>], column: usize, limit: f64| {
        draws.iter().filter(|draw| draw[column] < limit).count()
    };
    let lost = |draws: &[Vec<f64>]| {
        let mut parameters = summary.parameters.iter().zip(truth).enumerate();
        parameters.find_map(|(column, (found, truth))| {
            let is_lost = below(draws, column, truth + found.sd) == 0
                || below(draws, column, truth - found.sd) == draws.len();
            is_lost.then(|| format!("{} has lost the truth", found.name))
        })
    };
    let few = draws(DRAWS);
    let rank = |(column, &truth): (usize, &f64)| {
        (below(&few, column, truth) as f64 + 0.5) / (DRAWS + 1) as f64
    };
    Verdict {
        fault: lost(&few).and_then(|_| lost(&draws(MANY_DRAWS))),
        ranks: truth.iter().enumerate().map(rank).collect(),
        ..Verdict::default()
    }
}
