//! The protocol's methods.

use std::io::{self, BufRead, Write};
use std::time::Duration;

use serde_json::{Value, json};

use super::results::{about_targets, posterior, prediction, suggestion, told, with_doubts};
use super::rpc::{BAD_PARAMS, Failure, Server, UNKNOWN_METHOD};
use crate::error::{Error, Result};
use crate::experiment;
use crate::experiment::{Engine, Question};
use crate::model::{Compiled, is_absent, items};
use crate::notebook::Recorder;
use crate::settings::check_level;
use crate::text;
use crate::threads::caught;

/// Each method, and the params that it takes.
const METHODS: [(&str, &[&str]); 8] = [
    ("ask", &["deadline_ms", "batch", "horizon", "guard", "given", "pending"]),
    ("tell", &["design", "observation"]),
    ("eig", &["design", "designs"]),
    ("posterior", &["level"]),
    ("predict", &["design", "level"]),
    ("samples", &["count"]),
    ("undo", &[]),
    ("describe", &[]),
];

/// Answers each line until the input ends. `complain` hears of failures that no reply can carry.
pub(crate) fn serve(
    recorder: &mut Recorder,
    input: impl BufRead,
    output: impl Write,
    complain: &dyn Fn(&str),
) -> io::Result<()> {
    let handle = &mut |method: &str, params: &Value| handle(recorder, method, params);
    Server { handle, complain }.serve(input, output)
}

fn unknown_method(method: &str) -> String {
    text::unknown("method", method, &METHODS.map(|(name, _)| name))
}

fn handle(recorder: &mut Recorder, method: &str, params: &Value) -> Result<Value, Failure> {
    let Some((_, known)) = METHODS.iter().find(|(name, _)| *name == method) else {
        return Err(Failure { code: UNKNOWN_METHOD, message: unknown_method(method) });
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
    Ok(call(recorder, method, params)?)
}

/// Answers one of the methods, whose params are all known ones.
pub(crate) fn call(recorder: &mut Recorder, method: &str, params: &Value) -> Result<Value> {
    caught(|| match method {
        "describe" => Ok(recorder.engine.model.describe()),
        // It reads the notebook under its lock, and gives the row back if that fails.
        "tell" => run(recorder, method, params),
        _ => up_to_date(recorder, |recorder| run(recorder, method, params)),
    })
}

/// Answers from the notebook as it now is, and warns if another program had changed it.
pub(crate) fn up_to_date(
    recorder: &mut Recorder,
    answer: impl FnOnce(&mut Recorder) -> Result<Value>,
) -> Result<Value> {
    recorder.refresh()?;
    let mut result = answer(recorder)?;
    if let Some(change) = recorder.take_change() {
        for (list, entry) in
            [("warnings", json!(change.warning)), ("warning_details", json!(change))]
        {
            result[list].as_array_mut().into_iter().for_each(|list| list.push(entry.clone()));
        }
    }
    Ok(result)
}

fn run(recorder: &mut Recorder, method: &str, params: &Value) -> Result<Value> {
    let engine = &recorder.engine;
    let model = &recorder.engine.model;
    match method {
        "ask" => {
            let batch = number(params, "batch", true)?.map(|batch| batch as usize);
            let question = Question { batch: batch.unwrap_or(1), ..question(model, params)? };
            Ok(suggestion(engine, &experiment::ask(engine, &question)?, batch.is_some()))
        }
        "tell" => {
            let row = model.row_from_json(&params["design"], &params["observation"])?;
            recorder.tell(row, &[]).map(|update| told(&recorder.engine, &update))
        }
        "eig" => {
            let designs = match (&params["design"], items(&params["designs"])) {
                (design, []) if !is_absent(design) => std::slice::from_ref(design),
                (design, designs) if is_absent(design) && !params["designs"].is_null() => designs,
                _ => {
                    return Err(Error::Setting(
                        "give either `design`, or a list of `designs`".into(),
                    ));
                }
            };
            Ok(about_targets(
                engine,
                json!(experiment::eig(engine, &flat_designs(model, designs)?)?),
            ))
        }
        "posterior" => Ok(posterior(engine, &engine.summary(level(engine, params)?))),
        "predict" => {
            let design = model.design_from_json(&params["design"])?;
            Ok(prediction(engine, &experiment::predict(engine, &design, level(engine, params)?)?))
        }
        "samples" => {
            let count = number(params, "count", true)?.map_or(1000, |count| count as usize);
            let theta = engine.samples(count)?;
            let samples = (0..count).map(|lane| model.quantities.json(&theta.lane(lane))).collect();
            Ok(with_doubts(engine, [("samples", Value::Array(samples))].into_iter().collect()))
        }
        "undo" => {
            recorder.undo()?;
            Ok(with_doubts(&recorder.engine, json!({"experiments": recorder.engine.rows.len()})))
        }
        _ => Err(Error::Setting(unknown_method(method))),
    }
}

/// One after another.
fn flat_designs(model: &Compiled, designs: &[Value]) -> Result<Vec<f64>> {
    let designs = designs.iter().map(|design| model.design_from_json(design));
    Ok(designs.collect::<Result<Vec<_>>>()?.concat())
}

/// For one design.
fn question(model: &Compiled, params: &Value) -> Result<Question> {
    let milliseconds = number(params, "deadline_ms", false)?;
    let given = model.designs.read_some(&params["given"]);
    Ok(Question {
        horizon: number(params, "horizon", true)?.map(|horizon| horizon as usize),
        guard: number(params, "guard", false)?,
        time: milliseconds.and_then(|ms| Duration::try_from_secs_f64(ms / 1000.0).ok()),
        given: given.map_err(|fault| Error::Design(format!("in `given`, {fault}")))?,
        pending: flat_designs(model, items(&params["pending"]))?,
        ..Question::default()
    })
}

/// The one that is asked for, or else the setting.
pub(crate) fn level(engine: &Engine, params: &Value) -> Result<f64> {
    let level = number(params, "level", false)?.unwrap_or(engine.settings.level);
    check_level(level).map(|()| level)
}

/// An optional param that is at least 0.
fn number(params: &Value, name: &str, whole: bool) -> Result<Option<f64>> {
    let value = &params[name];
    match value.as_f64().filter(|&number| number >= 0.0 && (!whole || number.fract() == 0.0)) {
        None if !is_absent(value) => {
            let kind = if whole { "a whole number above 0" } else { "a number of at least 0" };
            Err(Error::Setting(format!(
                "`{name}` must be {kind}, not {}",
                text::quoted(&value.to_string())
            )))
        }
        number => Ok(number),
    }
}
