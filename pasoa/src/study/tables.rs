//! A study's results, as tables.

use super::folder::Saved;
use super::plan::Plan;
use super::record::Rollout;
use super::summary::{Statistic, StudySummary};
use crate::report::{Passage, Table};
use crate::text::significant;

/// A long study shows about this many of its steps.
const STEPS_SHOWN: usize = 10;

/// Enough digits to tell `value` from one sd away.
fn precise(value: f64, sd: f64) -> String {
    significant(value, 3 + (value / sd).abs().log10().clamp(0.0, 10.0).ceil() as i32)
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

/// What a study has found. `cpu_seconds` is for one rollout.
pub(crate) fn overview(saved: &Saved, summary: &StudySummary, cpu_seconds: Option<f64>) -> Passage {
    let Plan { model, label, contrastive, .. } = &saved.plan;
    let mut passage = Passage::default();
    passage.text(format!(
        "{model} by {label}. Rollouts: {}. L: {contrastive}. Means, with standard errors.\n",
        summary.rollouts
    ));
    passage.table(step_table(summary));
    passage.text("");
    summary.notes.iter().for_each(|note| passage.text(note));
    for (rule, count) in &summary.stops {
        passage.text(format!("Rollouts stopped by `{rule}`: {count}."));
    }
    if let Some(seconds) = cpu_seconds {
        passage.text(format!("CPU seconds per rollout, scoring included: {seconds:.3}."));
    }
    if let Some(first) = saved.rollouts.first() {
        passage.text(format!("\nRollout {} ended with:", first.rollout));
        passage.table(estimate_table(&saved.plan, first));
    }
    passage
}

pub(super) fn step_table(summary: &StudySummary) -> Table {
    let count = summary.steps.len();
    let mean =
        |statistic: Option<Statistic>| statistic.map_or("-".to_owned(), |s| significant(s.mean, 3));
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

pub(super) fn estimate_table(plan: &Plan, rollout: &Rollout) -> Table {
    let rows = plan.estimated().zip(&rollout.estimates).map(|(name, estimate)| {
        let [mean, sd, truth] =
            [estimate.mean, estimate.sd, estimate.truth].map(|value| value.unwrap_or(f64::NAN));
        vec![name.clone(), precise(mean, sd), significant(sd, 3), precise(truth, sd)]
    });
    Table::new(&["parameter", "estimate", "sd", "truth"], rows)
}
