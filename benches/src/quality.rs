//! How much the designs teach, and whether the posteriors can be trusted.

use pasoa::{Experiment, Model, Rng, Settings};
use pasoa_models::{MichaelisMenten, Pharmacokinetics};
use serde_json::{Value, json};

use crate::Outcome;
use crate::command::{Run, child};

/// A model's time with and without `lower` and `upper` is taken on this share of its rollouts.
const TIMED_SHARE: usize = 10;

pub fn information(seed: u64, preset: &str, only: &[String]) -> Outcome {
    println!(
        "model             rollouts  lower          upper          CPU s  bounds  lost  warned  90% coverage  least KS p  SPCE, SNMC"
    );
    let models = [
        ("source-location", 1000),
        ("ces", 300),
        ("prey", 1000),
        ("discounting", 1000),
        ("pharmacokinetics", 1000),
        ("michaelis-menten", 1000),
    ];
    let is_wanted =
        |(model, _): &(&str, usize)| only.is_empty() || only.iter().any(|own| own == model);
    for (model, rollouts) in models.into_iter().filter(is_wanted) {
        let study = |rollouts: usize, flags: &str| {
            Run::line(&format!(
                "pasoa simulate {model} --rollouts {rollouts} --preset {preset} --seed {seed} {flags}"
            ))
        };
        let bare = study(rollouts / TIMED_SHARE, "--contrastive 0 --bound-draws 0")?.cpu_seconds();
        let bounded = study(rollouts / TIMED_SHARE, "--contrastive 0")?.cpu_seconds();
        // Up to 6 nats, this L closes the bounds at little cost.
        let contrastive = if matches!(model, "source-location" | "ces") { 0 } else { 100_000 };
        let run = study(rollouts, &format!("--contrastive {contrastive}"))?;
        let each = |figure: &str| {
            run.json["calibration"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(|row| row[figure].as_f64())
                .collect::<Vec<_>>()
        };
        let [low, high] =
            [0.0, 1.0].map(|level| 100.0 * crate::quantile(&mut each("coverage"), level));
        println!(
            "{model:<18}{rollouts:<10}{:<15}{:<15}{bare:<7.3}{:<8.3}{:<6}{:<8}{low:.1} to {high:.1}  {:<12.3}{}",
            run.last("lower"),
            run.last("upper"),
            bounded - bare,
            run.number("/lost"),
            run.number("/warned"),
            crate::quantile(&mut each("uniformity"), 0.0),
            if contrastive > 0 {
                format!("{}, {}", run.last("spce"), run.last("snmc"))
            } else {
                String::new()
            }
        );
    }
    Ok(())
}

pub fn posterior(seed: u64, preset: &str) -> Outcome {
    let folder = pasoa_tests::data("hard-ces");
    let expected: serde_json::Map<String, Value> =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json"))?)?;
    for scouts in ["", "--scouts 0"] {
        let mut errors = Vec::new();
        let mut silent = 0;
        for ((name, case), seed) in
            expected.iter().flat_map(|case| (seed..seed + 5).map(move |seed| (case, seed)))
        {
            let mut command = child(&format!(
                "pasoa posterior ces --preset {preset} --seed {seed} {scouts} --data"
            ))?;
            command.arg(folder.join(name));
            let run = Run::of(command)?;
            let error = (run.number("/log_evidence")
                - case["log_evidence"].as_f64().ok_or("no log evidence")?)
            .abs();
            silent += usize::from(error > 1.5 && run.json["warnings"] == json!([]));
            errors.push(error);
        }
        let good = errors.iter().filter(|&&error| error <= 1.5).count();
        let worst = crate::quantile(&mut errors, 1.0);
        println!(
            "hard CES {scouts}: {good} of {} within 1.5, {silent} of the others silent, worst {worst:.2}",
            errors.len()
        );
    }

    // A source counts as found when the particles' root mean square distance from both is under 0.3.
    let mut rng = Rng::new(seed);
    let mut distances = Vec::new();
    for rollout in 0..200 {
        let sources = [(); 2]
            .map(|()| std::f64::consts::TAU * rng.uniform())
            .map(|angle| [3.0 * angle.cos(), 3.0 * angle.sin()]);
        let truth = json!({"sources": sources});
        let seed = seed * 1_000_000 + rollout;
        let run = Run::line(&format!(
            "pasoa simulate source-location --contrastive 0 --bound-draws 0 --preset {preset} --seed {seed} --truth {truth}"
        ))?;
        distances.push(run.number("/final/wasserstein/mean"));
    }
    let found = distances.iter().filter(|&&distance| distance < 0.3).count();
    println!(
        "sources at distance 3: both found in {found} of 200; median distance {:.3}",
        crate::quantile(&mut distances, 0.5)
    );
    Ok(())
}

fn static_batch(model: &impl Model, name: &str, size: usize, seed: u64) -> Outcome {
    let mut settings = Settings::default();
    settings.seed = seed;
    let start = std::time::Instant::now();
    let experiment = Experiment::new(model, settings)?;
    let designs = experiment.ask_batch(size, None)?.design;
    let seconds = start.elapsed().as_secs_f64();
    let eig = experiment.eig(&designs)?;
    println!(
        "{name}, a static batch of {size}: {:.3} ± {:.3} nats, found in {seconds:.1} s",
        eig.eig, eig.standard_error
    );
    Ok(())
}

pub fn batches(seed: u64) -> Outcome {
    static_batch(&Pharmacokinetics::default(), "pharmacokinetics", 10, seed)?;
    static_batch(&MichaelisMenten::default(), "michaelis-menten", 20, seed)?;
    for budget in [21, 63] {
        let study = |flag: &str| {
            Run::line(&format!(
                "dose-response simulate dose-response --budget {budget} --rollouts 300 --preset fast --seed {seed} {flag}"
            ))
        };
        println!(
            "dose-response on a budget of {budget}, SPCE about the target: cost-aware {}, cost-blind {}",
            study("")?.last("spce"),
            study("--ignore-cost")?.last("spce")
        );
    }
    Ok(())
}
