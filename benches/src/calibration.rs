//! Whether posteriors are right, or say that they are not, on generated models.

use pasoa_tests::calibration::{Family, Orders, Tally};
use rayon::prelude::*;

use crate::selection::select;
use crate::{Outcome, at_least};

/// Problems from each family: every size at least four times, with both kinds of design.
const PROBLEMS: usize = 16;
/// At least this share of all posteriors must be right, or say that they are in doubt.
const LEAST_SOUND: f64 = 0.998;

fn print_row(name: &str, tally: &Tally) {
    let Tally { exact, ranked, silent, caught, doubted, questioned, .. } = tally;
    let Tally { problems, silent_problems, refused, improper, .. } = tally;
    let problems = format!("{silent_problems} of {problems}");
    let shown = |value: f64| if value.is_finite() { format!("{value:.2}") } else { "-".to_owned() };
    let [evidence, means] = tally.error_ratios().map(shown);
    let (coverage, error) = tally.coverage();
    println!(
        "{name:<14}{exact:<7}{ranked:<8}{improper:<10}{refused:<9}{silent:<8}{problems:<13}{caught:<8}{doubted:<9}{questioned:<12}{evidence:<10}{means:<7}{} ± {}",
        shown(coverage),
        shown(error)
    );
}

/// Every wrong or doubted posterior is named on stderr. `only` names families, or is empty for all
/// but those with functions from outside.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    let outside = Family::OUTSIDE.into_iter().filter(|_| !only.is_empty());
    let families =
        select(only, Family::ALL.into_iter().chain(outside), |family| format!("{family:?}"))?;
    println!(
        "family        exact  ranked  improper  refused  silent  in problems  caught  doubted  questioned  evidence  means  90% coverage"
    );
    let mut total = Tally::default();
    for family in families {
        let experiments: Vec<Orders> = (0..PROBLEMS)
            .into_par_iter()
            .with_max_len(1)
            .map(|index| family.run(index, seed))
            .collect();
        let mut tally = Tally::default();
        for (index, orders) in experiments.iter().enumerate() {
            tally.add(orders);
            total.add(orders);
            for (order, verdicts) in ["in order", "reversed"].iter().zip(orders) {
                for (row, verdict) in (1..).zip(verdicts) {
                    if verdict.fault.is_some() || (verdict.is_doubted && !verdict.is_improper) {
                        let fault = verdict.fault.as_deref().unwrap_or("right");
                        let doubt = if verdict.is_doubted { ", in doubt" } else { "" };
                        eprintln!("{family:?} {index} {order}, verdict {row}: {fault}{doubt}");
                    }
                }
            }
        }
        print_row(&format!("{family:?}"), &tally);
    }
    print_row("all", &total);
    let (bias, error) = pasoa_tests::mean_and_error(&total.restart_errors);
    let count = total.restart_errors.len();
    println!("the log evidence's mean error after {count} restarts: {bias:.4} ± {error:.4}");
    if total.refused > 0 {
        return Err(format!("{} valid rows were refused", total.refused).into());
    }
    // One family has too few posteriors to be held to so high a share.
    let floor = if only.is_empty() { LEAST_SOUND } else { 0.0 };
    let sound = 1.0 - total.silent as f64 / (total.exact + total.ranked) as f64;
    at_least("the share of posteriors that are right or in doubt", sound, floor)
}
