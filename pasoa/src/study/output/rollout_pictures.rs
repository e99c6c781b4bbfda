//! Pictures of one rollout: its particles closing in, its designs, and its last posterior.

use crate::report::Page;
use crate::report::chart::{Chart, Mark, Scale, colour};
use crate::report::cloud::{Cloud, SMALL};
use crate::study::run::plan::Plan;
use crate::study::store::record::{Rollout, Snapshot, flatten};

const PLANE: (u32, u32) = (SMALL.0, 280);
const MOST_DESIGN_COLUMNS: usize = 12;
const DESIGN_COLOUR: usize = 2;

pub(crate) fn draw(page: &mut Page, plan: &Plan, rollout: &Rollout) {
    let truth = flatten(&rollout.truth);
    let names = &plan.parameters;
    let cloud = |snapshot: &Snapshot| {
        let column = |place: usize| {
            snapshot
                .particles
                .iter()
                .filter_map(|draw| Some(f64::from(*draw.get(place)?)))
                .collect()
        };
        Cloud {
            names,
            columns: (0..names.len()).map(column).collect(),
            truth: Some(&truth),
            ..Cloud::default()
        }
    };
    let clouds: Vec<Cloud<'_>> = rollout.snapshots.iter().map(cloud).collect();
    let (Some(prior), Some(last), false) = (clouds.first(), clouds.last(), names.is_empty()) else {
        return;
    };
    let designs: Vec<Vec<f64>> = rollout.steps.iter().map(|step| flatten(&step.design)).collect();
    let view = View::new(plan);
    page.heading(&format!("{}: one rollout of {}", plan.model, plan.label));
    page.text(if view.is_spatial {
        "Dots are particles, crosses the truth, and rings the designs so far."
    } else {
        "Dots are particles, and the cross is the truth."
    });
    let counts = rollout.snapshots.iter().map(|snapshot| snapshot.experiments);
    page.charts(
        clouds.iter().zip(counts).map(|(cloud, count)| view.chart(prior, cloud, &designs, count)),
    );
    page.text("The designs, in order.");
    let columns = plan.designs.iter().enumerate().take(MOST_DESIGN_COLUMNS);
    page.charts(columns.map(|(place, name)| history(&designs, place, name)));
    page.text("The last posterior, with the truth in black.");
    last.draw(page);
}

fn history(designs: &[Vec<f64>], place: usize, name: &str) -> Chart {
    let mut chart = Chart::new("", SMALL, Scale::new("experiment"), Scale::new(name));
    let points = designs
        .iter()
        .zip(1..)
        .filter_map(|(design, step)| Some((f64::from(step), *design.get(place)?)));
    chart.add(Mark::Rings, colour(DESIGN_COLOUR), points);
    chart
}

struct View<'a> {
    plan: &'a Plan,
    /// The scalars to draw against each other. Items with two coordinates each share one plane.
    planes: Vec<[usize; 2]>,
    /// Whether a design is taken to be a place in that plane too.
    is_spatial: bool,
}

impl<'a> View<'a> {
    fn new(plan: &'a Plan) -> Self {
        let names = &plan.parameters;
        let is_point = |first: usize| {
            let Some(stem) = names[first].strip_suffix("[0]") else { return false };
            names.get(first + 1) == Some(&format!("{stem}[1]"))
                && !names.contains(&format!("{stem}[2]"))
        };
        let points: Vec<[usize; 2]> = (0..names.len())
            .filter(|&first| is_point(first))
            .map(|first| [first, first + 1])
            .collect();
        let is_spatial =
            !points.is_empty() && plan.designs.len() == 2 && plan.designs[1].ends_with("[1]");
        let planes = if is_spatial { points } else { vec![[0, usize::from(names.len() > 1)]] };
        Self { plan, planes, is_spatial }
    }

    /// One `side` of the plane, wide enough for the prior.
    fn scale(&self, prior: &Cloud<'_>, side: usize) -> Scale {
        let first = prior.scale(self.planes[0][side]);
        let ends =
            || self.planes.iter().filter_map(|plane| prior.scale(plane[side]).limits).flatten();
        Scale {
            limits: Some([f64::min, f64::max].map(|pick| ends().reduce(pick).unwrap_or(0.0))),
            label: if self.is_spatial { self.plan.designs[side].clone() } else { first.label },
            log: first.log,
            names: Vec::new(),
        }
    }

    fn chart(
        &self,
        prior: &Cloud<'_>,
        cloud: &Cloud<'_>,
        designs: &[Vec<f64>],
        experiments: usize,
    ) -> Chart {
        let title = format!("After {experiments} experiments");
        let mut chart = Chart::new(&title, PLANE, self.scale(prior, 0), self.scale(prior, 1));
        let shown = designs.iter().take(if self.is_spatial { experiments } else { 0 });
        chart.add(
            Mark::Rings,
            colour(DESIGN_COLOUR),
            shown.filter_map(|design| Some((*design.first()?, *design.get(1)?))),
        );
        for (index, &plane) in self.planes.iter().enumerate() {
            cloud.scatter(&mut chart, plane, index + usize::from(index >= DESIGN_COLOUR));
        }
        chart
    }
}
