//! Valid rows that no particle can give at first, or that fit exactly, and rare outcomes.

use pasoa::{Error, Experiment, ModelFile, Warning};
use pasoa_tests::{settings, told};

fn model(prior: &str, rest: &str) -> ModelFile {
    ModelFile::parse(&format!(
        "#[pasoa_model] fn subject() {{ prior! {{ {prior} }} design! {{ x: f64 in 0.0..=100.0; }} {rest} }}"
    ))
    .unwrap()
}

fn after(model: &ModelFile, rows: &[[f64; 2]]) -> Experiment<ModelFile> {
    let rows: Vec<_> = rows.iter().map(|&[x, y]| (vec![x], vec![y])).collect();
    told(model, settings(1, |_| {}), &rows)
}

#[test]
fn a_support_between_the_particles_is_found() {
    let width = 1e-6;
    for likelihood in [
        "y: bool ~ Bernoulli(if x > c { 1.0 } else { 0.0 });",
        "y: i64 ~ Binomial(1, if c >= x || c > 99.0 { 0.0 } else { 1.0 });",
        "y: i64 ~ Categorical(if x <= c { [1.0, 0.0] } else { [0.0, 1.0] });",
    ] {
        let model =
            model("c: f64 ~ Uniform(0.0, 100.0);", &format!("likelihood! {{ {likelihood} }}"));
        let mut experiment = after(&model, &[[3.0, 0.0], [3.0 + width, 1.0]]);
        let summary = experiment.posterior();
        let found = &summary.parameters[0];
        assert!((summary.log_evidence - (width / 100.0).ln()).abs() < 0.5, "{summary:?}");
        assert!((found.mean - 3.0 - 0.5 * width).abs() < 4.0 * found.mean_error, "{found:?}");
        assert!((found.sd / width * 12f64.sqrt() - 1.0).abs() < 0.1, "{found:?}");
        // No threshold is both above 3 and below 2.
        assert!(matches!(experiment.tell(&vec![2.0], &vec![1.0]), Err(Error::Impossible(_))));
        assert_eq!(experiment.posterior(), summary);
    }
}

#[test]
fn a_narrow_window_is_found_in_two_dimensions() {
    let model = model(
        "a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0);",
        "likelihood! { y: f64 ~ Uniform(-0.001, 0.001).shifted(a + b * x); }",
    );
    let summary = after(&model, &[[0.0, 3.0], [1.0, 7.0]]).posterior();
    let wanted = -0.5 * (0.09 + 0.16) - (std::f64::consts::TAU * 100.0).ln();
    assert!(
        (summary.log_evidence - wanted).abs() < 0.5 && summary.warnings.is_empty(),
        "{summary:?}"
    );
}

#[test]
fn exact_first_rows_are_named_and_leave_no_trace() {
    let model = model(
        "top: f64 ~ LogNormal(2.0, 1.0); half: f64 ~ LogNormal(2.0, 1.0); noise: f64 ~ HalfNormal(2.0);",
        "likelihood! { y: f64 ~ Normal(top * x / (half + x), noise); }",
    );
    let mut rows = vec![[0.0, 0.0]; 3];
    for count in 1..=3 {
        let experiment = after(&model, &rows[..count]);
        let details = experiment.posterior().warning_details;
        assert!(
            matches!(&details[..], [only] if only.parameter.as_deref() == Some("noise")),
            "{details:?}"
        );
        assert!(matches!(&details[0].warning, Warning::Doubt(text) if text.contains("improper")));
        assert!(experiment.ask().unwrap().design[0] > 1.0);
    }
    rows.extend([
        [2.0, 2.3],
        [5.0, 3.6],
        [10.0, 5.9],
        [20.0, 7.0],
        [50.0, 8.9],
        [100.0, 9.1],
        [7.0, 4.4],
    ]);
    let forth = after(&model, &rows).posterior();
    rows.reverse();
    let back = after(&model, &rows).posterior();
    assert!(
        forth.warnings.is_empty() && (forth.log_evidence - back.log_evidence).abs() < 0.5,
        "{forth:?}"
    );
    for (one, other) in forth.parameters.iter().zip(&back.parameters) {
        assert!(
            (one.mean - other.mean).abs() < 4.0 * one.mean_error.hypot(other.mean_error),
            "{one:?}"
        );
    }
}

#[test]
fn a_posterior_is_improper_while_any_parameters_fit_all_rows_exactly() {
    // Only coefficients far out in their prior fit these rows, so few particles would find them.
    let model = model(
        "b: [f64; 3] ~ Normal(0.0, 1.0); noise: f64 ~ HalfNormal(10.0);",
        "likelihood! { y: f64 ~ Normal(x * (b[0] + x * (b[1] + x * b[2])), noise); }",
    );
    let rows = [[0.0, 0.0], [0.3, 4.1], [0.7, -6.3], [1.1, 9.2], [0.5, 2.0]];
    let is_improper = |count: usize| {
        let warnings = after(&model, &rows[..count]).posterior().warnings;
        warnings.iter().any(|own| matches!(own, Warning::Doubt(text) if text.contains("improper")))
    };
    assert_eq!([1, 2, 3, 4, 5].map(is_improper), [true, true, true, true, false]);
}

#[test]
fn a_noise_far_below_its_prior_is_no_exact_fit() {
    let model = model(
        "level: f64 ~ Normal(0.0, 1.0); noise: f64 ~ HalfNormal(1.0);",
        "likelihood! { y: f64 ~ Normal(level * x, noise); }",
    );
    let rows = [-1.0, 1.0, 0.5, -0.5, 1.5, -1.5].map(|score| [1.0, 0.5 + 1e-7 * score]);
    let summary = after(&model, &rows).posterior();
    assert!((1e-7..2e-7).contains(&summary.parameters[1].median), "{summary:?}");
}

#[test]
fn a_population_that_the_catches_rule_out_may_be_undefined() {
    let model = model(
        "size: i64 ~ DiscreteUniform(0, 200);",
        "state! { let mut taken = 0; }
         likelihood! { y: i64 ~ Binomial(size - taken, x / 100.0); }
         update! { taken += y; }",
    );
    for particles in [128, 2048] {
        let rows = [45.0, 21.0, 12.0].map(|caught| (vec![50.0], vec![caught]));
        let summary = told(&model, settings(1, |own| own.particles = particles), &rows).posterior();
        assert!(summary.warnings.is_empty(), "{summary:?}");
    }
}

#[test]
fn a_precise_value_just_beyond_every_particle_is_no_surprise() {
    let model =
        model("a: f64 ~ Normal(0.0, 1.0);", "likelihood! { y: f64 ~ Normal(a * x, 0.001); }");
    let is_surprising = |y: f64, seed: u64| {
        let experiment =
            told(&model, settings(seed, |own| own.particles = 512), &[(vec![1.0], vec![y])]);
        experiment
            .posterior()
            .warnings
            .iter()
            .any(|warning| matches!(warning, Warning::Surprise(_)))
    };
    assert!((1..=5).all(|seed| !is_surprising(3.3, seed) && is_surprising(9.0, seed)));
}

#[test]
fn a_rare_outcome_is_predicted_by_its_mean_chance() {
    let model =
        model("a: f64 ~ Normal(-14.0, 1.0);", "likelihood! { y: bool ~ Bernoulli(x * exp(a)); }");
    let found = &after(&model, &[]).predict(&vec![1.0]).unwrap().observations[0];
    let wanted = (-13.5f64).exp();
    assert!(
        (found.mean - wanted).abs() < 4.0 * found.mean_error && found.mean_error < 0.05 * wanted,
        "{found:?}"
    );
}

#[test]
fn steps_that_the_state_has_not_reached_keep_their_prior() {
    let model = model(
        "start: f64 ~ Normal(0.0, 1.0); steps: [f64; 100] ~ Normal(0.0, 1.0);",
        "state! { let mut level = start; let mut n = 0; }
         likelihood! { y: f64 ~ Normal(x * level, 0.01); }
         update! { level += steps[n]; n += 1; }",
    );
    let summary = after(&model, &[[1.0, 0.5], [1.0, f64::NAN], [1.0, 2.5]]).posterior();
    // The first two steps share a rise of 2, and the third has not been seen.
    let wanted = [(0.5, 0.01), (1.0, 0.5f64.sqrt()), (1.0, 0.5f64.sqrt()), (0.0, 1.0)];
    for (found, (mean, sd)) in summary.parameters.iter().zip(wanted) {
        assert!((found.mean - mean).abs() < 4.0 * found.mean_error, "{found:?}");
        assert!((found.sd / sd - 1.0).abs() < 0.1, "{found:?}");
    }
}

#[test]
fn the_number_of_moves_does_not_switch_enumeration_off() {
    let model =
        model("k: i64 ~ DiscreteUniform(1, 9);", "likelihood! { y: i64 ~ Poisson(k * x); }");
    let error = |adaptive: bool| {
        let settings = settings(1, |own| (own.moves, own.adaptive) = (200, adaptive));
        told(&model, settings, &[(vec![1.0], vec![4.0])]).posterior().log_evidence_error
    };
    assert!(error(true) == 0.0 && error(false) > 0.0);
}

#[test]
fn a_window_that_holds_nothing_is_named() {
    for family in ["Gamma(2.0, a * x)", "LogNormal(a * x, 1.0)"] {
        let likelihood = format!("likelihood! {{ y: f64 ~ {family}.truncated(-3.0, -1.0); }}");
        let model = model("a: f64 ~ Uniform(0.1, 0.9);", &likelihood);
        let refusal = after(&model, &[]).eig(&[vec![1.0]]).unwrap_err().to_string();
        assert!(refusal.contains("some probability between them"), "{refusal}");
    }
}
