//! Results as tables and sentences.

use crate::cli::output::Table;
use crate::experiment::{Engine, Suggestion};
use crate::posterior::{Summary, Update};
use crate::study::{Plan, Rollout, Statistic, StudySummary};
use crate::text::{significant, supported};

/// A long study shows about this many of its steps.
const STEPS_SHOWN: usize = 10;

/// Enough digits to tell `value` from one sd away.
fn precise(value: f64, sd: f64) -> String {
    significant(value, 3 + (value / sd).abs().log10().clamp(0.0, 10.0).ceil() as i32)
}

pub(in crate::cli) fn marginal_table(summary: &Summary) -> Table {
    let rows = summary.parameters.iter().map(|m| {
        let figures = [m.mean, m.mean_error, m.sd, m.lower, m.median, m.upper];
        [m.name.clone()]
            .into_iter()
            .chain(figures.map(|value| supported(value, m.mean_error)))
            .collect()
    });
    Table::new(&["parameter", "mean", "MC error", "sd", "2.5%", "50%", "97.5%"], rows)
}

/// The log evidence, with its standard error.
pub(in crate::cli) fn evidence(summary: &Summary) -> String {
    let error = summary.log_evidence_error;
    format!("{} ± {}", supported(summary.log_evidence, error), supported(error, error))
}

pub(in crate::cli) fn update_table(updates: &[Update]) -> Table {
    let rows = updates.iter().map(|update| {
        let moves: usize = update.stages.iter().map(|stage| stage.moves).sum();
        let accepted: f64 =
            update.stages.iter().map(|stage| stage.acceptance * stage.moves as f64).sum();
        let acceptance =
            if moves == 0 { "-".to_owned() } else { format!("{:.2}", accepted / moves as f64) };
        let [row, stages, moves, distinct] =
            [update.row, update.stages.len(), moves, update.distinct]
                .map(|count| count.to_string());
        vec![
            row,
            stages,
            moves,
            acceptance,
            format!("{:.0}", update.ess),
            distinct,
            supported(update.log_evidence, update.log_evidence_error),
        ]
    });
    Table::new(&["row", "stages", "moves", "acceptance", "ESS", "distinct", "log evidence"], rows)
}

/// What a suggestion is worth, and whether to stop instead.
pub(in crate::cli) fn promise(engine: &Engine, suggestion: &Suggestion<Vec<f64>>) -> String {
    let model = &engine.model;
    let about = if model.prior.has_nuisance() {
        format!(" about {}", model.parameters.targets().join(", "))
    } else {
        String::new()
    };
    let mut text = format!("Expected information{about}: {:.2} nats.", suggestion.eig);
    if model.space.cost.is_some() {
        text += &format!(
            " Cost: {}, after {} so far.",
            significant(suggestion.cost, 4),
            significant(engine.spent(), 5)
        );
    }
    if let Some(stop) = suggestion.stop {
        text += &format!("\nYou can stop: {stop}.");
        text.extend(suggestion.warnings.iter().map(|warning| format!("\nBut {warning}.")));
    }
    text
}

pub(super) fn with_error(statistic: Option<Statistic>) -> String {
    match statistic {
        None => "-".to_owned(),
        Some(Statistic { mean, count: 1, .. }) => significant(mean, 4),
        Some(Statistic { mean, standard_error, .. }) => format!(
            "{} ± {}",
            significant(mean, 4),
            significant(if standard_error < 1e-6 * mean.abs() { 0.0 } else { standard_error }, 2)
        ),
    }
}

pub(in crate::cli) fn step_table(summary: &StudySummary) -> Table {
    let (count, mean) = (summary.steps.len(), |statistic: Option<Statistic>| {
        statistic.map_or("-".to_owned(), |s| significant(s.mean, 3))
    });
    let shown = summary.steps.iter().filter(|step| {
        step.experiments % count.div_ceil(STEPS_SHOWN) == 0 || step.experiments == count
    });
    let rows = shown.map(|step| {
        let figures = [step.information, step.spce, step.snmc, step.wasserstein].map(with_error);
        [step.experiments.to_string()]
            .into_iter()
            .chain(figures)
            .chain([step.stages, step.cost, step.seconds].map(mean))
            .collect()
    });
    let medians = summary.last.iter().filter(|_| summary.rollouts > 1).map(|step| {
        let figures = [
            step.information,
            step.spce,
            step.snmc,
            step.wasserstein,
            step.stages,
            step.cost,
            step.seconds,
        ];
        ["last, median".to_owned()]
            .into_iter()
            .chain(
                figures.map(|figure| figure.map_or("-".to_owned(), |s| significant(s.median, 4))),
            )
            .collect()
    });
    Table::new(
        &["experiments", "information", "SPCE", "SNMC", "Wasserstein", "stages", "cost", "seconds"],
        rows.chain(medians),
    )
}

pub(in crate::cli) fn estimate_table(plan: &Plan, rollout: &Rollout) -> Table {
    let rows = plan.parameters.iter().zip(&rollout.estimates).map(|(name, estimate)| {
        let [mean, sd, truth] =
            [estimate.mean, estimate.sd, estimate.truth].map(|value| value.unwrap_or(f64::NAN));
        vec![name.clone(), precise(mean, sd), significant(sd, 3), precise(truth, sd)]
    });
    Table::new(&["parameter", "estimate", "sd", "truth"], rows)
}
