//! The best designs that a plain search finds with the reference itself, and without pasoa.

use pasoa::Rng;

use super::{Design, Problem, SAMPLES, below, pick};

/// Exchanges on the approximation: their starts, and their trials for each design and in any case.
const STARTS: usize = 4;
const TRIALS_PER_DESIGN: usize = 60;
const LEAST_TRIALS: usize = 400;
/// Then the same on the reference itself, from few samples.
const EXACT_TRIALS: usize = 80;
const FEW_SAMPLES: usize = 96;

/// The information of the best `batch` that is found.
pub(super) fn best_information(problem: &dyn Problem, batch: usize, rng: &mut Rng) -> f64 {
    let grid = problem.grid();
    let trials = (TRIALS_PER_DESIGN * batch).max(LEAST_TRIALS);
    let from_random_start = |_| {
        let start = (0..batch).map(|_| pick(rng, &grid)).collect();
        exchanged(start, &grid, (trials, rng), |designs| problem.approximation(designs))
    };
    let optima = (0..STARTS).map(from_random_start);
    let (approximate, _) = optima.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there are starts");
    let roughly = |designs: &[Design]| problem.information(designs, FEW_SAMPLES).0;
    let (corrected, _) = exchanged(approximate.clone(), &grid, (EXACT_TRIALS, rng), roughly);
    f64::max(
        problem.information(&approximate, SAMPLES).0,
        problem.information(&corrected, SAMPLES).0,
    )
}

/// Tries putting a point of the `grid` in the place of one design, or one of its factors in the
/// place of that design's, and keeps what raises the `value`.
fn exchanged(
    mut designs: Vec<Design>,
    grid: &[Design],
    (trials, rng): (usize, &mut Rng),
    value: impl Fn(&[Design]) -> f64,
) -> (Vec<Design>, f64) {
    let mut best = value(&designs);
    for trial in 0..trials {
        let slot = trial % designs.len();
        let old = designs[slot].clone();
        let new = pick(rng, grid);
        let factor = below(rng, new.len());
        match pick(rng, &[false, true]) {
            true => designs[slot] = new,
            false => designs[slot][factor] = new[factor],
        }
        let found = value(&designs);
        if found > best {
            best = found;
        } else {
            designs[slot] = old;
        }
    }
    (designs, best)
}
