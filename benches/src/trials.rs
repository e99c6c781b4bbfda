//! The Rust side of `overhead.py`.

use std::time::Instant;

use pasoa::{Experiment, Model, Rng, Settings};
use pasoa_models::{Discounting, discounting};
use serde_json::json;

use crate::Outcome;

const TRUTH: discounting::Params = discounting::Params { rate: 0.02, noise: 1.5 };

/// Runs one trial for each line of input, and prints it.
pub fn run(seed: u64) -> Outcome {
    let model = Discounting::default();
    let mut settings = Settings::default();
    settings.seed = seed;
    let mut experiment = Experiment::new(&model, settings)?;
    let mut rng = Rng::new(seed);
    for line in std::io::stdin().lines() {
        line?;
        let start = Instant::now();
        let design = experiment.ask()?.design;
        let asking = start.elapsed();
        let observation = model.simulate(&TRUTH, &design, &mut rng)?;
        let start = Instant::now();
        experiment.tell(&design, &observation)?;
        let seconds = (asking + start.elapsed()).as_secs_f64();
        println!("{}", json!({"design": design, "observation": observation, "seconds": seconds}));
    }
    Ok(())
}
