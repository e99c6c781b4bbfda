//! Batches: plates of eight wells, until another plate would teach too little.
//!
//! `cargo run --release -p pasoa --example plate`

use pasoa::{Experiment, Model, Rng, Settings, pasoa_model};

#[pasoa_model]
pub fn binding() {
    prior! {
        affinity: f64 ~ LogNormal(0.0, 1.5);
        top: f64 ~ Normal(1.0, 0.2);
    }
    design! {
        ligand: f64 in log(0.001..=1000.0);
    }
    likelihood! {
        signal: f64 ~ Normal(top * ligand / (affinity + ligand), 0.05);
    }
}

fn main() -> pasoa::Result<()> {
    let model = Binding::default();
    let mut rng = Rng::new(1);
    let truth = binding::Params { affinity: 4.0, top: 0.9 };
    let mut settings = Settings::default();
    // Without a `cost`, each well costs 1.
    settings.stop.eig = Some(0.05);
    let mut experiment = Experiment::new(&model, settings)?;
    loop {
        let plate = experiment.ask_batch(8, None)?;
        if let Some(reason) = plate.stop {
            println!("Stopped: {reason}.");
            break;
        }
        println!(
            "{:.2} nats from {:.2?}",
            plate.eig,
            plate.design.iter().map(|well| well.ligand).collect::<Vec<_>>()
        );
        // Results may come back in any order.
        for well in plate.design.iter().rev() {
            experiment.tell(well, &model.simulate(&truth, well, &mut rng)?)?;
        }
    }
    for marginal in experiment.posterior().parameters {
        println!("{}: {:.3} ± {:.3}", marginal.name, marginal.mean, marginal.sd);
    }
    Ok(())
}
