//! The time that a posterior takes, as its parameters grow and on the hard cases.

use std::time::Instant;

use pasoa::{Model, Rng};
use pasoa_tests::cases::{self, Binding, Groups, Population, Regression, Vague};
use pasoa_tests::{Linear, linear, settings, told};

use crate::Outcome;

const ROWS: usize = 40;

fn regression<const D: usize>(seed: u64) -> Outcome {
    let model = Linear::<D>::default();
    let mut rng = Rng::new(seed);
    let truth = model.sample_prior(&mut rng)?;
    let mut rows = Vec::new();
    for _ in 0..ROWS {
        let design = linear::Design { x: std::array::from_fn(|_| 2.0 * rng.uniform() - 1.0) };
        let observation = model.simulate(&truth, &design, &mut rng)?;
        rows.push((design, observation));
    }
    let start = Instant::now();
    told(&model, settings(seed, |_| {}), &rows);
    let seconds = start.elapsed().as_secs_f64() / ROWS as f64;
    println!("a regression with {D} parameters: {seconds:.3} s a row, over {ROWS} rows");
    Ok(())
}

fn case(model: &impl Model, name: &str, seed: u64) {
    let start = Instant::now();
    cases::told(model, name, seed).posterior();
    println!("{name}: {:.2} s", start.elapsed().as_secs_f64());
}

pub fn run(seed: u64) -> Outcome {
    regression::<10>(seed)?;
    regression::<50>(seed)?;
    regression::<100>(seed)?;
    case(&Regression {}, "regression-15", seed);
    case(&Vague {}, "vague", seed);
    case(&Groups {}, "groups-30", seed);
    case(&Population {}, "unused-subjects", seed);
    case(&Binding { steps: 600 }, "too-few-steps", seed);
    Ok(())
}
