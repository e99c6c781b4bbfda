//! The page that compares studies.

use super::folder::Saved;
use super::plan::Plan;
use super::record::{Rollout, flatten};
use super::summary::{Statistic, StepSummary, StudySummary};
use super::tables::with_error;
use crate::report::chart::{Chart, Mark, Scale, colour};
use crate::report::cloud::{Cloud, SMALL};
use crate::report::{Page, Table};

const WIDE: (u32, u32) = (400, 290);

pub(crate) fn page(all: &[Saved]) -> String {
    let mut models: Vec<&str> = all.iter().map(|study| study.plan.model.as_str()).collect();
    models.sort_unstable();
    models.dedup();
    let mut page = Page::new(&format!("Design study: {}", models.join(", ")));
    for model in models {
        let studies: Vec<&Saved> = all.iter().filter(|study| study.plan.model == model).collect();
        comparison(&mut page, model, &studies);
        if let Some((study, rollout)) = studies.iter().find_map(|study| {
            Some((study, study.rollouts.iter().find(|r| !r.snapshots.is_empty())?))
        }) {
            one_rollout(&mut page, &study.plan, rollout);
        }
    }
    page.finish()
}

fn comparison(page: &mut Page, model: &str, studies: &[&Saved]) {
    let summaries: Vec<StudySummary> =
        studies.iter().map(|study| StudySummary::new(&study.plan, &study.rollouts)).collect();
    let repeated =
        |label: &String| studies.iter().filter(|study| study.plan.label == *label).count() > 1;
    let labels = studies.iter().map(|study| &study.plan.label).enumerate();
    let labels: Vec<String> = labels
        .map(
            |(index, label)| {
                if repeated(label) { format!("{label} ({})", index + 1) } else { label.clone() }
            },
        )
        .collect();
    page.heading(&format!("{model}: by method"));
    let rows =
        studies.iter().zip(&summaries).zip(&labels).filter_map(|((study, summary), label)| {
            let last = summary.last.as_ref()?;
            let counts = [summary.rollouts as u64, last.experiments as u64, study.plan.contrastive]
                .map(|count| count.to_string());
            let figures = [last.spce, last.snmc, last.information, last.wasserstein, last.seconds]
                .map(with_error);
            Some([label.clone()].into_iter().chain(counts).chain(figures).collect())
        });
    page.table(&Table::new(
        &[
            "study",
            "rollouts",
            "experiments",
            "L",
            "SPCE",
            "SNMC",
            "information",
            "Wasserstein",
            "seconds",
        ],
        rows,
    ));
    page.text("Bands are cut off at 1.5 times the highest SPCE. The table has means and standard errors after the last experiment. The total information lies between SPCE and SNMC. Information is the posterior's own account of it.");
    page.key(labels.iter().map(String::as_str));

    let curve =
        |summary: &StudySummary, figure: &dyn Fn(&StepSummary) -> Option<f64>| -> Vec<(f64, f64)> {
            summary
                .steps
                .iter()
                .filter_map(|step| Some((step.experiments as f64, figure(step)?)))
                .collect()
        };
    let lines = |title: &str, up: Scale, figure: &dyn Fn(&StepSummary) -> Option<f64>| {
        let mut chart = Chart::new(title, WIDE, Scale::new("experiments"), up);
        for (index, summary) in summaries.iter().enumerate() {
            let points = curve(summary, figure);
            chart.add(
                if points.len() == 1 { Mark::Rings } else { Mark::Line },
                colour(index),
                points,
            );
        }
        chart
    };
    let mean = |figure: Option<Statistic>| Some(figure?.mean);
    let median = |figure: Option<Statistic>| Some(figure?.median);
    // A saturated SNMC runs off to hundreds of nats, which would flatten everything else.
    let top = 1.5
        * summaries
            .iter()
            .flat_map(|summary| curve(summary, &|step| mean(step.spce)))
            .fold(0.1, |top: f64, point| top.max(point.1));
    let mut bounds =
        lines("Mean SPCE (line) up to SNMC (band)", Scale::new("nats"), &|step| mean(step.spce));
    for (index, summary) in summaries.iter().enumerate() {
        let upper = curve(summary, &|step| Some(mean(step.snmc)?.min(top)));
        bounds.add(
            Mark::Area,
            colour(index),
            curve(summary, &|step| mean(step.spce)).into_iter().chain(upper.into_iter().rev()),
        );
    }
    let distance = || Scale { log: true, ..Scale::new("distance") };
    let mut charts = vec![
        bounds,
        lines("Median Wasserstein distance to the truth", distance(), &|step| {
            median(step.wasserstein)
        }),
        lines("Mean tempering stages", Scale::new("stages"), &|step| mean(step.stages)),
    ];
    let fields: Vec<&String> = summaries
        .iter()
        .filter_map(|summary| summary.last.as_ref())
        .take(1)
        .flat_map(|last| last.wasserstein_by_parameter.keys())
        .collect();
    for field in fields.iter().filter(|_| fields.len() > 1) {
        charts.push(lines(&format!("Median distance: {field}"), distance(), &|step| {
            median(*step.wasserstein_by_parameter.get(*field)?)
        }));
    }
    page.charts(charts);
    for (label, summary) in labels.iter().zip(&summaries) {
        summary.notes.iter().for_each(|note| page.warning(&format!("{label}: {note}")));
    }
}

/// The scalars to draw against each other. Items with two coordinates each share one plane.
fn planes(plan: &Plan) -> (Vec<[usize; 2]>, bool) {
    let names = &plan.parameters;
    let is_point = |first: usize| {
        let Some(stem) = names[first].strip_suffix("[0]") else { return false };
        names.get(first + 1) == Some(&format!("{stem}[1]"))
            && !names.contains(&format!("{stem}[2]"))
    };
    let points: Vec<[usize; 2]> =
        (0..names.len()).filter(|&first| is_point(first)).map(|first| [first, first + 1]).collect();
    // Then a design of two coordinates is taken to be a place in that plane too.
    let spatial = !points.is_empty() && plan.designs.len() == 2 && plan.designs[1].ends_with("[1]");
    if spatial { (points, true) } else { (vec![[0, usize::from(names.len() > 1)]], false) }
}

fn one_rollout(page: &mut Page, plan: &Plan, rollout: &Rollout) {
    let truth = flatten(&rollout.truth);
    let names = &plan.parameters;
    let clouds = rollout.snapshots.iter().map(|snapshot| {
        let column = |place: usize| {
            snapshot
                .particles
                .iter()
                .filter_map(|draw| Some(f64::from(*draw.get(place)?)))
                .collect()
        };
        (
            snapshot.experiments,
            Cloud { names, columns: (0..names.len()).map(column).collect(), truth: Some(&truth) },
        )
    });
    let clouds: Vec<(usize, Cloud<'_>)> = clouds.collect();
    let (Some((_, prior)), Some((_, last)), false) =
        (clouds.first(), clouds.last(), names.is_empty())
    else {
        return;
    };
    let designs: Vec<Vec<f64>> = rollout.steps.iter().map(|step| flatten(&step.design)).collect();
    let (planes, spatial) = planes(plan);
    page.heading(&format!("{}: one rollout of {}", plan.model, plan.label));
    page.text(if spatial {
        "Dots are particles, crosses the truth, and rings the designs so far."
    } else {
        "Dots are particles, and the cross is the truth."
    });
    page.charts(clouds.iter().map(|(experiments, cloud)| {
        let [across, up] = [0, 1].map(|side| {
            let scale = prior.scale(planes[0][side]);
            let ends: Vec<f64> = planes
                .iter()
                .filter_map(|plane| prior.scale(plane[side]).limits)
                .flatten()
                .collect();
            let limits =
                [f64::min, f64::max].map(|pick| ends.iter().copied().reduce(pick).unwrap_or(0.0));
            Scale {
                limits: Some(limits),
                label: if spatial { plan.designs[side].clone() } else { scale.label },
                log: scale.log,
            }
        });
        let mut chart =
            Chart::new(&format!("After {experiments} experiments"), (SMALL.0, 280), across, up);
        let run = designs.iter().take(if spatial { *experiments } else { 0 });
        chart.add(
            Mark::Rings,
            colour(2),
            run.filter_map(|design| Some((*design.first()?, *design.get(1)?))),
        );
        planes.iter().enumerate().for_each(|(index, &plane)| {
            cloud.scatter(&mut chart, plane, index + usize::from(index > 1))
        });
        chart
    }));
    page.text("The designs, in order.");
    page.charts(plan.designs.iter().enumerate().take(12).map(|(place, name)| {
        let mut chart = Chart::new("", SMALL, Scale::new("experiment"), Scale::new(name));
        chart.add(
            Mark::Rings,
            colour(2),
            designs
                .iter()
                .enumerate()
                .filter_map(|(step, design)| Some((step as f64 + 1.0, *design.get(place)?))),
        );
        chart
    }));
    page.text("The last posterior, with the truth in black.");
    last.draw(page);
}
