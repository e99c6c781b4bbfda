//! Functions from outside, written in Rust.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use pasoa::{Experiment, Model, ModelFile, Preset, Rng, Settings, pasoa_model};
use pasoa_tests::{assert_mean, settings, told};

#[pasoa_model]
fn decay(curve: fn(f64, [f64; 2]) -> f64, #[default(0.1)] noise: f64) {
    prior! {
        height: f64 ~ Normal(0.0, 2.0);
        rate: f64 ~ LogNormal(0.0, 0.5);
    }
    design! { time: f64 in 0.0..=3.0; }
    likelihood! { y: f64 ~ Normal(curve(time, [height, rate]), noise); }
}

const LINE: &str = "#[pasoa_model] fn line(curve: fn(f64, f64) -> f64) {
    prior! { slope: f64 ~ Normal(0.0, 2.0); }
    design! { x: f64 in -1.0..=3.0; }
    likelihood! { y: f64 ~ Normal(curve(x, slope), 0.5); }
}";

fn line(curve: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> ModelFile {
    let mut model = ModelFile::parse(LINE).unwrap();
    model.set_function("curve", curve).unwrap();
    model
}

#[test]
fn gradients_match_closed_forms_even_with_a_solvers_noise() {
    let params = decay::Params { height: 1.5, rate: 0.8 };
    let design = decay::Design { time: 1.2 };
    let seen = decay::Observation { y: 0.3 };
    let left = (-0.8_f64 * 1.2).exp();
    let pull = (0.3 - 1.5 * left) / 0.01;
    let wanted = [pull * left, -pull * 1.5 * left * 1.2, -pull * 1.5 * left * 0.8];
    for (roughness, tolerance) in [(0.0, 1e-5), (1e-6, 0.02)] {
        let model = Decay::new(move |time: f64, [height, rate]: [f64; 2]| {
            let error = roughness * (1e9 * (time + height + rate)).sin();
            height * (-rate * time).exp() * (1.0 + error)
        });
        let of_params = model.parameter_gradient(&params, &design, &seen).unwrap();
        let of_design = model.design_gradient(&params, &design, &seen).unwrap();
        let found = [of_params.height, of_params.rate, of_design.time];
        for (found, wanted) in found.iter().zip(wanted) {
            assert!((found / wanted - 1.0).abs() < tolerance, "{found} is not {wanted}");
        }
    }
}

#[test]
fn a_lines_posterior_and_design_match_their_closed_forms() {
    let model = line(|point| vec![point[0] * point[1]]);
    let mut experiment = Experiment::new(&model, Settings::default()).unwrap();
    assert!(experiment.ask().unwrap().design[0] > 2.9);
    experiment.tell(&vec![3.0], &vec![2.4]).unwrap();
    let posterior = experiment.posterior();
    let slope = posterior.get("slope").unwrap();
    let precision = 0.25 + 9.0 / 0.25;
    assert!((slope.mean - 3.0 * 2.4 / 0.25 / precision).abs() < 4.0 * slope.mean_error);
    // An sd's relative error is that of the mean in sds, over the root of 2.
    assert!((slope.sd * f64::sqrt(precision) - 1.0).abs() < 4.0 * slope.mean_error / slope.sd);
}

#[test]
fn a_function_that_is_missing_or_misnamed_is_an_error() {
    let mut model = ModelFile::parse(LINE).unwrap();
    let missing = model.definition().err().unwrap().to_string();
    assert!(missing.contains("needs the function `curve`"), "{missing}");
    let misnamed = model.set_function("curv", |_| Vec::new()).unwrap_err().to_string();
    assert!(misnamed.contains("`curve`"), "{misnamed}");
    let python = model.set_constant("curve", "@solver.py:curve").unwrap_err().to_string();
    assert!(python.contains("can't load Python"), "{python}");
}

#[test]
fn a_result_of_the_wrong_length_is_an_error_and_changes_nothing() {
    let is_broken = Arc::new(AtomicBool::new(true));
    let switch = Arc::clone(&is_broken);
    let length = move || 1 + usize::from(switch.load(Ordering::Relaxed));
    let model = line(move |point| vec![point[0] * point[1]; length()]);
    let mut experiment = Experiment::new(&model, Settings::default()).unwrap();
    let error = experiment.tell(&vec![3.0], &vec![2.4]).unwrap_err().to_string();
    assert!(error.contains("`curve` returned 2 numbers"), "{error}");
    is_broken.store(false, Ordering::Relaxed);
    assert_eq!(experiment.tell(&vec![3.0], &vec![2.4]).unwrap().row, 1);
}

#[test]
fn a_function_that_does_not_repeat_itself_is_refused() {
    let calls = AtomicU64::new(0);
    let drift = move || 1e-3 * calls.fetch_add(1, Ordering::Relaxed) as f64;
    let model = line(move |point| vec![point[0] * point[1] + drift()]);
    let mut experiment = Experiment::new(&model, Settings::default()).unwrap();
    let error = experiment.tell(&vec![3.0], &vec![2.4]).unwrap_err().to_string();
    assert!(error.contains("different answers to the same arguments"), "{error}");
}

#[test]
fn a_gradient_takes_one_step_in_a_linear_argument_and_two_in_another() {
    let points = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&points);
    let model = Decay::new(move |time: f64, [height, rate]: [f64; 2]| {
        seen.lock().unwrap().push([time, height, rate]);
        height * (-rate * time).exp()
    });
    let params = decay::Params { height: 1.5, rate: 0.8 };
    let design = decay::Design { time: 1.2 };
    model.parameter_gradient(&params, &design, &decay::Observation { y: 0.3 }).unwrap();
    let points = points.lock().unwrap();
    let count = |has: fn(&[f64; 3]) -> bool| points.iter().filter(|point| has(point)).count();
    assert_eq!(count(|&[time, height, rate]| time == 1.2 && height != 1.5 && rate == 0.8), 1);
    assert_eq!(count(|&[time, height, rate]| time == 1.2 && height == 1.5 && rate != 0.8), 2);
}

#[test]
fn moves_follow_a_row_far_into_the_priors_tail() {
    let model = line(|point| vec![point[0] * point[1]]);
    // A restart would hide moves that had been held back.
    let without_restarts = settings(1, |own| own.scouts = 0);
    let mut experiment = Experiment::new(&model, without_restarts).unwrap();
    experiment.tell(&vec![3.0], &vec![120.0]).unwrap();
    let posterior = experiment.posterior();
    let slope = posterior.get("slope").unwrap();
    assert!((slope.mean - 3.0 * 120.0 / 0.25 / 36.25).abs() < 4.0 * slope.mean_error);
    let variance = 36.25_f64;
    let exact = -0.5 * (120.0 * 120.0 / variance + (std::f64::consts::TAU * variance).ln());
    assert!((posterior.log_evidence - exact).abs() < 4.0 * posterior.log_evidence_error);
}

#[test]
fn a_function_that_oscillates_gets_a_design_that_does_not_alias() {
    let text = "#[pasoa_model] fn wave(curve: fn(f64, f64) -> f64) {
        prior! { omega: f64 ~ Uniform(0.0, 1.0); }
        design! { t: f64 in 0.0..=1e6; }
        likelihood! { ones: i64 ~ Binomial(40, curve(t, omega)); }
    }";
    let mut model = ModelFile::parse(text).unwrap();
    model.set_function("curve", |at| vec![0.5 - 0.5 * (at[0] * at[1]).cos()]).unwrap();
    let time = Experiment::new(&model, Settings::default()).unwrap().ask().unwrap().design[0];
    assert!(time < 15.0, "{time}");
}

#[test]
fn an_earlier_design_is_repeated_only_if_it_is_allowed_and_about_as_good() {
    let next_after = |marker: &str, earlier: f64| {
        let mut model =
            ModelFile::parse(&LINE.replace("x: f64", &format!("{marker} x: f64"))).unwrap();
        model.set_function("curve", |point| vec![point[0] * point[1]]).unwrap();
        let mut experiment = Experiment::new(&model, Settings::default()).unwrap();
        experiment.tell(&vec![earlier], &vec![1.0]).unwrap();
        experiment.ask().unwrap().design[0]
    };
    // The best design is 3. Its closed form has 2.9937 lose 0.3% of the information, and 2.9 lose 5%.
    assert_eq!(next_after("", 2.9937), 2.9937);
    assert!(next_after("", 2.9) > 2.97);
    assert_ne!(next_after("#[distinct]", 2.9937), 2.9937);
}

#[test]
fn the_fast_preset_finds_a_narrow_peak_about_as_well_as_in_the_language() {
    let text = "#[pasoa_model] fn resonance(curve: fn(f64) -> f64) {
        prior! {
            centre: f64 ~ Uniform(2.0, 4.0);
            depth: f64 ~ Uniform(400.0, 2000.0);
        }
        design! { x: f64 in 1.5..=4.5; }
        likelihood! { y: f64 ~ Normal(-depth * curve(x - centre), 100.0); }
    }";
    let mut model = ModelFile::parse(text).unwrap();
    model.set_function("curve", |gap| vec![1.0 / (1.0 + (gap[0] / 0.1).powi(2))]).unwrap();
    let written = text.replace("curve: fn(f64) -> f64", "");
    let written = written.replace("* curve(x - centre)", "/ (1.0 + ((x - centre) / 0.1).powi(2))");
    let twin = ModelFile::parse(&written).unwrap();
    let gain_over_twin = |seed: u64| {
        let mut rng = Rng::new(seed);
        let truth = twin.sample_prior(&mut rng).unwrap();
        let row = |x: f64| (vec![x], twin.simulate(&truth, &vec![x], &mut rng).unwrap());
        let rows = [2.2, 2.6, 3.0, 3.4, 3.8].map(row);
        let judge = told(&twin, settings(seed, |_| {}), &rows);
        let [own, twins] = [&model, &twin].map(|model| {
            let mut fast = Settings::preset(Preset::Fast);
            fast.seed = seed;
            judge.eig(&[told(model, fast, &rows).ask().unwrap().design]).unwrap().eig
        });
        own - twins
    };
    assert_mean(&Vec::from_iter((0..200).map(gain_over_twin)), 0.0, 0.06);
}
