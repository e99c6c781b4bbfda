//! The test of fit: its false alarms on right models, its power on wrong ones, and what guards cost.

use pasoa::__private::options_mut;
use pasoa::{Experiment, Model, Rng, Settings};
use pasoa_models::{Ces, Discounting, MichaelisMenten, Pharmacokinetics, Prey, SourceLocation};
use pasoa_tests::mean_and_error;
use pasoa_tests::misfit::{Family, Problem};
use rayon::prelude::*;

use crate::selection::select;
use crate::{Outcome, at_least};

const GUARD: f64 = 0.2;
const ROWS: usize = 30;

/// Takes a seed.
type Part = fn(u64) -> Outcome;

/// `only` names the parts to run, or is empty for all.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    let parts: [(&str, Part); 5] = [
        ("right", |seed| false_alarms(seed, ROWS, 60, 0.02)),
        ("long", |seed| false_alarms(seed, 300, 20, 0.03)),
        ("wrong", power),
        ("cost", cost),
        ("time", time),
    ];
    select(only, parts, |(name, _)| name.to_string())?
        .into_iter()
        .try_for_each(|(_, part)| part(seed))
}

/// So many problems' own seeds, which differ between families.
fn seeds(seed: u64, family: Family, count: u64) -> impl ParallelIterator<Item = u64> {
    let first = 1_000_000 * seed + 1000 * family as u64;
    (first..first + count).into_par_iter()
}

/// A third each of the experiments have random designs, informative ones, and guards.
fn false_alarms(seed: u64, rows: usize, problems: u64, most_share: f64) -> Outcome {
    let mut total = 0;
    for family in Family::ALL {
        let is_warned = |&seed: &u64| {
            let guard = [None, Some(0.0), Some(GUARD)][seed as usize % 3];
            let run = Problem::right(family, seed).run(rows, guard);
            let first = run.misfits.first();
            first.inspect(|detail| eprintln!("{family:?} {seed}: {}", detail.warning)).is_some()
        };
        let warned = seeds(seed, family, problems).filter(is_warned).count();
        println!("{family:?}, {rows} rows: {warned} of {problems} right models were warned");
        total += warned;
    }
    let count = problems as usize * Family::ALL.len();
    println!("all, {rows} rows: {total} of {count}");
    at_least(
        "the share of right models without a warning",
        1.0 - total as f64 / count as f64,
        1.0 - most_share,
    )
}

fn power(seed: u64) -> Outcome {
    const PROBLEMS: u64 = 50;
    let mut total = 0;
    for family in Family::EVEN {
        let outcome = |seed: u64| {
            let problem = Problem::wrong(family, seed);
            let guarded = problem.run(ROWS, Some(GUARD));
            let last = guarded.misfits.last();
            let is_named = last.is_some_and(|detail| detail.along == problem.wrong_field);
            let field = format!("`{}`", problem.wrong_field.unwrap_or_default());
            let is_mentioned = last.is_some_and(|last| last.warning.to_string().contains(&field));
            [last.is_some(), is_named, is_mentioned]
        };
        let outcomes: Vec<[bool; 3]> = seeds(seed, family, PROBLEMS).map(outcome).collect();
        let [caught, named, mentioned] =
            [0, 1, 2].map(|place| outcomes.iter().filter(|own| own[place]).count());
        println!(
            "{family:?}: {caught} of {PROBLEMS} wrong models were caught, {named} with the right field first, and {mentioned} with it mentioned"
        );
        total += caught;
    }
    let count = PROBLEMS as usize * Family::EVEN.len();
    println!("all: {total} of {count}");
    at_least("the share of wrong models that were caught", total as f64 / count as f64, 0.9)
}

/// The information that a right model loses to guards, on the same truth and noise.
fn cost(seed: u64) -> Outcome {
    const PROBLEMS: u64 = 15;
    const MOST_NATS: f64 = 0.15;
    let mut losses = Vec::new();
    for family in Family::ALL {
        let loss = |seed: u64| {
            let problem = Problem::right(family, seed);
            problem.run(ROWS, Some(0.0)).information - problem.run(ROWS, Some(GUARD)).information
        };
        losses.par_extend(seeds(seed, family, PROBLEMS).map(loss));
    }
    let (mean, error) = mean_and_error(&losses);
    println!("guards cost {mean:.3} ± {error:.3} nats a parameter");
    at_least("the margin under the most that guards may cost", MOST_NATS - mean, 0.0)
}

fn time(seed: u64) -> Outcome {
    time_of("source-location", &SourceLocation::default(), [20, 30], seed)?;
    time_of("ces", &Ces::default(), [3, 10], seed)?;
    time_of("prey", &Prey::default(), [20, 10], seed)?;
    time_of("discounting", &Discounting::default(), [40, 20], seed)?;
    time_of("pharmacokinetics", &Pharmacokinetics::default(), [100, 10], seed)?;
    time_of("michaelis-menten", &MichaelisMenten::default(), [100, 20], seed)
}

/// Runs each trial twice in turn on one thread, with the test and without it.
fn time_of<M: Model + Sync>(
    name: &str,
    model: &M,
    [rollouts, rows]: [u64; 2],
    seed: u64,
) -> Outcome {
    let mut seconds = [0.0; 2];
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    pool.install(|| -> Outcome {
        for seed in seed * rollouts..(seed + 1) * rollouts {
            let mut settings = Settings::default();
            settings.seed = seed;
            let tested = Experiment::new(model, settings.clone())?;
            options_mut(&mut settings).fit.first_test = usize::MAX;
            let mut experiments = [tested, Experiment::new(model, settings)?];
            let mut rng = Rng::new(seed);
            let truth = model.sample_prior(&mut rng)?;
            for row in 0..rows {
                // They take turns to go first, since the second finds the caches warm.
                for which in [row as usize % 2, 1 - row as usize % 2] {
                    let start = std::time::Instant::now();
                    let design = experiments[which].ask()?.design;
                    let observation =
                        model.simulate(&truth, &design, &mut Rng::new(seed * rows + row))?;
                    experiments[which].tell(&design, &observation)?;
                    seconds[which] += start.elapsed().as_secs_f64();
                }
            }
        }
        Ok(())
    })?;
    println!("{name}: the test adds {:.1}% to a trial", 100.0 * (seconds[0] / seconds[1] - 1.0));
    Ok(())
}
