//! A target, a requirement, a cost and a budget: find the dose that affects half of the animals.
//!
//! `cargo run --release -p pasoa --example dose_response`

use pasoa::{Experiment, Model, Rng, Settings, pasoa_model};

#[pasoa_model]
pub fn dose_response() {
    prior! {
        #[target]
        midpoint: f64 ~ Normal(0.0, 2.0);
        slope: f64 ~ Gamma(2.0, 1.0);
    }
    design! {
        dose: f64 in log(0.01..=100.0);
        animals: i64 in 1..=20;
        require(dose * animals <= 500.0);
        cost(1.0 + animals);
    }
    likelihood! {
        responders: i64 ~ Binomial(animals, sigmoid(slope * (ln(dose) - midpoint)));
    }
}

fn main() -> pasoa::Result<()> {
    let model = DoseResponse::default();
    let mut rng = Rng::new(1);
    let truth = dose_response::Params { midpoint: 1.2, slope: 2.0 };
    let mut settings = Settings::default();
    settings.stop.budget = Some(80.0);
    settings.stop.sd = vec![("midpoint".into(), 0.15)];
    let mut experiment = Experiment::new(&model, settings)?;
    let reason = loop {
        let next = experiment.ask()?;
        if let Some(reason) = next.stop {
            break reason;
        }
        let seen = model.simulate(&truth, &next.design, &mut rng)?;
        experiment.tell(&next.design, &seen)?;
        println!(
            "{} of {} responded to {:.2}",
            seen.responders, next.design.animals, next.design.dose
        );
    };
    let midpoint = &experiment.posterior().parameters[0];
    println!("Stopped at a cost of {}: {reason}.", experiment.spent());
    println!(
        "The midpoint is {:.2} ± {:.2}, and truly {}.",
        midpoint.mean, midpoint.sd, truth.midpoint
    );
    Ok(())
}
