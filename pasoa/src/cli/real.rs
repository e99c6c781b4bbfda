//! The commands on a recorded experiment: `next`, `record`, `posterior`, `report` and `serve`.

use std::path::Path;
use std::time::Duration;

use super::arguments::assignment;
use super::lab::Lab;
use super::notebook::Decimals;
use super::output::{Table, note, print, warn};
use super::{Context, protocol, report, rpc};
use crate::error::{Error, Result};
use crate::files;
use crate::model::{Kind, Layout};
use crate::text::{self, significant};
use crate::warning::{self, Warning};

/// `posterior` shows the diagnostics of this many rows.
const LATEST_ROWS: usize = 10;

fn open(context: Context<'_>, data: &Path, must_exist: bool) -> Result<Lab> {
    let lab = Lab::open(context.model, context.settings, Some(data))?;
    if must_exist && !lab.exists() {
        return Err(files::missing(data));
    }
    if lab.engine.rows.is_empty() {
        let state = if lab.exists() { "has no rows" } else { "does not exist yet" };
        note(format_args!("note: {} {state}, so only the prior is known", data.display()));
    }
    warn(&warning::plain(&lab.engine.warnings()));
    Ok(lab)
}

/// Each scalar as text that reads back exactly.
fn written(layout: &Layout, values: &[f64]) -> Vec<String> {
    values
        .iter()
        .zip(&layout.kinds)
        .map(|(&value, &kind)| Decimals::default().write(value, kind))
        .collect()
}

pub(super) fn next(
    context: Context<'_>,
    data: &Path,
    batch: Option<usize>,
    deadline_ms: Option<u64>,
) -> Result<()> {
    let json = context.shared.json;
    let lab = open(context, data, false)?;
    let (engine, model) = (&lab.engine, &lab.engine.model);
    let suggestion = engine.ask(batch.unwrap_or(1), deadline_ms.map(Duration::from_millis))?;
    // Those about the posterior were shown on opening.
    let is_new =
        |warning: &&Warning| matches!(warning, Warning::Undefined(_) | Warning::Saturated(_));
    warn(&suggestion.warnings.iter().filter(is_new).collect::<Vec<_>>());
    if json {
        return print(protocol::suggestion(engine, &suggestion, batch.is_some()));
    }
    for design in suggestion.design.chunks(model.designs.len()) {
        let pairs = model
            .designs
            .names
            .iter()
            .zip(written(&model.designs, design))
            .map(|(name, value)| format!("{name}={value}"));
        print(pairs.collect::<Vec<_>>().join(" "))?;
    }
    print(report::promise(engine, &suggestion))
}

pub(super) fn record(context: Context<'_>, data: &Path, words: &[String]) -> Result<()> {
    let (json, model) = (context.shared.json, context.model.clone());
    let mut lab = Lab::open(context.model, context.settings, Some(data))?;
    let names: Vec<&str> = model.columns().collect();
    let kinds: Vec<Kind> = [&model.designs.kinds[..], &model.observations.kinds].concat();
    let (mut values, mut extras) = (vec![None; names.len()], Vec::new());
    for word in words {
        let (name, value) = assignment(word)
            .map_err(|fix| Error::Setting(format!("{} has no value; {fix}", text::quoted(word))))?;
        // A whole array may be given at once, as in position=[0.1,0.2].
        let covers = |place: &usize| {
            names[*place]
                .strip_prefix(&name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
        };
        let places: Vec<usize> = (0..names.len()).filter(covers).collect();
        let bare = value.replace(['[', ']'], "");
        let parts: Vec<&str> = if places.len() > 1 && !bare.is_empty() {
            bare.split(',').collect()
        } else {
            vec![&bare; places.len()]
        };
        if places.is_empty() {
            let place = lab.notebook().and_then(|notebook| notebook.extra_column(&name));
            extras.push((
                place.ok_or_else(|| Error::Setting(text::unknown("column", &name, &names)))?,
                value.clone(),
            ));
        } else if parts.len() != places.len() {
            return Err(Error::Setting(format!(
                "`{name}` takes {} values, not {}",
                places.len(),
                parts.len()
            )));
        }
        for (place, part) in places.into_iter().zip(parts) {
            let number = Decimals::default()
                .read(part, kinds[place])
                .map_err(|fault| Error::Setting(format!("for `{}`, {fault}", names[place])))?;
            if values[place].replace(number).is_some() {
                return Err(Error::Setting(format!("`{}` is given twice", names[place])));
            }
        }
    }
    let absent = |name: &str| {
        Error::Setting(format!(
            "`{name}` is not given; a row needs {}, with `NAME=` for a missing observation",
            names.join(", ")
        ))
    };
    let mut design = values
        .iter()
        .zip(&names)
        .map(|(value, name)| value.ok_or_else(|| absent(name)))
        .collect::<Result<Vec<f64>>>()?;
    let observation = design.split_off(model.designs.len());
    let update = lab.tell(model.row(design, observation)?, &extras)?;
    warn(&update.warnings);
    if json {
        print(protocol::told(&update))
    } else {
        print(format_args!("Recorded row {} in {}.", update.row, data.display()))
    }
}

/// Refuses to write over the measurements.
fn keep_safe(data: &Path, out: &Path) -> Result<()> {
    match (data.canonicalize(), out.canonicalize()) {
        (Ok(first), Ok(second)) if first == second => Err(Error::Setting(format!(
            "{} holds the measurements; write to another file",
            out.display()
        ))),
        _ => Ok(()),
    }
}

pub(super) fn posterior(
    context: Context<'_>,
    data: &Path,
    samples: Option<&Path>,
    count: usize,
) -> Result<()> {
    let json = context.shared.json;
    let engine = open(context, data, true)?.engine;
    let (layout, summary) = (&engine.model.parameters, engine.summary());
    if let Some(path) = samples {
        keep_safe(data, path)?;
        let theta = engine.samples(count)?;
        let lines = (0..count).map(|lane| written(layout, &theta.lane(lane)).join(",") + "\n");
        files::write(
            path,
            [layout.names.join(",") + "\n"].into_iter().chain(lines).collect::<String>().as_bytes(),
        )?;
    }
    if json {
        return print(protocol::posterior(&engine, &summary));
    }
    let latest = &engine.updates[engine.updates.len().saturating_sub(LATEST_ROWS)..];
    let evidence = report::evidence(&summary);
    let (marginals, diagnostics): (Table, Table) =
        (report::marginal_table(&summary), report::update_table(latest));
    print(format_args!(
        "{marginals}\n\nRows: {}. Total cost: {}. Log evidence: {evidence}.\n\n{diagnostics}",
        engine.rows.len(),
        significant(engine.spent(), 5)
    ))
}

pub(super) fn report(
    context: Context<'_>,
    data: &Path,
    out: Option<&Path>,
    axes: &[String],
) -> Result<()> {
    let (json, beside) = (context.shared.json, data.with_extension("html"));
    let out = out.unwrap_or(&beside);
    keep_safe(data, out)?;
    let lab = open(context, data, true)?;
    let rows = Table(lab.notebook().map(|notebook| notebook.cells()).unwrap_or_default());
    report::save(out, &report::experiment(&lab.engine, data, &rows, axes)?, json)
}

pub(super) fn serve(context: Context<'_>, data: Option<&Path>) -> Result<()> {
    let mut lab = match data {
        Some(data) => open(context, data, false)?,
        None => Lab::open(context.model, context.settings, None)?,
    };
    let (input, output) = (std::io::stdin().lock(), std::io::stdout().lock());
    rpc::serve(input, output, &mut |method, params| protocol::handle(&mut lab, method, params))
        .map_err(Error::io(Path::new("the client's pipe")))
}
