//! A function from outside is called only within the prior, and yet its bounds are judged as they
//! are for its twin in the language.

use pasoa::{Experiment, Model, ModelFile, Rng, Warning};
use pasoa_tests::{settings, told};

type Rows = Vec<(Vec<f64>, Vec<f64>)>;

/// The model whose mean is `curve`, called with these `arguments`.
fn outside(blocks: &str, arguments: &[&str], curve: fn(&[f64]) -> f64) -> ModelFile {
    let types = vec!["f64"; arguments.len()].join(", ");
    let blocks = blocks.replace("MEAN", &format!("curve({})", arguments.join(", ")));
    let text = format!("#[pasoa_model] fn outside(curve: fn({types}) -> f64) {{ {blocks} }}");
    let mut model = ModelFile::parse(&text).unwrap();
    model.set_function("curve", move |point| vec![curve(point)]).unwrap();
    model
}

fn twin(blocks: &str, mean: &str) -> ModelFile {
    let text = format!("#[pasoa_model] fn twin() {{ {} }}", blocks.replace("MEAN", mean));
    ModelFile::parse(&text).unwrap()
}

fn pressed<M: Model>(experiment: &Experiment<M>) -> Vec<String> {
    let details = experiment.posterior().warning_details.into_iter();
    let pressed = details
        .filter(|own| matches!(&own.warning, Warning::Prior(text) if text.contains("pressed")));
    pressed.filter_map(|detail| detail.parameter).collect()
}

const DECAY: &str = "
    prior! {
        height: f64 ~ Uniform(1.0, 5.0);
        rate: f64 ~ LogUniform(0.1, 1.0);
        noise: f64 ~ Uniform(0.01, 0.1);
    }
    design! { time: f64 in 0.0..=4.0; }
    likelihood! { y: f64 ~ Normal(MEAN, noise); }";

/// It panics outside the prior, which fails the row.
fn strict_decay(point: &[f64]) -> f64 {
    let &[time, height, rate] = point else { unreachable!() };
    assert!((1.0..=5.0).contains(&height), "the height is {height}");
    assert!((0.1 - 1e-12..=1.0 + 1e-12).contains(&rate), "the rate is {rate}");
    height * (-rate * time).exp()
}

fn decay_rows(height: f64, rate: f64, noise: f64) -> Rows {
    let mut rng = Rng::new(1);
    let row = |step: i32| {
        let time = f64::from(step % 9) / 2.0;
        (vec![time], vec![height * (-rate * time).exp() + noise * rng.normal()])
    };
    (0..27).map(row).collect()
}

#[test]
fn each_kind_of_parameter_can_press_a_bound_that_the_function_never_crosses() {
    let models = [
        outside(DECAY, &["time", "height", "rate"], strict_decay),
        twin(DECAY, "height * exp(-rate * time)"),
    ];
    for model in &models {
        let named = |rows: Rows| pressed(&told(model, settings(1, |_| {}), &rows));
        assert_eq!(named(decay_rows(5.1, 0.4, 0.03)), ["height"]);
        assert_eq!(named(decay_rows(3.0, 1.08, 0.03)), ["rate"]);
        assert_eq!(named(decay_rows(3.0, 0.4, 0.2)), ["noise"]);
        assert!(named(decay_rows(4.8, 0.9, 0.03)).is_empty());
    }
}

#[test]
fn a_bound_can_be_pressed_through_a_hidden_state() {
    let blocks = "
        prior! { kept: f64 ~ Uniform(0.1, 0.7); }
        state! { let mut amount = 0.0; }
        design! { dose: f64 in 0.0..=1.0; }
        likelihood! {
            let left = MEAN;
            y: f64 ~ Normal(left, 0.1);
        }
        update! { amount = left; }";
    let model = outside(blocks, &["amount + dose", "kept"], |point| {
        assert!(point[1] <= 0.7, "{} is kept", point[1]);
        point[0] * point[1]
    });
    let named = |kept: f64| {
        let level = |doses: i32| kept * (1.0 - kept.powi(doses)) / (1.0 - kept);
        let rows: Rows = (1..=10).map(|doses| (vec![1.0], vec![level(doses)])).collect();
        pressed(&told(&model, settings(1, |_| {}), &rows))
    };
    assert_eq!(named(0.72), ["kept"]);
    assert!(named(0.695).is_empty());
}

#[test]
fn a_bound_beyond_which_the_model_is_undefined_is_not_pressed() {
    let blocks = "
        prior! { rate: f64 ~ Exponential(1.0); }
        design! { hours: f64 in 1.0..=10.0; }
        likelihood! { count: i64 ~ Poisson(MEAN); }";
    let model = outside(blocks, &["hours", "rate"], |point| point[0] * point[1]);
    let rows = vec![(vec![10.0], vec![0.0]); 5];
    assert!(pressed(&told(&model, settings(1, |_| {}), &rows)).is_empty());
}

#[test]
fn a_right_model_with_few_rows_is_seldom_warned() {
    const EXPERIMENTS: u64 = 30;
    let blocks = "
        prior! {
            top: f64 ~ Uniform(0.0, 200.0);
            half: f64 ~ LogNormal(0.0, 1.0);
            slope: f64 ~ Gamma(3.0, 2.0);
            noise: f64 ~ LogUniform(0.05, 20.0);
        }
        design! { dose: f64 in log(0.01..=100.0); }
        likelihood! { y: f64 ~ Normal(MEAN, noise); }";
    let model = outside(blocks, &["dose", "top", "half", "slope"], |point| {
        let &[dose, top, half, slope] = point else { unreachable!() };
        assert!((0.0..=200.0).contains(&top), "the top is {top}");
        top / (1.0 + (half / dose).powf(slope))
    });
    let is_warned = |&seed: &u64| {
        let mut rng = Rng::new(seed);
        let truth = model.sample_prior(&mut rng).unwrap();
        let mut experiment = Experiment::new(&model, settings(seed, |_| {})).unwrap();
        (0..8).any(|_| {
            let design = vec![10.0_f64.powf(4.0 * rng.uniform() - 2.0)];
            experiment.tell(&design, &model.simulate(&truth, &design, &mut rng).unwrap()).unwrap();
            !pressed(&experiment).is_empty()
        })
    };
    // At a rate of 1%, three or more would come once in 300 tries.
    assert!((0..EXPERIMENTS).filter(is_warned).count() < 3);
}
