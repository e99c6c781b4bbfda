//! Runs one simulated experiment and then its rows in reverse, and judges the posterior after every row.

use pasoa::{Experiment, Model, Record, Rng, Settings, Summary, Warning};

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
    /// So many first rows are all zeros. The model is then a regression with an unknown noise.
    pub(super) blanks: usize,
    /// What is changed in the default settings.
    pub(super) change: fn(&mut Settings),
}

/// How one posterior fared.
#[derive(Debug, Default)]
pub struct Verdict {
    /// What is wrong with it.
    pub fault: Option<String>,
    /// Whether its row was refused, which is a fault too.
    pub is_refused: bool,
    /// Whether it is improper, so that it is right to be in doubt.
    pub is_improper: bool,
    /// Whether it came with a doubt.
    pub is_doubted: bool,
    /// Whether it came with any other warning.
    pub is_questioned: bool,
    /// Against a quadrature: the error of the log evidence over its reported standard error.
    pub evidence_score: Option<f64>,
    /// The same for the means of the parameters without heavy tails.
    pub mean_scores: Vec<f64>,
    /// Against a quadrature: the error of the log evidence, if a restart has just given it.
    pub restart_error: Option<f64>,
    /// Without a quadrature: the share of the draws below the truth, for each parameter.
    pub ranks: Vec<f64>,
}

/// The verdicts with the rows in the order that they were run, and in reverse.
pub type Orders = [Vec<Verdict>; 2];

type Row<M> = (<M as Model>::Design, <M as Model>::Observation);

/// An experiment, and what it is held against.
struct Judged<'a, M: Model> {
    experiment: Experiment<M>,
    exact: Option<Quadrature>,
    truth: &'a [f64],
}

impl Trial {
    pub(super) fn run<M: Model>(self, model: &M, exact: Option<Quadrature>) -> Orders {
        let mut rng = Rng::new(self.seed);
        let mut values = model.sample_prior(&mut rng).expect("the prior is valid").to_values();
        values[0] *= self.noise_share;
        let truth = M::Params::from_values(&values);
        let start = |seed: u64, exact: Option<Quadrature>| Judged {
            experiment: Experiment::new(model, settings(seed, self.change)).expect("it is valid"),
            exact,
            truth: &values,
        };
        let mut forth = start(self.seed, exact.clone());
        let mut rows: Vec<Row<M>> = Vec::new();
        let mut verdicts = Vec::new();
        for index in 0..self.rows {
            let design = match self.chooses {
                true => forth.experiment.ask().map(|suggestion| suggestion.design),
                false => forth.experiment.random_design(),
            };
            let design = design.expect("a design is found");
            let observation = model.simulate(&truth, &design, &mut rng).expect("it simulates");
            rows.push(match index < self.blanks {
                true => (zeros(&design), zeros(&observation)),
                false => (design, observation),
            });
            // There is one coefficient fewer than there are parameters, and so many rows fit exactly.
            let is_improper = self.blanks > 0 && index + 1 < self.blanks + values.len();
            let verdict = forth.tell(&rows[index]);
            verdicts.push(if is_improper { verdict.of_improper() } else { verdict });
        }

        let mut back = start(!self.seed, exact);
        let mut reversed: Vec<Verdict> = rows.iter().rev().map(|row| back.tell(row)).collect();
        // Later designs tell of the earlier rows that they were chosen by, so until those are in,
        // the truth is no draw from the posterior.
        let last = reversed.pop();
        reversed.retain(|verdict| verdict.ranks.is_empty() || !self.chooses);
        reversed.extend(last);
        [verdicts, reversed]
    }
}

fn zeros<R: Record>(like: &R) -> R {
    R::from_values(&vec![0.0; like.to_values().len()])
}

impl<M: Model> Judged<'_, M> {
    fn tell(&mut self, (design, observation): &Row<M>) -> Verdict {
        if let Err(error) = self.experiment.tell(design, observation) {
            return Verdict {
                fault: Some(error.to_string()),
                is_refused: true,
                ..Verdict::default()
            };
        }
        let summary = self.experiment.posterior();
        let reference = self.exact.as_mut().and_then(|exact| {
            exact.tell(&design.to_values(), observation.to_values()[0]);
            Some((exact.marginals()?, exact.log_evidence()))
        });
        let restart = self.experiment.updates().last().and_then(|update| update.restart);
        let restarted = reference.as_ref().filter(|_| restart.is_some_and(|own| own.replaced));
        let restart_error = restarted.map(|(_, log_evidence)| summary.log_evidence - log_evidence);
        let mut verdict = match reference {
            Some((marginals, log_evidence)) => by_quadrature(&summary, &marginals, log_evidence),
            None => by_ranks(&self.experiment, &summary, self.truth),
        };
        let is_doubt = |warning: &Warning| matches!(warning, Warning::Doubt(_));
        verdict.restart_error = restart_error;
        verdict.is_doubted = summary.warnings.iter().any(is_doubt);
        verdict.is_questioned = !summary.warnings.iter().all(is_doubt);
        verdict
    }
}

impl Verdict {
    /// An improper posterior has no figures to get right, and must say so.
    fn of_improper(self) -> Self {
        let Self { is_refused, is_doubted, is_questioned, fault, .. } = self;
        let silence = || (!is_doubted).then(|| "it is improper".to_owned());
        let fault = if is_refused { fault } else { silence() };
        Self { fault, is_refused, is_improper: true, is_doubted, is_questioned, ..Self::default() }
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
