//! Designs and their reported information on generated problems, against exact references.

use std::ops::Range;

use pasoa_tests::designs::{Family, Verdict};
use rayon::prelude::*;

use crate::selection::select;
use crate::{Outcome, at_least, quantile};

/// The problems of each family that one seed stands for.
const PROBLEMS: u64 = 80;
/// At least this share of the batches must be good.
const LEAST_GOOD: f64 = 0.97;

/// Every miss is named on stderr. `only` names families, or is empty for all.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    println!(
        "family     problems  good designs  good figures  warned  worst loss  median s  most s"
    );
    let mut all = Vec::new();
    for family in select(only, Family::ALL, |family| format!("{family:?}"))? {
        let verdicts = judge(family, seed * PROBLEMS..(seed + 1) * PROBLEMS)?;
        print_row(&format!("{family:?}"), &verdicts);
        all.extend(verdicts);
    }
    print_row("all", &all);
    let good = all.iter().filter(|verdict| verdict.has_good_designs()).count();
    at_least("the share of good batches", good as f64 / all.len() as f64, LEAST_GOOD)
}

fn judge(family: Family, seeds: Range<u64>) -> Outcome<Vec<Verdict>> {
    // Each problem has a thread to itself, so that its time is its own.
    let on_one_thread = |seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
        let verdict =
            std::thread::scope(|scope| scope.spawn(|| pool.install(|| family.run(seed))).join());
        let verdict = verdict.map_err(|_| format!("{family:?} {seed} panicked"))?;
        if !(verdict.has_good_designs() && verdict.has_good_figure()) {
            eprintln!("{family:?} {seed}: {verdict:.3?}");
        }
        Ok(verdict)
    };
    Vec::from_iter(seeds).into_par_iter().with_max_len(1).map(on_one_thread).collect()
}

fn print_row(name: &str, verdicts: &[Verdict]) {
    let count =
        |holds: fn(&Verdict) -> bool| verdicts.iter().filter(|verdict| holds(verdict)).count();
    let mut seconds: Vec<f64> = verdicts.iter().map(|verdict| verdict.seconds).collect();
    println!(
        "{name:<11}{:<10}{:<14}{:<14}{:<8}{:<12.3}{:<10.2}{:.1}",
        verdicts.len(),
        count(Verdict::has_good_designs),
        count(Verdict::has_good_figure),
        count(|verdict| verdict.is_warned),
        verdicts.iter().map(|verdict| verdict.best - verdict.exact.0).fold(0.0, f64::max),
        quantile(&mut seconds, 0.5),
        quantile(&mut seconds, 1.0),
    );
}
