//! The protocol's methods. `--json` prints the same results.

use std::time::Duration;

use serde_json::{Value, json};

use super::lab::Lab;
use super::rpc::{BAD_PARAMS, Failure, UNKNOWN_METHOD};
use crate::error::{Error, Result};
use crate::experiment::{Engine, Suggestion};
use crate::posterior::{Marginal, Summary, Update};
use crate::{text, warning};

/// Each method, and the params that it takes.
const METHODS: [(&str, &[&str]); 7] = [
    ("ask", &["deadline_ms", "batch"]),
    ("tell", &["design", "observation"]),
    ("eig", &["design", "designs"]),
    ("posterior", &[]),
    ("samples", &["count"]),
    ("undo", &[]),
    ("describe", &[]),
];

pub(super) fn handle(lab: &mut Lab, method: &str, params: &Value) -> Result<Value, Failure> {
    let Some((_, known)) = METHODS.iter().find(|(name, _)| *name == method) else {
        return Err(Failure {
            code: UNKNOWN_METHOD,
            message: text::unknown("method", method, &METHODS.map(|method| method.0)),
        });
    };
    if params.as_array().is_some_and(|list| !list.is_empty()) {
        return Err(Failure {
            code: BAD_PARAMS,
            message: "params go by name, in an object".into(),
        });
    }
    if let Some(stray) = params
        .as_object()
        .and_then(|object| object.keys().find(|key| !known.contains(&key.as_str())))
    {
        return Err(Failure { code: BAD_PARAMS, message: text::unknown("param", stray, known) });
    }
    if method == "describe" {
        return Ok(lab.engine.model.describe());
    }
    lab.refresh()?;
    let mut result = run(lab, method, params)?;
    if let Some(change) = lab.take_change() {
        let detail = json!({"kind": "changed", "row": null, "parameter": null, "text": change});
        for (list, entry) in [("warnings", Value::from(change)), ("warning_details", detail)] {
            result[list].as_array_mut().into_iter().for_each(|list| list.push(entry.clone()));
        }
    }
    Ok(result)
}

fn run(lab: &mut Lab, method: &str, params: &Value) -> Result<Value> {
    let (engine, model) = (&lab.engine, &lab.engine.model);
    match method {
        "ask" => {
            let batch = number(params, "batch", true)?.map(|batch| batch as usize);
            let time = number(params, "deadline_ms", false)?
                .and_then(|ms| Duration::try_from_secs_f64(ms / 1000.0).ok());
            Ok(suggestion(engine, &engine.ask(batch.unwrap_or(1), time)?, batch.is_some()))
        }
        "tell" => {
            let row = model.row_from_json(&params["design"], &params["observation"])?;
            lab.tell(row, &[]).map(|update| told(&update))
        }
        "eig" => {
            let designs = match (params.get("design"), &params["designs"]) {
                (Some(design), Value::Null) => std::slice::from_ref(design),
                (None, Value::Array(designs)) => designs,
                _ => {
                    return Err(Error::Setting(
                        "give either `design`, or a list of `designs`".into(),
                    ));
                }
            };
            let designs = designs
                .iter()
                .map(|design| model.design_from_json(design))
                .collect::<Result<Vec<_>>>()?;
            Ok(about_targets(engine, json!(engine.eig(&designs.concat())?)))
        }
        "posterior" => Ok(posterior(engine, &engine.summary())),
        "samples" => {
            let count = number(params, "count", true)?.map_or(1000, |count| count as usize);
            let theta = engine.samples(count)?;
            let samples = (0..count).map(|lane| model.parameters.json(&theta.lane(lane))).collect();
            Ok(with_doubts(engine, [("samples", Value::Array(samples))].into_iter().collect()))
        }
        _ => {
            lab.undo()?;
            Ok(with_doubts(&lab.engine, json!({"experiments": lab.engine.rows.len()})))
        }
    }
}

fn with_doubts(engine: &Engine, mut result: Value) -> Value {
    let doubts: Vec<_> = engine.posterior.doubts().collect();
    result["warnings"] = json!(warning::plain(&doubts));
    result["warning_details"] = json!(doubts);
    result
}

/// An optional param that is at least 0.
fn number(params: &Value, name: &str, whole: bool) -> Result<Option<f64>> {
    let value = &params[name];
    match value.as_f64().filter(|&number| number >= 0.0 && (!whole || number.fract() == 0.0)) {
        None if !value.is_null() => {
            let kind = if whole { "a whole number above 0" } else { "a number of at least 0" };
            Err(Error::Setting(format!(
                "`{name}` must be {kind}, not {}",
                text::quoted(&value.to_string())
            )))
        }
        number => Ok(number),
    }
}

fn about_targets(engine: &Engine, mut result: Value) -> Value {
    if engine.model.prior.has_nuisance() {
        result["targets"] = engine.model.parameters.targets().into();
    }
    result
}

pub(super) fn suggestion(engine: &Engine, suggestion: &Suggestion<Vec<f64>>, batch: bool) -> Value {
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

pub(super) fn told(update: &Update) -> Value {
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

pub(super) fn posterior(engine: &Engine, summary: &Summary) -> Value {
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
