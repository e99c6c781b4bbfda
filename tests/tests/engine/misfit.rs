//! The test of fit warns of wrong models and spares right ones, and guards help it.

use pasoa::{Experiment, Model, ModelFile, Request, Rng, Warning, WarningDetail};
use pasoa_tests::misfit::{Family, Problem, misfits};
use pasoa_tests::{settings, told};

use crate::search::model;

const LINE: &str = "prior! { a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0); }
    design! { x: f64 in 0.0..=10.0; }
    likelihood! { y: f64 ~ Normal(a + b * x, 0.5); }";

/// Runs the `believed` model at random designs. `truth` gives the text of the true one at each row.
fn misled(believed: &str, rows: usize, truth: impl Fn(usize) -> String) -> Experiment<ModelFile> {
    let mut experiment = told(&model(believed), settings(1, |_| {}), &[]);
    let mut rng = Rng::new(1);
    for row in 0..rows {
        let truth = model(&truth(row));
        let parameters = truth.sample_prior(&mut Rng::new(2)).unwrap();
        let design = experiment.random_design().unwrap();
        experiment.tell(&design, &truth.simulate(&parameters, &design, &mut rng).unwrap()).unwrap();
    }
    experiment
}

/// The misfit that the posterior's summary reports.
fn standing(experiment: &Experiment<ModelFile>) -> WarningDetail {
    let mut details = experiment.posterior().warning_details.into_iter();
    details.find(|detail| matches!(detail.warning, Warning::Misfit(_))).expect("it is warned")
}

#[test]
fn right_models_of_every_family_are_left_in_peace() {
    let is_warned =
        |family: &Family| !Problem::right(*family, 7).run(30, Some(0.2)).misfits.is_empty();
    // At a rate of 2%, two or more of twelve are warned with probability 0.02.
    assert!(Family::ALL.into_iter().filter(is_warned).count() <= 1);
}

#[test]
fn guards_show_wrong_shapes_that_informative_designs_hide() {
    let caught = |guard: f64| {
        let is_caught = |&seed: &u64| {
            let problem = Problem::wrong(Family::KnownNoise, seed);
            let misfits = problem.run(30, Some(guard)).misfits;
            misfits.last().is_some_and(|misfit| misfit.along == problem.wrong_field)
        };
        (0..10).filter(is_caught).count()
    };
    // At a rate of 90%, fewer than seven of ten are caught with probability 0.01.
    assert!(caught(0.2) >= 7);
    assert!(caught(0.0) <= 3);
}

#[test]
fn a_wrong_shape_is_placed_and_repeated_by_predict() {
    let bump = LINE.replace("a + b * x", "a + b * x + 3.0 * exp(-(x - 7.0) * (x - 7.0))");
    let experiment = misled(LINE, 40, |_| bump.clone());
    let misfit = standing(&experiment);
    assert_eq!(misfit.along.as_deref(), Some("x"));
    let text = misfit.warning.to_string();
    assert!(text.contains("between 6.") && text.contains("above the model"), "{text}");
    let prediction = experiment.predict(&experiment.random_design().unwrap()).unwrap();
    assert!(prediction.warnings.contains(&misfit.warning));
}

#[test]
fn a_drift_is_along_the_order() {
    let drifting = |row| LINE.replace("a + b * x", &format!("a + b * x + {:?}", 0.08 * row as f64));
    assert_eq!(standing(&misled(LINE, 40, drifting)).along.as_deref(), Some("order"));
}

#[test]
fn overdispersed_counts_have_the_wrong_spread() {
    let counts = "prior! { rate: f64 ~ LogNormal(3.0, 0.5); }
        design! { time: f64 in 1.0..=2.0; }
        likelihood! { count: i64 ~ Poisson(rate * time); }";
    let truth = counts.replace("Poisson(rate * time)", "NegativeBinomial(rate * time, 5.0)");
    let misfit = standing(&misled(counts, 40, |_| truth.clone()));
    assert_eq!(misfit.along, None);
    assert!(misfit.warning.to_string().contains("NegativeBinomial"));
}

#[test]
fn one_outlier_is_a_surprise_and_no_misfit() {
    for size in ["4.0", "12.0", "100.0"] {
        let outlier = LINE.replace("a + b * x", &format!("a + b * x + {size}"));
        let experiment = misled(LINE, 30, |row| if row == 12 { &outlier } else { LINE }.into());
        assert!(matches!(experiment.updates()[12].warnings[0], Warning::Surprise(_)));
        assert_eq!(misfits(&experiment).next(), None, "{size}");
    }
}

#[test]
fn guards_close_the_stretch_that_was_untested() {
    let untested = |guard: f64| {
        let line = model(LINE);
        let mut experiment = told(&line, settings(1, |own| own.guard = guard), &[]);
        let mut rng = Rng::new(1);
        let truth = line.sample_prior(&mut rng).unwrap();
        for _ in 0..30 {
            let design = experiment.ask().unwrap().design;
            experiment.tell(&design, &line.simulate(&truth, &design, &mut rng).unwrap()).unwrap();
        }
        experiment.posterior().untested
    };
    let stretches = untested(0.0);
    assert!(stretches.len() == 1 && stretches[0].low < 3.0 && stretches[0].high > 7.0);
    assert_eq!(untested(0.2), []);
}

#[test]
fn guards_in_a_batch_meet_the_requirements_and_the_budget() {
    let costly = model(
        "prior! { a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0); }
        design! { x: f64 in 0.0..=10.0; require(abs(x - 5.0) > 1.0); cost(1.0 + x); }
        likelihood! { y: f64 ~ Normal(a + b * x, 0.5); }",
    );
    let experiment = told(&costly, settings(1, |own| own.stop.budget = Some(40.0)), &[]);
    let mut request = Request::default();
    request.batch = 6;
    request.guard = Some(0.5);
    let suggestion = experiment.ask_for(&request).unwrap();
    assert_eq!(suggestion.guards, [3, 4, 5]);
    let places = suggestion.design.concat();
    assert!(places.iter().all(|x| (x - 5.0).abs() > 1.0), "{places:?}");
    assert!(places.iter().map(|x| 1.0 + x).sum::<f64>() <= 40.0, "{places:?}");
    for guard in 3..6 {
        let is_apart = |earlier: &f64| (earlier - places[guard]).abs() > 0.5;
        assert!(places[..guard].iter().all(is_apart), "{places:?}");
    }
    assert_eq!(experiment.ask_for(&request).unwrap().design, suggestion.design);
}
