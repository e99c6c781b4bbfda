//! The time to load a model file, and to refuse a hostile one.

use std::time::Instant;

use pasoa::{Model, ModelFile};
use pasoa_tests::hostile::{corpus, extremes, load, mutant};
use pasoa_tests::{BUNDLED, bundled_file};
use rayon::prelude::*;

use crate::{Outcome, quantile};

const REPEATS: usize = 21;
const MUTANTS: u64 = 500_000;

fn milliseconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let result = work();
    (1000.0 * start.elapsed().as_secs_f64(), result)
}

pub fn run(seed: u64) -> Outcome {
    for name in BUNDLED {
        let mut times = Vec::new();
        for _ in 0..REPEATS {
            let (time, definition) =
                milliseconds(|| ModelFile::load(bundled_file(name))?.definition());
            definition?;
            times.push(time);
        }
        let [median, most] = [0.5, 1.0].map(|level| quantile(&mut times, level));
        println!("{name} loads in {median:.2} ms, and at most {most:.2} ms");
    }
    for (name, text, _) in extremes() {
        let (time, outcome) = milliseconds(|| load(&text));
        println!("{name}: {} in {time:.0} ms", if outcome.is_ok() { "loaded" } else { "refused" });
    }
    let corpus = corpus();
    let trials: Vec<(f64, bool)> = (seed * MUTANTS..(seed + 1) * MUTANTS)
        .into_par_iter()
        .map(|seed| mutant(&corpus, seed))
        .map(|text| milliseconds(|| load(&text).is_ok()))
        .collect();
    let loaded = trials.iter().filter(|(_, loaded)| *loaded).count();
    let slowest = trials.iter().map(|(time, _)| *time).fold(0.0, f64::max);
    println!("{MUTANTS} damaged models: {loaded} loaded, and the slowest took {slowest:.0} ms");
    Ok(())
}
