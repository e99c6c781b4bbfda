//! Pictures of the data with the fitted curve along one design axis, and of the residuals.

use plotters::style::{BLACK, RGBColor};

use super::chart::{Chart, Mark, Scale, colour};
use super::curve::{Band, Curves};
use super::findings::percent;
use super::page::Page;
use crate::experiment::Engine;
use crate::model::{Compiled, Kind, Row};

const FIT: (u32, u32) = (560, 340);
const RESIDUALS: (u32, u32) = (FIT.0, 170);
const STEPS: u32 = 80;
const MOST_OBSERVATIONS: usize = 4;
/// The axis is chosen among this many of the first coordinates.
const MOST_AXES: usize = 16;
/// A coordinate with up to this many values gets a picture for each.
const MOST_PANELS: f64 = 4.0;
/// The latest so many rows are drawn.
const MOST_ROWS: usize = 1000;
/// Yes-or-no rows are also shown as shares, in groups of at least this many, and at most so many groups.
const GROUP_ROWS: usize = 8;
const MOST_GROUPS: usize = 12;
/// Residuals are drawn out to at least this many sds.
const RESIDUAL_REACH: f64 = 3.0;
const RULE: RGBColor = RGBColor(150, 150, 150);

/// Along the design coordinate `axis`, or else the one that moves each observation most.
pub(super) fn draw(page: &mut Page, engine: &Engine, axis: Option<usize>) {
    let model = &*engine.model;
    let curves = Curves::new(engine);
    let rows: Vec<&Row> = engine.rows.iter().rev().take(MOST_ROWS).collect();
    page.heading("The fit");
    for observation in 0..model.observations.len().min(MOST_OBSERVATIONS) {
        let all = Panel {
            model,
            curves: &curves,
            observation,
            axis: 0,
            rows: rows.clone(),
            held: typical(model, &rows),
        };
        let axis = axis.unwrap_or_else(|| all.liveliest_axis());
        let panels = Panel { axis, ..all }.split();
        page.stacks(panels.iter().map(|panel| [panel.fit(), panel.residuals()]));
    }
    let has_shares = model.observations.kinds.contains(&Kind::Boolean);
    let shares =
        if has_shares { " Crosses are the shares of neighbouring yes-or-no rows." } else { "" };
    page.text(&format!(
        "The line is the fitted curve, and the dark band holds it with probability {0}. The pale band holds {0} of new observations. Rings are rows.{shares} A residual is a row's distance from the prediction at its own design, in sds of that prediction.",
        percent(engine.settings.level)
    ));
}

/// The median of the rows' designs, or the middle of the space.
fn typical(model: &Compiled, rows: &[&Row]) -> Vec<f64> {
    let median = |place: usize| {
        let mut values: Vec<f64> = rows.iter().map(|row| row.design[place]).collect();
        values.sort_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or_else(|| model.space.axes[place].value(0.5))
    };
    (0..model.designs.len()).map(median).collect()
}

#[derive(Clone)]
struct Panel<'a> {
    model: &'a Compiled,
    curves: &'a Curves<'a>,
    observation: usize,
    axis: usize,
    rows: Vec<&'a Row>,
    /// The design that the curve keeps to, but for its axis.
    held: Vec<f64>,
}

impl Panel<'_> {
    fn has_few_values(&self, place: usize) -> bool {
        self.model.space.axes[place].count() <= MOST_PANELS
    }

    fn liveliest_axis(&self) -> usize {
        let swing = |axis: usize| {
            let ends =
                [0.0, 0.25, 0.5, 0.75, 1.0].map(|unit| self.model.space.axes[axis].value(unit));
            let centres = ends.map(|x| Self { axis, ..self.clone() }.bands_at(x)[0].middle);
            let swing: f64 =
                centres.windows(2).map(|pair| (pair[1] - pair[0]).abs().max(0.0)).sum();
            (swing > 0.0, !self.has_few_values(axis), swing)
        };
        let swings =
            (0..self.model.designs.len().min(MOST_AXES)).rev().map(|axis| (swing(axis), axis));
        swings
            .max_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal))
            .map_or(0, |best| best.1)
    }

    /// A panel for each value of the first other coordinate that has few.
    fn split(self) -> Vec<Self> {
        let axes = &self.model.space.axes;
        let splits = |place: &usize| {
            *place != self.axis && self.has_few_values(*place) && axes[*place].count() > 1.0
        };
        let Some(place) = (0..axes.len()).find(splits) else { return vec![self] };
        let nearest = |row: &Row| axes[place].value(axes[place].unit(row.design[place]));
        let panel = |index: usize| {
            let mut panel = self.clone();
            panel.held[place] = axes[place].nth(index);
            panel.rows.retain(|row| nearest(row) == panel.held[place]);
            panel
        };
        (0..axes[place].count() as usize).map(panel).collect()
    }

    /// Of the curve, and of new observations.
    fn bands_at(&self, x: f64) -> [Band; 2] {
        let mut design = self.held.clone();
        design[self.axis] = x;
        self.curves.bands(&design, self.observation)
    }

    /// The axis's range, and the rows beyond it.
    fn ticks(&self) -> Vec<f64> {
        let axis = &self.model.space.axes[self.axis];
        let mut ticks: Vec<f64> =
            (0..=STEPS).map(|step| axis.value(f64::from(step) / f64::from(STEPS))).collect();
        // Designs crowd where the curve bends, so their places make it sharp.
        ticks.extend(self.rows.iter().map(|row| row.design[self.axis]));
        ticks.sort_by(f64::total_cmp);
        ticks.dedup();
        ticks
    }

    fn across(&self) -> Scale {
        let ticks = self.ticks();
        let designs = &self.model.designs;
        let log = self.model.space.axes[self.axis].is_log() && ticks[0] > 0.0;
        let scale = Scale {
            log,
            limits: Some([ticks[0], ticks[ticks.len() - 1]]),
            ..Scale::new(&designs.names[self.axis])
        };
        designs.scalars().skip(self.axis).take(1).fold(scale, Scale::named)
    }

    /// Each row's place on the axis and its value, in order along it.
    fn points(&self, value: impl Fn(&Row, f64) -> f64) -> Vec<(f64, f64)> {
        let seen = self.rows.iter().filter(|row| !row.observation[self.observation].is_nan());
        let mut points: Vec<_> = seen
            .map(|row| (row.design[self.axis], value(row, row.observation[self.observation])))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    fn title(&self) -> String {
        let mut others = self.held.clone();
        others[self.axis] = f64::NAN;
        let shown: Vec<String> =
            self.model.designs.show(&others).split_terminator(' ').map(str::to_owned).collect();
        match shown.len() {
            0 => String::new(),
            1..=6 => format!("At {}", shown.join(" ")),
            _ => "At the median of the other design fields".to_owned(),
        }
    }

    fn fit(&self) -> Chart {
        let observations = &self.model.observations;
        let is_binary = observations.kinds[self.observation] == Kind::Boolean;
        let up = observations
            .scalars()
            .skip(self.observation)
            .take(1)
            .fold(Scale::new(&observations.names[self.observation]), Scale::named);
        let mut chart = Chart::new(&self.title(), FIT, self.across(), up);
        let bands: Vec<(f64, [Band; 2])> =
            self.ticks().into_iter().map(|x| (x, self.bands_at(x))).collect();
        let outline = |which: usize| -> Vec<_> {
            let lower = bands.iter().map(|(x, bands)| (*x, bands[which].lower));
            lower.chain(bands.iter().rev().map(|(x, bands)| (*x, bands[which].upper))).collect()
        };
        // Twice over, to be the darker.
        for which in [0, 0].into_iter().chain((!is_binary).then_some(1)) {
            chart.add(Mark::Area, colour(0), outline(which));
        }
        chart.add(Mark::Line, colour(0), bands.iter().map(|(x, bands)| (*x, bands[0].middle)));
        let points = self.points(|_, y| y);
        if is_binary && points.len() >= GROUP_ROWS {
            let groups = (points.len() / GROUP_ROWS).min(MOST_GROUPS);
            let share = |group: &[(f64, f64)]| {
                (
                    group[group.len() / 2].0,
                    group.iter().map(|point| point.1).sum::<f64>() / group.len() as f64,
                )
            };
            chart.add(
                Mark::Crosses,
                BLACK,
                points.chunks(points.len().div_ceil(groups)).map(share),
            );
        }
        chart.add(Mark::Rings, colour(1), points);
        chart
    }

    fn residuals(&self) -> Chart {
        let points = self.points(|row, y| self.curves.residual(&row.design, self.observation, y));
        let sizes = points.iter().map(|point| point.1.abs()).filter(|size| size.is_finite());
        let reach = sizes.fold(RESIDUAL_REACH, f64::max);
        let up = Scale { limits: Some([-reach, reach]), ..Scale::new("residual") };
        let across = self.across();
        let ends = across.limits.unwrap_or_default();
        let mut chart = Chart::new("", RESIDUALS, across, up);
        chart.add(Mark::Line, RULE, ends.map(|x| (x, 0.0)));
        chart.add(Mark::Rings, colour(1), points);
        chart
    }
}
