//! Random designs, which test the models and the scoring with no search. Fails on a mismatch.
//!
//! The published figures are from Kerrigan et al. (2026), Table 13.

use pasoa::Rng;
use pasoa_models::{SourceLocation, source_location};
use pasoa_tests::{given_rollouts, mean_and_error};

use crate::Outcome;
use crate::command::{Run, child};

const ROLLOUTS: usize = 1000;
const ALLOWED_ERRORS: f64 = 3.0;
/// With a larger standard error, a match would say little.
const LARGEST_ERROR: f64 = 0.12;
/// SPCE needs no posterior, so it gets the cheapest.
const NO_POSTERIOR: &str = "--particles 64 --scouts 0 --max-moves 2 --bound-draws 0";
const SOURCE_STEPS: usize = 30;
const DIRECT_DRAWS: usize = 10_000;

/// A mean and its standard error.
type Estimate = (f64, f64);

pub fn run(seed: u64) -> Outcome {
    let uniform = |model: &str, contrastive: usize| {
        Run::line(&format!(
            "pasoa simulate {model} --method random --rollouts {ROLLOUTS} --contrastive {contrastive} --seed {seed} {NO_POSTERIOR}"
        ))
    };
    compare("source-location", &normal_source_designs(seed)?, "published", (8.30, 0.0))?;
    for (model, published) in [
        ("pharmacokinetics", 3.37),
        ("pendulum", 2.34),
        ("cart-pole", 4.73),
        ("double-pendulum", 8.47),
    ] {
        compare(model, &uniform(model, 100_000)?, "published", (published, 0.0))?;
    }
    // Uniform designs do not give this model's published 4.98.
    let run = uniform("michaelis-menten", DIRECT_DRAWS - 1)?;
    compare("michaelis-menten", &run, "direct sum", michaelis_menten_directly(seed))
}

fn compare(model: &str, run: &Run, source: &str, (wanted, its_error): Estimate) -> Outcome {
    println!("{model}: SPCE {}, {source} {wanted:.2}", run.last("spce"));
    let gap = run.number("/final/spce/mean") - wanted;
    let error = run.number("/final/spce/standard_error").hypot(its_error);
    match gap.abs() < ALLOWED_ERRORS * error && error < LARGEST_ERROR {
        true => Ok(()),
        false => Err(format!("{model} is off by {gap:.2} ± {error:.2}").into()),
    }
}

/// The published source designs are standard normal.
fn normal_source_designs(seed: u64) -> Outcome<Run> {
    let design =
        |_, rng: &mut Rng| source_location::Design { position: [rng.normal(), rng.normal()] };
    let lines = given_rollouts(seed, &SourceLocation::default(), (ROLLOUTS, SOURCE_STEPS), design);
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, lines)?;
    let mut score = child(&format!(
        "pasoa score source-location --contrastive 1e6 --seed {seed} {NO_POSTERIOR}"
    ))?;
    score.arg(file.path());
    Run::of(score)
}

/// SPCE as a nested Monte Carlo sum that shares no code with pasoa's.
fn michaelis_menten_directly(seed: u64) -> Estimate {
    let noise = 2.5;
    let mut rng = Rng::new(seed);
    let prior: Vec<[f64; 2]> =
        (0..DIRECT_DRAWS).map(|_| [(); 2].map(|()| 20.0 + 180.0 * rng.uniform())).collect();
    let rate = |theta: &[f64; 2], substrate: f64| theta[0] * substrate / (theta[1] + substrate);
    let gains = prior[..ROLLOUTS].iter().map(|truth| {
        let substrates = [(); 20].map(|()| 400.0 * rng.uniform());
        let rows = substrates.map(|x| (x, rate(truth, x) + noise * rng.normal()));
        let fit = |theta: &[f64; 2]| {
            rows.iter().map(|&(x, y)| -0.5 * ((y - rate(theta, x)) / noise).powi(2)).sum::<f64>()
        };
        let evidence =
            prior.iter().map(|theta| fit(theta).exp()).sum::<f64>() / DIRECT_DRAWS as f64;
        fit(truth) - evidence.ln()
    });
    mean_and_error(&gains.collect::<Vec<_>>())
}
