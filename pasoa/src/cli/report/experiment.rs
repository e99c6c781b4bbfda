//! The page for a recorded experiment.

use std::path::Path;

use super::chart::{Chart, Mark, Scale, colour, heat};
use super::cloud::Cloud;
use super::page::Page;
use super::tables::{evidence, marginal_table, promise, update_table};
use crate::cli::output::Table;
use crate::design::{Deadline, Landscape};
use crate::error::{Error, Result};
use crate::experiment::Engine;
use crate::model::Axis;
use crate::text::{self, significant};

const DRAWS: usize = 4000;
/// The L of the bound in the pictures.
const CONTRASTIVE: usize = 512;
const LARGE: (u32, u32) = (520, 400);
const MOST_WARNINGS: usize = 20;

/// `axes` names the design columns to draw the information over.
pub(in crate::cli) fn experiment(
    engine: &Engine,
    data: &Path,
    rows: &Table,
    axes: &[String],
) -> Result<String> {
    let (model, summary) = (&engine.model, engine.summary());
    let names = &model.designs.names;
    let find = |axis: &String| {
        names
            .iter()
            .position(|name| name == axis.trim())
            .ok_or_else(|| Error::Setting(text::unknown("design column", axis, names)))
    };
    let coordinates = if axes.is_empty() {
        (0..names.len().min(2)).collect()
    } else {
        axes.iter().map(find).collect::<Result<Vec<_>>>()?
    };
    if coordinates.len() > 2 || coordinates.get(1) == coordinates.first() {
        return Err(Error::Setting(
            "`--axes` takes one design column, or two different ones".into(),
        ));
    }

    let mut page = Page::new(&format!(
        "{}: {}",
        model.name,
        data.file_name().unwrap_or_default().to_string_lossy()
    ));
    page.text(&model.doc);
    let constants: String = model
        .constants
        .iter()
        .map(|constant| format!(" {} = {}.", constant.name, constant.value))
        .collect();
    page.text(&format!(
        "Rows: {}. Log evidence: {}. Seed: {}.{constants}",
        engine.rows.len(),
        evidence(&summary),
        engine.settings.seed
    ));
    summary
        .warnings
        .iter()
        .take(MOST_WARNINGS)
        .for_each(|warning| page.warning(&warning.to_string()));
    if summary.warnings.len() > MOST_WARNINGS {
        page.warning(&format!(
            "There are {} more warnings.",
            summary.warnings.len() - MOST_WARNINGS
        ));
    }
    page.heading("What has been learnt");
    page.table(&marginal_table(&summary));
    let theta = engine.samples(DRAWS)?;
    Cloud {
        names: &model.parameters.names,
        columns: (0..theta.width()).map(|column| theta[column].to_vec()).collect(),
        truth: None,
    }
    .draw(&mut page);
    next_design(&mut page, engine, &coordinates)?;
    page.heading("The rows");
    page.table(rows);
    page.heading("Diagnostics");
    page.table(&update_table(&engine.updates));
    Ok(page.finish())
}

fn next_design(page: &mut Page, engine: &Engine, coordinates: &[usize]) -> Result<()> {
    let (model, suggestion, bound) = (&engine.model, engine.ask(1, None)?, engine.bound(1)?);
    let (design, objective, pool) = (
        &suggestion.design,
        engine.objective(&bound),
        engine.pool(&bound, CONTRASTIVE, Deadline::default()),
    );
    page.heading("The next design");
    page.text(&format!("{}. {}", model.designs.show(design), promise(engine, &suggestion)));
    let unit = if objective.per_cost { "nats per unit of cost" } else { "nats" };
    let scale = |place: usize| {
        let log = matches!(
            model.space.axes[place],
            Axis::Real { log: true, .. } | Axis::Integer { log: true, .. }
        );
        Scale { log, ..Scale::new(&model.designs.names[place]) }
    };
    let landscape = |coordinates: &[usize]| {
        Landscape::new(&objective, &pool, design, coordinates, engine.seed("landscape"))
    };
    let mut charts = Vec::new();
    if let &[across, up] = coordinates {
        let Landscape { ticks, values, .. } = landscape(coordinates);
        let top = values.iter().flatten().fold(1e-12, |top: f64, &value| top.max(value));
        let mut chart = Chart::new(
            &format!("From 0 (pale) to {} {unit} (dark)", significant(top, 3)),
            LARGE,
            scale(across),
            scale(up),
        );
        let (columns, rows) = (edges(&ticks[0]), edges(&ticks[1]));
        for (index, value) in values.iter().enumerate() {
            let (column, row) = (index % ticks[0].len(), index / ticks[0].len());
            let tint =
                value.map_or(plotters::style::RGBColor(205, 205, 205), |value| heat(value / top));
            chart.add(
                Mark::Boxes,
                tint,
                [(columns[column], rows[row]), (columns[column + 1], rows[row + 1])],
            );
        }
        chart.add(Mark::Crosses, colour(1), [(design[across], design[up])]);
        charts.push(chart);
    }
    for &place in coordinates {
        let Landscape { ticks, values, at_design } = landscape(&[place]);
        let size = if coordinates.len() == 1 { LARGE } else { (340, LARGE.1) };
        let mut chart = Chart::new(
            &format!("Changing only {}", model.designs.names[place]),
            size,
            scale(place),
            Scale::new(unit),
        );
        let points: Vec<(f64, Option<f64>)> = ticks[0].iter().copied().zip(values).collect();
        for stretch in points.split(|point| point.1.is_none()) {
            let mark = if points.len() > 30 { Mark::Line } else { Mark::Rings };
            chart.add(mark, colour(0), stretch.iter().filter_map(|&(x, y)| Some((x, y?))));
        }
        chart.add(Mark::Crosses, colour(1), [(design[place], at_design)]);
        charts.push(chart);
    }
    page.charts(charts);
    page.text("The pictures show what another design would lose, by a lower bound on the information. The cross is the suggestion, where the fields not drawn stay. Grey cells and gaps break a requirement.");
    Ok(())
}

/// The borders of a cell around each tick.
fn edges(ticks: &[f64]) -> Vec<f64> {
    let inner = ticks.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    ticks.first().copied().into_iter().chain(inner).chain(ticks.last().copied()).collect()
}
