//! Pictures of the information around the suggested design.

use super::chart::{Chart, Mark, Scale, colour, heat};
use super::findings::promise;
use super::page::Page;
use crate::design::{Deadline, Landscape};
use crate::error::Result;
use crate::experiment::Engine;
use crate::model::Axis;
use crate::text::significant;

/// The L of the bound in the pictures.
const CONTRASTIVE: usize = 512;

const LARGE: (u32, u32) = (520, 400);

pub(super) fn draw(page: &mut Page, engine: &Engine, coordinates: &[usize]) -> Result<()> {
    let model = &engine.model;
    let suggestion = engine.ask(1, None)?;
    let bound = engine.bound(1)?;
    let design = &suggestion.design;
    let objective = engine.objective(&bound);
    let pool = engine.pool(&bound, CONTRASTIVE, Deadline::default());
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
        let columns = edges(&ticks[0]);
        let rows = edges(&ticks[1]);
        for (index, value) in values.iter().enumerate() {
            let column = index % ticks[0].len();
            let row = index / ticks[0].len();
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
