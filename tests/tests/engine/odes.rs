//! The posterior and the design search, on models that solve differential equations.

use pasoa::{Backend, Experiment, ModelFile, Preset, Settings, Warning};
use pasoa_tests::{settings, told};

fn parse(blocks: &str) -> ModelFile {
    ModelFile::parse(&format!("#[pasoa_model] fn m() {{ {blocks} }}")).unwrap()
}

fn rows(pairs: &[(&[f64], f64)]) -> Vec<(Vec<f64>, Vec<f64>)> {
    pairs.iter().map(|(design, value)| (design.to_vec(), vec![*value])).collect()
}

/// A dose at 0, and another at a time that is a design, with a precise assay.
fn two_doses(level: &str) -> ModelFile {
    parse(&format!(
        "prior! {{ rate: f64 ~ LogNormal(-1.0, 0.5); share: f64 ~ Uniform(0.2, 1.0); }}
        design! {{ second: f64 in 0.5..=4.0; hour: f64 in 4.5..=20.0; }}
        likelihood! {{ y: f64 ~ Normal({level}, 0.002); }}"
    ))
}

#[test]
fn an_ode_gives_the_posterior_and_the_designs_of_its_closed_form() {
    let solved =
        two_doses("ode([0.0], hour, |_, [y]| [-rate * y]).bolus([0.0, second], 0, share)[0]");
    let closed = two_doses("share * (exp(-rate * hour) + exp(-rate * (hour - second)))");
    let [own, twin] = [&solved, &closed].map(|model| told(model, settings(1, |_| {}), &[]));
    // So precise a pair is judged by its Fisher information, whose gradient needs second derivatives.
    let worth = |designs: &[Vec<f64>]| twin.eig(designs).unwrap();
    let [found, best] = [&own, &twin].map(|each| worth(&each.ask_batch(2, None).unwrap().design));
    assert!(
        found.eig > best.eig - 0.05 - 4.0 * found.standard_error.hypot(best.standard_error),
        "{found:?} {best:?}"
    );

    let rows = rows(&[(&[1.0, 5.0], 0.3668), (&[3.0, 9.0], 0.1627), (&[1.0, 14.0], 0.0247)]);
    let wanted = told(&closed, settings(2, |_| {}), &rows).posterior();
    for backend in [Backend::Simd, Backend::Dfdx] {
        let found = told(&solved, settings(3, |own| own.backend = backend), &rows).posterior();
        assert_eq!(found.warnings, []);
        let error = found.log_evidence_error.hypot(wanted.log_evidence_error);
        assert!(
            (found.log_evidence - wanted.log_evidence).abs() < 4.0 * error,
            "{found:?} {wanted:?}"
        );
        for (found, wanted) in found.parameters.iter().zip(&wanted.parameters) {
            let error = found.mean_error.hypot(wanted.mean_error);
            assert!((found.mean - wanted.mean).abs() < 4.0 * error, "{found:?} {wanted:?}");
        }
    }
}

#[test]
fn a_state_can_carry_a_solution_from_row_to_row() {
    let model = |now: &str| {
        parse(&format!(
            "prior! {{ rate: f64 ~ LogNormal(-1.0, 0.5); }}
            state! {{ let mut left = 1.0; }}
            design! {{ wait: f64 in 0.1..=2.0; }}
            likelihood! {{ let now = {now}; y: f64 ~ Normal(now, 0.02); }}
            update! {{ left = now + 0.5; }}"
        ))
    };
    let rows = rows(&[(&[1.0], 0.68), (&[2.0], 0.52), (&[0.5], 0.83)]);
    let [found, wanted] =
        ["ode([left], wait, |_, [y]| [-rate * y])[0]", "left * exp(-rate * wait)"].map(|now| {
            told(&model(now), settings(1, |_| {}), &rows).posterior().parameters.remove(0)
        });
    assert!((found.mean - wanted.mean).abs() < 4.0 * found.mean_error.hypot(wanted.mean_error));
}

/// The first scalar blows up at the time 1 / `growth`, and the second only decays.
fn explosive(observed: &str) -> ModelFile {
    parse(&format!(
        "prior! {{ growth: f64 ~ Uniform(0.0, 1.0); }}
        design! {{ time: f64 in 0.0..=3.0; }}
        likelihood! {{
            let [big, small] = ode([1.0, 1.0], time, |_, [p, q]| [growth * p * p, -growth * q]);
            y: f64 ~ Normal({observed}, 0.05);
        }}"
    ))
}

fn warnings(model: &ModelFile, pairs: &[(&[f64], f64)]) -> Vec<Warning> {
    told(model, Settings::preset(Preset::Fast), &rows(pairs)).posterior().warnings
}

#[test]
fn failures_are_warned_of_where_they_shape_the_posterior() {
    // The row points to a growth of 0.5, which is where the solves start to fail.
    let at_edge = [(&[2.0][..], 0.37)];
    let is_solver =
        |all: &[Warning], how: &str| matches!(all, [Warning::Solver(text)] if text.contains(how));
    assert!(is_solver(&warnings(&explosive("small"), &at_edge), "blows up"));
    // A comparison hides the NaN from the likelihood.
    let hidden = explosive("if small > 0.0 { small } else { 0.3 }");
    assert!(is_solver(&warnings(&hidden, &at_edge), "blows up"));
    assert_eq!(warnings(&explosive("big"), &[(&[2.0], 1.25)]), []);

    let fast = parse(
        "prior! { is_fast: bool ~ Bernoulli(0.5); }
        design! { time: f64 in 0.0..=3.0; }
        likelihood! {
            let pace = if is_fast { 1e6 } else { 1.0 };
            y: f64 ~ Normal(ode([1.0, 0.0], time, |_, [p, q]| [pace * q, -pace * p])[0], 0.5);
        }",
    );
    let mut few = Settings::preset(Preset::Fast);
    few.scouts = 0;
    let summary = told(&fast, few, &rows(&[(&[1.0], 0.5)])).posterior();
    assert!(is_solver(&summary.warnings, "runs out of steps"), "{summary:?}");
}

#[test]
fn a_prediction_says_when_its_solves_fail() {
    let experiment = Experiment::new(&explosive("small"), Settings::preset(Preset::Fast)).unwrap();
    assert_eq!(experiment.predict(&vec![0.9]).unwrap().warnings, []);
    assert!(matches!(experiment.predict(&vec![2.0]).unwrap().warnings[..], [Warning::Solver(_)]));
}

#[test]
fn a_branch_that_is_not_taken_is_not_solved() {
    let guarded = parse(
        "prior! { growth: f64 ~ Uniform(0.0, 1.0); }
        design! { time: f64 in 0.0..=3.0; }
        likelihood! {
            let size = if growth * time < 0.9 { ode([1.0], time, |_, [p]| [growth * p * p])[0] } else { 10.0 };
            y: f64 ~ Normal(size, 5.0);
        }",
    );
    assert_eq!(warnings(&guarded, &[(&[2.0], 8.0)]), []);
}
