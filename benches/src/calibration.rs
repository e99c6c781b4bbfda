//! Whether posteriors are right, or say that they are not, on generated models.

use pasoa_tests::calibration::{Family, Tally, Verdict};
use rayon::prelude::*;

use crate::Outcome;
use crate::selection::select;

/// Problems from each family: every size at least four times, with both kinds of design.
const PROBLEMS: usize = 16;

fn print_row(name: &str, tally: &Tally) {
    let Tally { exact, ranked, silent, caught, doubted, questioned, .. } = tally;
    let shown = |value: f64| if value.is_finite() { format!("{value:.2}") } else { "-".to_owned() };
    let [evidence, means] = tally.error_ratios().map(shown);
    let (coverage, error) = tally.coverage();
    println!(
        "{name:<14}{exact:<7}{ranked:<8}{silent:<8}{caught:<8}{doubted:<9}{questioned:<12}{evidence:<10}{means:<7}{} ± {}",
        shown(coverage),
        shown(error)
    );
}

/// Every wrong or doubted posterior is named on stderr. `only` names families, or is empty for all.
pub fn run(seed: u64, only: &[String]) -> Outcome {
    let families = select(only, Family::ALL, |family| format!("{family:?}"))?;
    println!(
        "family        exact  ranked  silent  caught  doubted  questioned  evidence  means  90% coverage"
    );
    let mut total = Tally::default();
    for family in families {
        let experiments: Vec<Vec<Verdict>> = (0..PROBLEMS)
            .into_par_iter()
            .with_max_len(1)
            .map(|index| family.run(index, seed))
            .collect();
        let mut tally = Tally::default();
        for (index, verdicts) in experiments.iter().enumerate() {
            tally.add(verdicts);
            total.add(verdicts);
            for (row, verdict) in (1..).zip(verdicts) {
                if verdict.fault.is_some() || verdict.is_doubted {
                    let fault = verdict.fault.as_deref().unwrap_or("right");
                    let doubt = if verdict.is_doubted { ", in doubt" } else { "" };
                    eprintln!("{family:?} {index}, row {row}: {fault}{doubt}");
                }
            }
        }
        print_row(&format!("{family:?}"), &tally);
    }
    print_row("all", &total);
    Ok(())
}
