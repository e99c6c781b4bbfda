//! Each bundled model's information, time and calibration. Fails if one is not calibrated, or
//! if the default preset gathers less than the manual claims.

use pasoa_tests::coverage::Coverage;

use crate::command::Run;
use crate::selection::select;
use crate::{Outcome, at_least};

/// Name, rollouts, L, and the nats that the manual claims. Up to 6 nats, a small L closes SPCE and
/// SNMC at little cost.
const MODELS: [(&str, usize, usize, f64); 6] = [
    ("source-location", 1000, 0, 22.1),
    ("ces", 300, 0, 22.5),
    ("prey", 1000, 100_000, 4.5),
    ("discounting", 1000, 100_000, 5.0),
    ("pharmacokinetics", 1000, 100_000, 4.1),
    ("michaelis-menten", 1000, 100_000, 6.0),
];
/// A figure may fall this many standard errors below its claim, which is an estimate too.
const ALLOWED_ERRORS: f64 = 4.0;
/// A model's time with and without `lower` and `upper` is taken on this share of its rollouts.
const TIMED_SHARE: usize = 10;

pub fn run(seed: u64, preset: &str, only: &[String]) -> Outcome {
    let models = select(only, MODELS, |(name, ..)| name.to_string())?;
    println!(
        "model             rollouts  lower          upper          CPU s  bounds  lost  warned  90% coverage  least KS p  SPCE, SNMC"
    );
    for (model, rollouts, contrastive, claim) in models {
        let study = |rollouts: usize, flags: &str| {
            Run::line(&format!(
                "pasoa simulate {model} --rollouts {rollouts} --preset {preset} --seed {seed} {flags}"
            ))
        };
        let bare = study(rollouts / TIMED_SHARE, "--contrastive 0 --bound-draws 0")?.cpu_seconds();
        let bounded = study(rollouts / TIMED_SHARE, "--contrastive 0")?.cpu_seconds();
        let run = study(rollouts, &format!("--contrastive {contrastive}"))?;
        let coverage = Coverage::of(&run.json).ok_or("the summary has no calibration")?;
        let [low, high] = coverage.shares.map(|share| 100.0 * share);
        let nested = match contrastive {
            0 => String::new(),
            _ => format!("{}, {}", run.last("spce"), run.last("snmc")),
        };
        println!(
            "{model:<18}{rollouts:<10}{:<15}{:<15}{bare:<7.3}{:<8.3}{:<6}{:<8}{low:.1} to {high:.1}  {:<12.3}{nested}",
            run.last("lower"),
            run.last("upper"),
            bounded - bare,
            coverage.lost,
            run.number("/warned"),
            coverage.least_p_value,
        );
        if !coverage.holds(rollouts) {
            return Err(format!("{model} is not calibrated").into());
        }
        if preset == "default" {
            let floor = claim - ALLOWED_ERRORS * run.number("/final/lower/standard_error");
            at_least(
                &format!("the information on {model}"),
                run.number("/final/lower/mean"),
                floor,
            )?;
        }
    }
    Ok(())
}
