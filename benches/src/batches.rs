//! Static batches, and a cost-aware study against a cost-blind one.

use pasoa::{Experiment, Model, Settings};
use pasoa_models::{MichaelisMenten, Pharmacokinetics};

use crate::Outcome;
use crate::command::Run;

pub fn run(seed: u64) -> Outcome {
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
