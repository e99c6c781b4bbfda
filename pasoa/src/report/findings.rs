//! An experiment's results, as tables and sentences.

use super::table::Table;
use crate::experiment::{Engine, Suggestion};
use crate::posterior::{Summary, Update};
use crate::text::{significant, supported};

pub(crate) fn marginal_table(summary: &Summary) -> Table {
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
pub(super) fn evidence(summary: &Summary) -> String {
    let error = summary.log_evidence_error;
    format!("{} ± {}", supported(summary.log_evidence, error), supported(error, error))
}

pub(crate) fn totals(engine: &Engine, summary: &Summary) -> String {
    format!(
        "Rows: {}. Total cost: {}. Log evidence: {}.",
        engine.rows.len(),
        significant(engine.spent(), 5),
        evidence(summary)
    )
}

pub(crate) fn update_table(updates: &[Update]) -> Table {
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
pub(crate) fn promise(engine: &Engine, suggestion: &Suggestion<Vec<f64>>) -> String {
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
