//! Models with known answers, and helpers that the test suites share.

pub mod calibration;
pub mod cases;
pub mod coverage;
pub mod designs;
pub mod hostile;
pub mod misfit;
pub mod twins;

use std::path::{Path, PathBuf};

use pasoa::{Experiment, Model, Rng, Settings, pasoa_model};

/// A regression through the origin. Every figure has a closed form.
#[pasoa_model]
pub fn linear<const D: usize>(#[default(0.5)] noise: f64) {
    prior! { weights: [f64; D] ~ Normal(0.0, 1.0); }
    design! { x: [f64; D] in -1.0..=1.0; }
    likelihood! { y: f64 ~ Normal(dot(weights, x), noise); }
}

/// A line whose intercept is the target. The most informative design is x = 2, but the most
/// informative about the intercept is x = 0.
#[pasoa_model]
pub fn intercept(#[default(0.5)] noise: f64) {
    prior! {
        #[target]
        intercept: f64 ~ Normal(0.0, 1.0);
        slope: f64 ~ Normal(0.0, 1.0);
    }
    design! { x: f64 in -1.0..=2.0; }
    likelihood! { y: f64 ~ Normal(intercept + slope * x, noise); }
}

/// Binary responses at a dose, as the language reference has it.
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

/// A path from the root of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The files with this ending in a folder of the repository, in order.
pub fn files_in(folder: &str, ending: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(in_repository(folder)).expect("the folder exists");
    let mut paths: Vec<PathBuf> =
        entries.map(|entry| entry.expect("it can be read").path()).collect();
    paths.retain(|path| path.extension().is_some_and(|own| own == ending));
    paths.sort();
    paths
}

/// The names of the `pasoa` command's own models.
pub const BUNDLED: [&str; 9] = [
    "source-location",
    "ces",
    "prey",
    "discounting",
    "pharmacokinetics",
    "michaelis-menten",
    "pendulum",
    "cart-pole",
    "double-pendulum",
];

/// The source file of one of those.
pub fn bundled_file(name: &str) -> PathBuf {
    in_repository(&format!("models/src/bundled/{}.rs", name.replace('-', "_")))
}

/// A file in `tests/data`.
pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("data").join(name)
}

/// A JSON file in `tests/data`.
pub fn json(name: &str) -> serde_json::Value {
    serde_json::from_slice(&std::fs::read(data(name)).expect("the file exists"))
        .expect("it is JSON")
}

/// The default settings with this seed and these changes.
pub fn settings(seed: u64, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings::default();
    settings.seed = seed;
    change(&mut settings);
    settings
}

/// An experiment that has been told these rows.
pub fn told<M: Model>(
    model: &M,
    settings: Settings,
    rows: &[(M::Design, M::Observation)],
) -> Experiment<M> {
    let mut experiment = Experiment::new(model, settings).expect("the model is valid");
    for (design, observation) in rows {
        experiment.tell(design, observation).expect("the row is valid");
    }
    experiment
}

/// An experiment that has run `count` of its own suggestions against `truth`.
pub fn run<M: Model>(
    model: &M,
    settings: Settings,
    truth: &M::Params,
    count: usize,
) -> Experiment<M> {
    let mut rng = Rng::new(settings.seed);
    let mut experiment = told(model, settings, &[]);
    for _ in 0..count {
        let design = experiment.ask().expect("a design is found").design;
        experiment
            .tell(&design, &experiment.simulate(truth, &design, &mut rng).expect("it simulates"))
            .expect("the row is valid");
    }
    experiment
}

/// The mean and its standard error.
pub fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (
        mean,
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0)))
            .sqrt(),
    )
}

/// Asserts that the mean of `values` is `wanted` within four standard errors, and that those are
/// below `precision`, so that the check could have failed.
#[track_caller]
pub fn assert_mean(values: &[f64], wanted: f64, precision: f64) {
    let (mean, error) = mean_and_error(values);
    assert!(
        (mean - wanted).abs() <= 4.0 * error && 4.0 * error <= precision,
        "{mean} ± {error}, for {wanted} within {precision}"
    );
}

/// The Rust examples of the README and the manual are compiled as tests of these items.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/guide.md")]
    struct Guide;
    #[doc = include_str!("../../docs/language.md")]
    struct Language;
    #[doc = include_str!("../../docs/library.md")]
    struct Library;
}

/// The text of each model in the gallery.
pub fn gallery() -> impl Iterator<Item = &'static str> {
    include_str!("../../docs/gallery.md")
        .split("```")
        .filter_map(|block| block.strip_prefix("rust"))
}

/// The one whose function has this name.
pub fn gallery_model(name: &str) -> String {
    let found = gallery().find(|text| text.contains(&format!("fn {name}(")));
    found.unwrap_or_else(|| panic!("the gallery has no `{name}`")).to_owned()
}

/// `count` rollouts at the designs that `design` gives, as another tool would write them for `score`.
pub fn given_rollouts<M>(
    seed: u64,
    model: &M,
    (count, steps): (usize, usize),
    design: impl Fn(usize, &mut Rng) -> M::Design,
) -> String
where
    M: Model<Params: serde::Serialize, Design: serde::Serialize, Observation: serde::Serialize>,
{
    use serde_json::{Value, json};
    let mut rng = Rng::new(seed);
    let lines = (0..count).map(|_| {
        let truth = model.sample_prior(&mut rng).unwrap();
        let steps = (0..steps).map(|step| {
            let design = design(step, &mut rng);
            json!({"design": design, "observation": model.simulate(&truth, &design, &mut rng).unwrap()})
        });
        format!("{}\n", json!({"steps": steps.collect::<Value>(), "truth": truth}))
    });
    lines.collect()
}
