//! Efficiency: the exact information of a suggested design, over the best on a fine grid.

mod exact;
pub mod generated;
mod law;
mod tasks;

use std::time::Instant;

use pasoa::{Experiment, Model, ModelFile, Preset, Rng, Settings};
use rayon::prelude::*;

use crate::selection::select;
use crate::{Outcome, at_least};
use exact::Exact;
use tasks::{TASKS, Task};

const ROLLOUTS: u64 = 8;
/// Each rollout's rows are also told to engines with other seeds, which share its exact posterior.
const ENGINES: u64 = 4;
/// Suggestions are judged after these shares of a task's rows.
const CHECKS: [f64; 5] = [0.0, 0.15, 0.35, 0.6, 1.0];
const POOR: f64 = 0.8;
/// The default preset's mean efficiency must be at least this on every model.
const LEAST_MEAN: f64 = 0.98;

struct Judged {
    efficiency: f64,
    /// The promised information over the exact.
    promise: f64,
    seconds: f64,
}

/// `only` names the tasks to run, or is empty for all.
pub fn run(seed: u64, preset: &str, only: &[String]) -> Outcome {
    let tasks = select(only, &TASKS, |task| task.name.to_owned())?;
    let preset: Preset = serde_json::from_value(preset.into())?;
    println!("model             designs  mean efficiency  worst  below 0.8  promised/exact  ms");
    for task in tasks {
        let seeds = (seed * ROLLOUTS..(seed + 1) * ROLLOUTS).into_par_iter();
        let rollouts =
            seeds.map(|seed| rollout(task, preset, seed)).collect::<Outcome<Vec<_>>>()?;
        let judged: Vec<Judged> = rollouts.into_iter().flatten().collect();
        let count = judged.len() as f64;
        let mean = |figure: &dyn Fn(&Judged) -> f64| judged.iter().map(figure).sum::<f64>() / count;
        println!(
            "{:<18}{count:<9}{:<17.3}{:<7.2}{:<11}{:<16.2}{:.2}",
            task.name,
            mean(&|each| each.efficiency),
            judged.iter().map(|each| each.efficiency).fold(1.0, f64::min),
            judged.iter().filter(|each| each.efficiency < POOR).count(),
            mean(&|each| each.promise),
            1e3 * mean(&|each| each.seconds),
        );
        if preset == Preset::Default {
            let what = format!("the mean efficiency on {}", task.name);
            at_least(&what, mean(&|each| each.efficiency), LEAST_MEAN)?;
        }
    }
    Ok(())
}

fn rollout(task: &Task, preset: Preset, seed: u64) -> Outcome<Vec<Judged>> {
    let model = ModelFile::parse(&format!("#[pasoa_model] fn task() {{ {} }}", task.blocks))?;
    let mut rng = Rng::new(seed);
    let truth = model.sample_prior(&mut rng)?;
    let mut exact = Exact::new(task);
    let mut engines = Vec::new();
    for engine in 0..ENGINES {
        let mut settings = Settings::preset(preset);
        settings.seed = seed * ENGINES + engine;
        engines.push(Experiment::new(&model, settings)?);
    }
    let checks = CHECKS.map(|share| (share * task.rows as f64).round() as usize);
    let mut judged = Vec::new();
    for row in 0..=task.rows {
        if checks.contains(&row) {
            judged.extend(judge(&engines, &exact)?);
        }
        let design = engines[0].ask()?.design;
        let observation = model.simulate(&truth, &design, &mut rng)?;
        exact.tell(&design, &observation);
        for engine in &mut engines {
            engine.tell(&design, &observation)?;
        }
    }
    Ok(judged)
}

fn judge(engines: &[Experiment<ModelFile>], exact: &Exact<'_>) -> Outcome<Vec<Judged>> {
    let reference = exact.reference();
    let best = reference.best_on_grid();
    let mut judged = Vec::new();
    for engine in engines {
        let start = Instant::now();
        let suggestion = engine.ask()?;
        let seconds = start.elapsed().as_secs_f64();
        let information = reference.information(&suggestion.design);
        // A design between the grid's points earns no credit for beating them.
        let efficiency = (information / best).min(1.0);
        judged.push(Judged { efficiency, promise: suggestion.eig / information, seconds });
    }
    Ok(judged)
}
