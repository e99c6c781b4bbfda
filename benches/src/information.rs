//! Each bundled model's information, time and calibration. Fails if one is not calibrated.

use crate::Outcome;
use crate::command::Run;

/// Name, rollouts and L. Up to 6 nats, a small L closes SPCE and SNMC at little cost.
const MODELS: [(&str, usize, usize); 6] = [
    ("source-location", 1000, 0),
    ("ces", 300, 0),
    ("prey", 1000, 100_000),
    ("discounting", 1000, 100_000),
    ("pharmacokinetics", 1000, 100_000),
    ("michaelis-menten", 1000, 100_000),
];
/// A model's time with and without `lower` and `upper` is taken on this share of its rollouts.
const TIMED_SHARE: usize = 10;
const COVERAGE: f64 = 0.9;
const COVERAGE_ERRORS: f64 = 4.0;
const LEAST_P_VALUE: f64 = 1e-4;
const MOST_LOST: f64 = 2.0 / 150.0;

pub fn run(seed: u64, preset: &str, only: &[String]) -> Outcome {
    println!(
        "model             rollouts  lower          upper          CPU s  bounds  lost  warned  90% coverage  least KS p  SPCE, SNMC"
    );
    for (model, rollouts, contrastive) in MODELS {
        if !only.is_empty() && !only.iter().any(|own| own == model) {
            continue;
        }
        let study = |rollouts: usize, flags: &str| {
            Run::line(&format!(
                "pasoa simulate {model} --rollouts {rollouts} --preset {preset} --seed {seed} {flags}"
            ))
        };
        let bare = study(rollouts / TIMED_SHARE, "--contrastive 0 --bound-draws 0")?.cpu_seconds();
        let bounded = study(rollouts / TIMED_SHARE, "--contrastive 0")?.cpu_seconds();
        let run = study(rollouts, &format!("--contrastive {contrastive}"))?;
        let calibration = Calibration::of(&run);
        let [low, high] = calibration.coverage.map(|share| 100.0 * share);
        let nested = match contrastive {
            0 => String::new(),
            _ => format!("{}, {}", run.last("spce"), run.last("snmc")),
        };
        println!(
            "{model:<18}{rollouts:<10}{:<15}{:<15}{bare:<7.3}{:<8.3}{:<6}{:<8}{low:.1} to {high:.1}  {:<12.3}{nested}",
            run.last("lower"),
            run.last("upper"),
            bounded - bare,
            calibration.lost,
            run.number("/warned"),
            calibration.least_p_value,
        );
        if !calibration.holds(rollouts as f64) {
            return Err(format!("{model} is not calibrated").into());
        }
    }
    Ok(())
}

struct Calibration {
    /// The least and the most, over the parameters.
    coverage: [f64; 2],
    least_p_value: f64,
    lost: f64,
}

impl Calibration {
    fn of(run: &Run) -> Self {
        let over_parameters = |figure: &str, level: f64| {
            let rows = run.json["calibration"].as_array().into_iter().flatten();
            let mut values: Vec<f64> = rows.filter_map(|row| row[figure].as_f64()).collect();
            crate::quantile(&mut values, level)
        };
        Self {
            coverage: [0.0, 1.0].map(|level| over_parameters("coverage", level)),
            least_p_value: over_parameters("uniformity", 0.0),
            lost: run.number("/lost"),
        }
    }

    fn holds(&self, rollouts: f64) -> bool {
        let allowed = COVERAGE_ERRORS * (COVERAGE * (1.0 - COVERAGE) / rollouts).sqrt();
        self.coverage.iter().all(|share| (share - COVERAGE).abs() < allowed)
            && self.least_p_value > LEAST_P_VALUE
            && self.lost <= MOST_LOST * rollouts
    }
}
