//! The time of `ask` + `tell` on models from other tools' demos.
//!
//! This file uses only what version 0.1.0 has, so it can be built against any release.

use std::time::Instant;

use pasoa::{Experiment, Model, Rng, Settings, pasoa_model};

use crate::Outcome;
use crate::selection::select;

#[pasoa_model]
fn lorentzian() {
    prior! {
        centre: f64 ~ Uniform(2.0, 4.0);
        depth: f64 ~ Uniform(-2000.0, -400.0);
        background: f64 ~ Normal(50000.0, 1000.0);
    }
    design! { x: f64 in 1.5..=4.5; }
    likelihood! {
        y: f64 ~ Normal(background + depth / (1.0 + ((x - centre) / 0.1).powi(2)), 500.0);
    }
}

#[pasoa_model]
fn weibull_grid() {
    prior! {
        threshold: i64 ~ DiscreteUniform(-40, 0);
        slope: i64 ~ DiscreteUniform(2, 5);
        lapse: i64 ~ DiscreteUniform(0, 4);
    }
    design! { intensity: i64 in -40..=0; }
    likelihood! {
        let slip = lapse / 100.0;
        let unseen = exp(-pow(10.0, slope * (intensity - threshold) / 20.0));
        correct: bool ~ Bernoulli(1.0 - slip - (0.5 - slip) * unseen);
    }
}

#[pasoa_model]
fn weibull_target() {
    prior! {
        #[target]
        threshold: f64 ~ Uniform(-40.0, 0.0);
        slope: f64 ~ Uniform(2.0, 5.0);
        lapse: f64 ~ Uniform(0.0, 0.04);
    }
    design! { intensity: i64 in -40..=0; }
    likelihood! {
        let unseen = exp(-pow(10.0, slope * (intensity - threshold) / 20.0));
        correct: bool ~ Bernoulli(1.0 - lapse - (0.5 - lapse) * unseen);
    }
}

#[pasoa_model]
fn logistic() {
    prior! {
        b: [f64; 5] ~ Uniform([-3.0, 4.0, 5.0, -6.0, -2.5], [3.0, 10.0, 11.0, 0.0, 3.5]);
    }
    design! { x: [f64; 4] in -1.0..=1.0; }
    likelihood! { y: bool ~ Bernoulli(sigmoid(b[0] + sum(0..4, |i| b[i + 1] * x[i]))); }
}

const BATCH: usize = 16;

/// Takes its name and a seed.
type Case = fn(&str, u64) -> Outcome;

/// `only` names the cases to run, or is empty for all.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    let cases: [(&str, Case); 4] = [
        ("lorentzian", |name, seed| trials(name, &Lorentzian {}, [20, 100], seed)),
        ("weibull-grid", |name, seed| trials(name, &WeibullGrid {}, [20, 32], seed)),
        ("weibull-target", |name, seed| trials(name, &WeibullTarget {}, [4, 32], seed)),
        ("logistic-batch", |name, seed| batch(name, &Logistic {}, seed)),
    ];
    for (name, case) in select(only, cases, |(name, _)| name.to_string())? {
        case(name, seed)?;
    }
    Ok(())
}

fn seeded(seed: u64) -> Settings {
    let mut settings = Settings::default();
    settings.seed = seed;
    settings
}

fn trials<M: Model>(name: &str, model: &M, [rollouts, rows]: [u64; 2], seed: u64) -> Outcome {
    let mut asking = 0.0;
    let mut telling = 0.0;
    for seed in seed * rollouts..(seed + 1) * rollouts {
        let mut rng = Rng::new(seed);
        let truth = model.sample_prior(&mut rng)?;
        let mut experiment = Experiment::new(model, seeded(seed))?;
        for _ in 0..rows {
            let start = Instant::now();
            let design = experiment.ask()?.design;
            asking += start.elapsed().as_secs_f64();
            let observation = model.simulate(&truth, &design, &mut rng)?;
            let start = Instant::now();
            experiment.tell(&design, &observation)?;
            telling += start.elapsed().as_secs_f64();
        }
    }
    let [ask, tell] = [asking, telling].map(|seconds| 1e3 * seconds / (rollouts * rows) as f64);
    println!("{name}: {:.3} ms a trial, of which `ask` {ask:.3} and `tell` {tell:.3}", ask + tell);
    Ok(())
}

fn batch<M: Model>(name: &str, model: &M, seed: u64) -> Outcome {
    let mut rng = Rng::new(seed);
    let truth = model.sample_prior(&mut rng)?;
    let mut experiment = Experiment::new(model, seeded(seed))?;
    let before = experiment.clone();
    let start = Instant::now();
    let designs = experiment.ask_batch(BATCH, None)?.design;
    for design in &designs {
        experiment.tell(design, &model.simulate(&truth, design, &mut rng)?)?;
    }
    let seconds = start.elapsed().as_secs_f64();
    let worth = before.eig(&designs)?;
    println!("{name}: {seconds:.2} s, for {:.3} ± {:.3} nats", worth.eig, worth.standard_error);
    Ok(())
}
