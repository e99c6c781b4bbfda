//! Holds a model that is read from text to its compiled twin.

use pasoa::{Experiment, Model, ModelFile, Preset, Record, Rng, Settings, Summary};

/// Compiles these items, and keeps their text in a constant of the given name.
#[macro_export]
macro_rules! with_source {
    ($name:ident => $($items:tt)*) => {
        $($items)*
        const $name: &str = stringify!($($items)*);
    };
}

/// All that a short seeded experiment gives.
#[derive(Debug, PartialEq)]
struct Transcript {
    numbers: Vec<Vec<f64>>,
    posterior: Summary,
}

fn transcript<M: Model>(model: &M) -> pasoa::Result<Transcript> {
    let mut rng = Rng::new(5);
    let truth = model.sample_prior(&mut rng)?;
    let mut numbers = vec![truth.to_values(), vec![model.log_prior(&truth)?]];
    let mut experiment = Experiment::new(model, Settings::preset(Preset::Fast))?;
    for _ in 0..2 {
        let next = experiment.ask()?;
        let seen = model.simulate(&truth, &next.design, &mut rng)?;
        experiment.tell(&next.design, &seen)?;
        numbers.extend([next.design.to_values(), seen.to_values(), vec![next.eig, next.cost]]);
        numbers.push(model.parameter_gradient(&truth, &next.design, &seen)?.to_values());
    }
    Ok(Transcript { numbers, posterior: experiment.posterior() })
}

/// Asserts that `source`, with these constants set, gives the very numbers that `compiled` does.
#[track_caller]
pub fn assert_twins(compiled: &impl Model, source: &str, constants: &[(&str, &str)]) {
    let mut read = ModelFile::parse(source).unwrap_or_else(|error| panic!("{error}"));
    for (name, value) in constants {
        read.set_constant(name, value).expect("the constant can be set");
    }
    let wanted = transcript(compiled).expect("the compiled model runs");
    assert_eq!(transcript(&read).unwrap_or_else(|error| panic!("{error}")), wanted);
}
