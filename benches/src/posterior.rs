//! Posteriors that are hard to find: the hard CES experiments, and sources far outside the prior.

use pasoa::Rng;
use serde_json::{Value, json};

use crate::command::{Run, child};
use crate::{Outcome, at_least};

const EVIDENCE_TOLERANCE: f64 = 1.5;
const FAR_ROLLOUTS: u64 = 200;
/// The particles' root mean square distance from the sources, at which both count as found.
const FOUND_WITHIN: f64 = 0.3;

pub fn run(seed: u64, preset: &str) -> Outcome {
    hard_ces(seed, preset)?;
    far_sources(seed, preset)
}

fn hard_ces(seed: u64, preset: &str) -> Outcome {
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
            silent += usize::from(error > EVIDENCE_TOLERANCE && run.json["warnings"] == json!([]));
            errors.push(error);
        }
        let good = errors.iter().filter(|&&error| error <= EVIDENCE_TOLERANCE).count();
        let worst = crate::quantile(&mut errors, 1.0);
        println!(
            "hard CES {scouts}: {good} of {} within {EVIDENCE_TOLERANCE}, {silent} of the others silent, worst {worst:.2}",
            errors.len()
        );
        if preset == "default" && scouts.is_empty() {
            at_least("the number of right CES posteriors", good as f64, errors.len() as f64)?;
        }
    }
    Ok(())
}

fn far_sources(seed: u64, preset: &str) -> Outcome {
    let mut rng = Rng::new(seed);
    let mut distances = Vec::new();
    for rollout in 0..FAR_ROLLOUTS {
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
    let found = distances.iter().filter(|&&distance| distance < FOUND_WITHIN).count();
    println!(
        "sources at distance 3: both found in {found} of {FAR_ROLLOUTS}; median distance {:.3}",
        crate::quantile(&mut distances, 0.5)
    );
    Ok(())
}
