//! Nanoseconds per pair and per particle move, beside a bare exponential on the same machine.

use std::time::{Duration, Instant};

use pasoa::__private::{Transfers, transfers, workloads};
use pasoa::{Backend, Model, Settings};
use pasoa_models::{Ces, SourceLocation};

use crate::Outcome;

const ROUNDS: usize = 9;
const SLICE: Duration = Duration::from_millis(15);

pub fn run() -> Outcome {
    rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
        let cuda = cfg!(feature = "cuda").then_some(Backend::Cuda);
        for backend in [Backend::Simd, Backend::Dfdx].into_iter().chain(cuda) {
            table(&SourceLocation::default(), "source-location", 15, backend)?;
            table(&Ces::default(), "ces", 5, backend)?;
        }
        Ok(())
    })
}

fn table(model: &impl Model, name: &str, rows: usize, backend: Backend) -> Outcome {
    let mut settings = Settings::default();
    settings.backend = backend;
    let mut loops = workloads(model, &settings, rows)?;
    // Enough that reading the clock costs little.
    let calls = if backend == Backend::Simd { 16 } else { 1 };
    // The loops take turns, so that a noisy neighbour slows them all alike.
    let mut timings = vec![Vec::new(); loops.len()];
    for _ in 0..ROUNDS {
        for ((_, work), timings) in loops.iter_mut().zip(&mut timings) {
            let start = Instant::now();
            let mut items = 0;
            while start.elapsed() < SLICE {
                items += (0..calls).map(|_| work()).sum::<usize>();
            }
            timings.push(start.elapsed().as_secs_f64() * 1e9 / items as f64);
        }
    }
    let medians: Vec<f64> =
        timings.iter_mut().map(|timings| crate::quantile(timings, 0.5)).collect();
    println!("{name} after {rows} rows, on {backend:?}");
    for ((name, work), median) in loops.iter_mut().zip(&medians) {
        let mut items = 0;
        let Transfers { uploads, downloads } = transfers(|| items = work());
        println!(
            "  {name:<38}{median:>9.3} ns {:>9.1} times bare exp; {uploads} up and {downloads} down for {items}",
            median / medians[0]
        );
    }
    Ok(())
}
