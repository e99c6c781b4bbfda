//! Bad rows, bad models and degenerate posteriors.

use pasoa::{Error, Experiment, Model, Settings, Warning, pasoa_model};
use pasoa_models::{Ces, Prey, SourceLocation, ces, prey, source_location};
use pasoa_tests::{Linear, linear, settings, told};

fn line_row(x: [f64; 2], y: f64) -> (linear::Design<2>, linear::Observation) {
    (linear::Design { x }, linear::Observation { y })
}

#[test]
fn a_refused_row_changes_nothing() {
    let design = source_location::Design { position: [0.0, 0.0] };
    let reading = |intensity| source_location::Observation { intensity };
    let mut experiment =
        told(&SourceLocation::default(), Settings::default(), &[(design.clone(), reading(2.0))]);
    let before = (experiment.posterior(), experiment.ask().unwrap());
    for bad in [0.0, -1.0, f64::INFINITY] {
        assert!(
            matches!(experiment.tell(&design, &reading(bad)), Err(Error::Observation(message)) if message.starts_with("`intensity` must be"))
        );
    }
    let nowhere = source_location::Design { position: [0.0, f64::NAN] };
    assert!(
        matches!(experiment.tell(&nowhere, &reading(1.0)), Err(Error::Design(message)) if message.contains("position[1]"))
    );
    assert_eq!((experiment.posterior(), experiment.ask().unwrap()), before);

    let too_many = told(&Prey::default(), Settings::default(), &[])
        .tell(&prey::Design { prey: 5 }, &prey::Observation { eaten: 6 });
    assert_eq!(
        too_many.unwrap_err().to_string(),
        "`eaten` must be between 0 and the 5 trials, not 6"
    );
}

#[pasoa_model]
fn fragile() {
    prior! { a: f64 ~ Normal(1.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        y: f64 ~ Normal(0.0, a + x);
        z: bool ~ Bernoulli(if a > 50.0 && a < 40.0 { 0.5 } else { 0.0 });
    }
}

#[test]
fn impossible_rows_and_undefined_designs_are_typed_errors() {
    let mut experiment = told(&Fragile {}, Settings::default(), &[]);
    let before = experiment.posterior();
    assert!(matches!(
        experiment.tell(&fragile::Design { x: 9.0 }, &fragile::Observation { y: 0.0, z: true }),
        Err(Error::Impossible(_))
    ));
    assert!(matches!(
        experiment.tell(&fragile::Design { x: -99.0 }, &fragile::Observation { y: 0.0, z: false }),
        Err(Error::Design(_))
    ));
    assert!(matches!(experiment.eig(&[fragile::Design { x: -99.0 }]), Err(Error::Design(_))));
    assert_eq!(experiment.posterior(), before);
}

#[test]
fn invalid_arguments_are_reported_with_their_site_and_values() {
    let mut experiment = told(&Fragile {}, Settings::default(), &[]);
    let asked = experiment.ask().unwrap().warnings;
    let update = experiment
        .tell(&fragile::Design { x: 0.0 }, &fragile::Observation { y: 1.0, z: false })
        .unwrap();
    for warnings in [asked, update.warnings] {
        assert!(
            matches!(&warnings[..], [Warning::Undefined(text)] if text.contains("`y` is Normal(0, -") && text.contains("a=-")),
            "{warnings:?}"
        );
    }
    assert!(experiment.posterior().parameters[0].lower > 0.0);
}

#[test]
fn invalid_constants_are_named() {
    let message = |model: SourceLocation| {
        Experiment::new(&model, Settings::default()).err().unwrap().to_string()
    };
    assert!(
        message(SourceLocation { noise: -1.0, ..Default::default() })
            .contains("`intensity` is LogNormal(..., -1), but it needs")
    );
    assert!(
        message(SourceLocation { prior_sd: 0.0, ..Default::default() })
            .contains("the prior of `sources[0][0]` is Normal(0, 0)")
    );
    assert!(
        message(SourceLocation { reach: -1.0, ..Default::default() })
            .contains("its range is empty")
    );
    let misspelt = SourceLocation::default().set_constant("nois", "1").unwrap_err().to_string();
    assert!(misspelt.contains("did you mean `noise`?"), "{misspelt}");
}

#[test]
fn a_surprising_row_warns_and_an_ordinary_one_does_not() {
    let warnings = |y: f64| {
        told(&Linear::<2>::default(), Settings::default(), &[line_row([1.0, 0.0], y)])
            .posterior()
            .warnings
    };
    assert!(warnings(3.0).is_empty());
    assert!(matches!(&warnings(9.0)[..], [Warning::Surprise(_)]));
}

#[test]
fn an_extreme_outlier_is_survived() {
    for y in [1e3, 1e9, 1e140] {
        let rows = [line_row([1.0, 0.0], y), line_row([0.0, 1.0], 0.5)];
        let experiment = told(
            &Linear::<2>::default(),
            settings(0, |settings| (settings.particles, settings.max_moves) = (512, 20)),
            &rows,
        );
        let summary = experiment.posterior();
        assert!(
            summary.log_evidence.is_finite()
                && !summary.warnings.is_empty()
                && experiment.ask().is_ok(),
            "{summary:?}"
        );
        let doubted = summary.warnings.iter().any(|warning| matches!(warning, Warning::Doubt(_)));
        assert!(
            doubted || (summary.parameters[0].mean / (0.8 * y) - 1.0).abs() < 1e-3,
            "{summary:?}"
        );
    }
}

#[test]
fn a_singular_covariance_and_an_untouched_parameter_are_survived() {
    // The data pin w₀ + w₁ to a billionth, and never touch w₂.
    let rows = vec![(linear::Design { x: [1.0, 1.0, 0.0] }, linear::Observation { y: 1.0 }); 2];
    let summary = told(&Linear::<3> { noise: 1e-9 }, Settings::default(), &rows).posterior();
    for (marginal, (mean, sd)) in
        summary.parameters.iter().zip([(0.5, 0.5f64.sqrt()), (0.5, 0.5f64.sqrt()), (0.0, 1.0)])
    {
        // About four standard errors of 1,000 effective particles.
        assert!(
            (marginal.mean - mean).abs() < 0.13 * sd && (marginal.sd / sd - 1.0).abs() < 0.1,
            "{summary:?}"
        );
    }
}

#[test]
fn collapsed_weights_put_the_posterior_in_doubt() {
    let experiment = told(
        &Linear::<2> { noise: 1e-3 },
        settings(0, |settings| settings.tempering = false),
        &[line_row([1.0, 1.0], 0.3)],
    );
    assert!(matches!(&experiment.posterior().warnings[..], [Warning::Doubt(_)]));
}

#[test]
fn a_missing_value_is_reported_and_teaches_nothing() {
    let summary =
        told(&Linear::<2>::default(), Settings::default(), &[line_row([1.0, 0.0], f64::NAN)])
            .posterior();
    assert!(
        summary.log_evidence.abs() < 1e-12
            && matches!(&summary.warnings[..], [Warning::Missing(_)])
    );
}

#[test]
fn a_rounded_censoring_bound_is_the_bound() {
    let params = ces::Params { rho: 0.9, alpha: [0.2, 0.5, 0.3], u: 1.0 };
    let design = ces::Design { left: [100.0, 0.01, 50.0], right: [0.01, 100.0, 3.0] };
    let at =
        |rating: f64| Ces::default().log_likelihood(&params, &design, &ces::Observation { rating });
    let edge = 2f64.powi(-22);
    for (rounded, exact) in
        [(2.38419E-07, edge), (2.38E-07, edge), (0.999999762, 1.0 - edge), (0.99999976, 1.0 - edge)]
    {
        assert_eq!(at(rounded).unwrap(), at(exact).unwrap());
    }
    assert_ne!(at(2.4e-7).unwrap(), at(edge).unwrap());
    assert!(at(1.0).is_err() && at(1e-7).is_err());
}
