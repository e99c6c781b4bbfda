//! The page for a recorded experiment.

use std::path::Path;

use super::cloud::Cloud;
use super::findings::{evidence, marginal_table, untested_note, update_table};
use super::page::{Page, save};
use super::table::Table;
use super::{fit, narrowing, next_design};
use crate::backends::Columns;
use crate::error::{Error, Result};
use crate::experiment::Engine;
use crate::model::Row;
use crate::notebook::{Recorder, written_row};
use crate::posterior::{Summary, Weighted, unwrap_near, unwrapped};
use crate::text;

const DRAWS: usize = 4000;
/// The prior takes more, since a narrow posterior shows only a sliver of it.
const PRIOR_NUMBERS: usize = 400_000;
const MOST_WARNINGS: usize = 20;

/// `axes` names the design columns to draw the information over, and the first is the fit's.
pub(crate) fn write_report(recorder: &Recorder, out: &Path, axes: &[String]) -> Result<()> {
    recorder.check_output(out)?;
    let engine = &recorder.engine;
    let model = &engine.model;
    let coordinates = coordinates(&model.designs.names, axes)?;
    let summary = engine.summary(engine.settings.level);
    let mut page = Page::new(&match recorder.path().and_then(Path::file_name) {
        Some(file) => format!("{}: {}", model.name, file.to_string_lossy()),
        None => model.name.clone(),
    });
    introduce(&mut page, engine, &summary);
    fit::draw(&mut page, engine, coordinates.first().copied().filter(|_| !axes.is_empty()));
    page.heading("What has been learnt");
    page.table(&marginal_table(engine, &summary));
    cloud(engine)?.draw(&mut page);
    page.text("The posterior is blue, and the prior is grey behind it.");
    narrowing::draw(&mut page, engine)?;
    next_design::draw(&mut page, engine, &coordinates)?;
    page.heading("The rows");
    page.table(&rows(recorder));
    page.heading("Diagnostics");
    page.table(&update_table(&engine.updates));
    save(out, &page.finish())
}

fn cloud(engine: &Engine) -> Result<Cloud<'_>> {
    let model = &engine.model;
    let layout = &model.quantities;
    let posterior = unwrapped(Weighted::equal(engine.samples(DRAWS)?), layout);
    let count = PRIOR_NUMBERS.div_ceil(layout.len()).max(DRAWS);
    let theta = model.prior.sample(count, &mut engine.seed("prior picture").rng())?;
    let mut prior = Weighted::equal(model.with_derived(theta));
    unwrap_near(&mut prior, layout, &posterior.mean());
    let columns =
        |draws: &Columns| (0..draws.width()).map(|column| draws[column].to_vec()).collect();
    Ok(Cloud {
        names: &layout.names,
        columns: columns(&posterior.theta),
        truth: None,
        prior: columns(&prior.theta),
        fields: layout.scalars().collect(),
    })
}

/// The places of `axes` among `names`, or else the first two.
fn coordinates(names: &[String], axes: &[String]) -> Result<Vec<usize>> {
    if axes.is_empty() {
        return Ok((0..names.len().min(2)).collect());
    }
    let find = |axis: &String| {
        let place = names.iter().position(|name| name == axis.trim());
        place.ok_or_else(|| Error::Setting(text::unknown("design column", axis, names)))
    };
    let places = axes.iter().map(find).collect::<Result<Vec<_>>>()?;
    if places.len() > 2 || places.get(1) == places.first() {
        return Err(Error::Setting(
            "`--axes` takes one design column, or two different ones".into(),
        ));
    }
    Ok(places)
}

fn introduce(page: &mut Page, engine: &Engine, summary: &Summary) {
    page.text(&engine.model.doc);
    let constants = engine.model.constants.iter();
    let constants: String =
        constants.map(|each| format!(" {} = {}.", each.name, each.value)).collect();
    page.text(&format!(
        "Rows: {}. Log evidence: {}. Seed: {}.{constants}",
        engine.rows.len(),
        evidence(summary),
        engine.settings.seed
    ));
    if let Some(note) = untested_note(engine, &summary.untested) {
        page.text(&note);
    }
    for warning in summary.warnings.iter().take(MOST_WARNINGS) {
        page.warning(&warning.to_string());
    }
    if summary.warnings.len() > MOST_WARNINGS {
        page.warning(&format!(
            "There are {} more warnings.",
            summary.warnings.len() - MOST_WARNINGS
        ));
    }
}

/// As the user wrote them, if there is a notebook.
fn rows(recorder: &Recorder) -> Table {
    if let Some(notebook) = recorder.contents() {
        return Table(notebook.cells());
    }
    let model = &recorder.engine.model;
    let cells = |row: &Row| written_row(model, row);
    Table::new(&model.columns().collect::<Vec<_>>(), recorder.engine.rows.iter().map(cells))
}
