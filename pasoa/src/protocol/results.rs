//! The protocol's results. `--json` prints the same.

use serde_json::{Value, json};

use crate::experiment::{Engine, Suggestion};
use crate::posterior::{Marginal, Summary, Update};
use crate::warning;

pub(crate) fn with_doubts(engine: &Engine, mut result: Value) -> Value {
    let doubts: Vec<_> = engine.posterior.doubts().collect();
    result["warnings"] = json!(warning::plain(&doubts));
    result["warning_details"] = json!(doubts);
    result
}

pub(super) fn about_targets(engine: &Engine, mut result: Value) -> Value {
    if engine.model.prior.has_nuisance() {
        result["targets"] = engine.model.parameters.targets().into();
    }
    result
}

pub(crate) fn suggestion(engine: &Engine, suggestion: &Suggestion<Vec<f64>>, batch: bool) -> Value {
    let layout = &engine.model.designs;
    let mut result = match batch {
        true => {
            json!({"designs": suggestion.design.chunks(layout.len()).map(|design| layout.json(design)).collect::<Value>()})
        }
        false => json!({"design": layout.json(&suggestion.design)}),
    };
    let Suggestion { eig, cost, stop, warnings, warning_details, .. } = suggestion;
    for (key, value) in [
        ("eig", json!(eig)),
        ("cost", json!(cost)),
        ("spent", json!(engine.spent())),
        ("stop", json!(stop)),
        ("warnings", json!(warnings)),
        ("warning_details", json!(warning_details)),
    ] {
        result[key] = value;
    }
    about_targets(engine, result)
}

pub(crate) fn told(update: &Update) -> Value {
    json!({
        "experiments": update.row,
        "warnings": update.warnings,
        "warning_details": update.warning_details,
        "diagnostics": diagnostics(update),
    })
}

/// Without the warnings, which stand once beside it.
fn diagnostics(update: &Update) -> Value {
    let mut json = json!(update);
    if let Some(object) = json.as_object_mut() {
        object.retain(|key, _| !key.starts_with("warning"));
    }
    json
}

pub(crate) fn posterior(engine: &Engine, summary: &Summary) -> Value {
    let of = |figure: fn(&Marginal) -> f64| {
        engine
            .model
            .parameters
            .real_json(&summary.parameters.iter().map(figure).collect::<Vec<_>>())
    };
    json!({
        "mean": of(|marginal| marginal.mean),
        "mean_error": of(|marginal| marginal.mean_error),
        "sd": of(|marginal| marginal.sd),
        "quantiles": {"0.025": of(|marginal| marginal.lower), "0.5": of(|marginal| marginal.median), "0.975": of(|marginal| marginal.upper)},
        "log_evidence": summary.log_evidence,
        "log_evidence_error": summary.log_evidence_error,
        "experiments": engine.rows.len(),
        "spent": engine.spent(),
        "warnings": summary.warnings,
        "warning_details": summary.warning_details,
        "diagnostics": engine.updates.iter().map(diagnostics).collect::<Value>(),
    })
}
