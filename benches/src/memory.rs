//! What a memory costs: an adaptive test's trial, and opening a notebook with a hidden state.

use std::time::Instant;

use pasoa::{Experiment, Model, ModelFile, Rng, Settings};
use pasoa_tests::gallery_model;

use crate::{Outcome, quantile};

const ITEMS: usize = 300;
const TRIALS: usize = 40;
const REPEATS: u64 = 5;

pub fn run(seed: u64) -> Outcome {
    let mut settings = Settings::default();
    settings.seed = seed;
    let mut rng = Rng::new(seed);
    adaptive_test(&settings, &mut rng)?;
    long_notebooks(&settings, &mut rng)
}

fn adaptive_test(settings: &Settings, rng: &mut Rng) -> Outcome {
    let mut model = ModelFile::parse(&gallery_model("exam"))?;
    let bank: Vec<f64> = (0..ITEMS).map(|_| rng.normal()).collect();
    model.set_constant("difficulty", &format!("{bank:?}"))?;
    let mut waits = Vec::new();
    let mut repeats = 0;
    for _ in 0..REPEATS {
        let truth = model.sample_prior(rng)?;
        let mut experiment = Experiment::new(&model, settings.clone())?;
        let mut asked = Vec::new();
        for _ in 0..TRIALS {
            let start = Instant::now();
            let item = experiment.ask()?.design;
            experiment.tell(&item, &experiment.simulate(&truth, &item, rng)?)?;
            waits.push(1e3 * start.elapsed().as_secs_f64());
            repeats += usize::from(asked.contains(&item));
            asked.push(item);
        }
    }
    let mean = waits.iter().sum::<f64>() / waits.len() as f64;
    let median = quantile(&mut waits, 0.5);
    println!(
        "a test from {ITEMS} items: mean {mean:.2} ms a trial, median {median:.2} ms, {repeats} repeats"
    );
    Ok(())
}

fn long_notebooks(settings: &Settings, rng: &mut Rng) -> Outcome {
    let model = ModelFile::parse(&gallery_model("bandit"))?;
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("long.csv");
    let mut settings = settings.clone();
    settings.no_cache = true;
    let mut medians = Vec::new();
    for rows in [1000, 10_000] {
        let mut seconds = Vec::new();
        for _ in 0..REPEATS {
            std::fs::write(&file, learner(&model.sample_prior(rng)?, rows, rng))?;
            let start = Instant::now();
            let warnings =
                Experiment::open(&model, settings.clone(), file.as_path())?.posterior().warnings;
            seconds.push(start.elapsed().as_secs_f64());
            warnings.iter().for_each(|warning| println!("warning: {warning}"));
        }
        let median = quantile(&mut seconds, 0.5);
        println!(
            "{rows} rows of `bandit` open in {median:.2} s, the median of {REPEATS} notebooks"
        );
        medians.push(median);
    }
    println!("ten times the rows cost {:.1} times as much", medians[1] / medians[0]);
    Ok(())
}

/// A notebook of random payoffs, for this pace and sharpness.
fn learner(truth: &[f64], rows: usize, rng: &mut Rng) -> String {
    let mut text = "payoff[0],payoff[1],choice\n".to_owned();
    let mut value = [0.5_f64; 2];
    for _ in 0..rows {
        let payoff = [rng.uniform(), rng.uniform()];
        let odds = (truth[1] * (value[1] - value[0])).exp();
        let choice = usize::from(rng.uniform() < odds / (1.0 + odds));
        value[choice] += truth[0] * (payoff[choice] - value[choice]);
        text += &format!("{:e},{:e},{choice}\n", payoff[0], payoff[1]);
    }
    text
}
