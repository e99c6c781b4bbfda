//! A discrete target: is forgetting exponential, or a power law?
//!
//! `cargo run --release -p pasoa --example discrimination`

use pasoa::{Experiment, Model, Rng, Settings, pasoa_model};

#[pasoa_model]
pub fn forgetting() {
    prior! {
        #[target]
        power_law: bool ~ Bernoulli(0.5);
        rate: f64 ~ LogUniform(0.01, 1.0);
    }
    design! {
        lag: f64 in log(0.1..=300.0);
    }
    likelihood! {
        let kept = if power_law { pow(1.0 + lag, -rate) } else { exp(-rate * lag) };
        recalled: i64 ~ Binomial(4, 0.1 + 0.8 * kept);
    }
}

fn main() -> pasoa::Result<()> {
    let model = Forgetting::default();
    let mut rng = Rng::new(1);
    let truth = forgetting::Params { power_law: true, rate: 0.4 };
    let mut experiment = Experiment::new(&model, Settings::default())?;
    for _ in 0..15 {
        let design = experiment.ask()?.design;
        experiment.tell(&design, &model.simulate(&truth, &design, &mut rng)?)?;
        println!(
            "after a lag of {:>5.1}, P(power law) = {:.3}",
            design.lag,
            experiment.posterior().parameters[0].mean
        );
    }
    Ok(())
}
