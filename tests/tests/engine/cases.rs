//! Funnels, hierarchies and extreme priors, against reference values.

use pasoa::{
    Definition, Domain, Kind, Likelihood, Model, Preset, Prior, Rng, Settings, Warning, pasoa_model,
};
use pasoa_models::SourceLocation;
use pasoa_tests::cases::{
    self, Coil, Coin, Dispersed, Groups, Line, Population, Regression, Tailed, Vague,
};
use pasoa_tests::{Linear, assert_mean, json, told};

fn check<M: Model>(model: &M, case: &str, seeds: u64) {
    let expected = json(&format!("cases/{case}.json"));
    for seed in 1..=seeds {
        let summary = cases::told(model, case, seed).posterior();
        let error = summary.log_evidence - expected["log_evidence"].as_f64().unwrap();
        assert!(
            error.abs() < 0.5 && summary.log_evidence_error < 0.125,
            "seed {seed}: {summary:?}"
        );
        for (name, mean) in expected["mean"].as_object().unwrap() {
            let found = summary.get(name).unwrap();
            let sd = expected["sd"][name].as_f64().unwrap();
            assert!(
                (found.mean - mean.as_f64().unwrap()).abs() < 0.3 * sd,
                "seed {seed}: {found:?}"
            );
            assert!((found.sd / sd - 1.0).abs() < 0.25, "seed {seed}: {found:?}");
        }
        assert!(!summary.warnings.iter().any(|warning| matches!(warning, Warning::Doubt(_))));
    }
}

#[test]
fn an_unknown_noise() {
    check(&Line {}, "line", 5);
    check(&Regression {}, "regression-15", 5);
    check(&Coil {}, "coil", 5);
}

#[test]
fn a_hierarchy() {
    check(&Groups {}, "groups-30", 3);
    check(&Population {}, "unused-subjects", 3);
}

#[test]
fn extreme_priors() {
    check(&Vague {}, "vague", 3);
    check(&Coin {}, "tiny-shape", 5);
}

#[test]
fn a_family_at_its_limit() {
    check(&Dispersed {}, "dispersion", 5);
    check(&Tailed {}, "student-df", 5);
}

#[test]
fn a_gross_outlier() {
    check(&Linear::<10> { noise: 1.0 }, "outlier-first", 1);
}

/// The model of the `line` case, which gives the engine no graph.
#[derive(Clone)]
struct LineByHand;

impl Likelihood for LineByHand {
    fn predict(&self, params: &[f64], design: &[f64]) -> Vec<f64> {
        vec![params[1] + params[0] * design[0], params[2]]
    }

    fn simulate(&self, normal: &[f64], rng: &mut Rng) -> Vec<f64> {
        vec![normal[0] + normal[1] * rng.normal()]
    }

    fn log_density(&self, normal: &[f64], y: &[f64]) -> f64 {
        -0.5 * (((y[0] - normal[0]) / normal[1]).powi(2) + std::f64::consts::TAU.ln())
            - normal[1].ln()
    }
}

impl Model for LineByHand {
    type Params = [f64; 3];
    type Design = f64;
    type Observation = f64;

    fn definition(&self) -> pasoa::Result<Definition> {
        Definition::builder("line", "")
            .parameter("slope", Prior::Uniform, &[-1.0, 1.0])
            .parameter("intercept", Prior::Uniform, &[-1.0, 1.0])
            .parameter("noise", Prior::Exponential, &[0.1])
            .design("x", Kind::Real, Domain::Range, &[0.0, 1.0])
            .observation("y", Kind::Real)
            .build(self.clone())
    }
}

#[test]
fn an_unknown_noise_in_a_likelihood_written_by_hand() {
    check(&LineByHand, "line", 5);
}

#[test]
fn a_likelihood_written_by_hand_can_press_a_bound() {
    let named = |slope: f64| {
        let row = |step: usize| {
            let x = (step % 2) as f64;
            (x, slope * x + [0.1, -0.1][step / 2 % 2])
        };
        let rows: Vec<_> = (0..40).map(row).collect();
        let details = told(&LineByHand, Settings::default(), &rows).posterior().warning_details;
        details.into_iter().filter_map(|detail| detail.parameter).collect::<Vec<_>>()
    };
    // The slope's standard error is 0.03.
    assert_eq!(named(1.12), ["slope"]);
    assert!(named(0.99).is_empty());
}

#[test]
fn the_papers_method_is_checked_but_never_mended() {
    let mut settings = Settings::preset(Preset::Paper);
    settings.particles = 2010;
    let experiment = told(&Regression {}, settings, &cases::rows::<Regression>("regression-15"));
    let stages = experiment.updates().iter().flat_map(|update| &update.stages);
    assert!(stages.skip(1).all(|stage| stage.moves == 5));
    assert!(experiment.updates().iter().all(|update| update.recovered == 0.0));
    let summary = experiment.posterior();
    assert!(summary.log_evidence < -19.64 - 2.0, "{summary:?}");
    assert!(matches!(summary.warnings[0], Warning::Doubt(_)));
    assert_eq!(experiment.ask().unwrap().warnings[0], summary.warnings[0]);
}

#[test]
fn standard_errors_match_the_spread_over_seeds() {
    let summaries: Vec<_> =
        (0..40).map(|seed| cases::told(&Line {}, "line", seed).posterior()).collect();
    let ratio = |figure: &dyn Fn(&pasoa::Summary) -> (f64, f64)| {
        let (values, errors): (Vec<f64>, Vec<f64>) = summaries.iter().map(figure).unzip();
        let spread = pasoa_tests::mean_and_error(&values).1 * 40f64.sqrt();
        spread / pasoa_tests::mean_and_error(&errors).0
    };
    // A spread of 40 values is known to 11%.
    assert!((0.5..2.0).contains(&ratio(&|s| (s.log_evidence, s.log_evidence_error))));
    for i in 0..3 {
        assert!(
            (0.5..2.0).contains(&ratio(&|s| (s.parameters[i].mean, s.parameters[i].mean_error)))
        );
    }
}

#[test]
fn a_source_that_has_been_found_is_shown_as_found() {
    for seed in 1..=5 {
        let experiment = cases::told(&SourceLocation::default(), "one-source-found", seed);
        let summary = experiment.posterior();
        let [x, y, other_x, other_y] = &summary.parameters[..] else { panic!() };
        assert!((x.mean + 0.529).abs() < 0.002 && (y.mean - 0.113).abs() < 0.002, "{summary:?}");
        assert!([x, y].iter().all(|found| (found.sd / 0.0045 - 1.0).abs() < 0.25), "{summary:?}");
        assert!([other_x, other_y].iter().all(|lost| (lost.sd / 0.98 - 1.0).abs() < 0.25));
        let draws = experiment.samples(200).unwrap();
        assert!(draws.iter().all(|draw| (draw.sources[0][0] - x.mean).abs() < 0.05));
    }
}

#[pasoa_model]
fn sparse() {
    prior! {
        rate: f64 ~ Gamma(0.001, 0.001);
        shares: [f64; 3] ~ Dirichlet([0.001, 0.002, 0.001]);
    }
    design! { exposure: f64 in 0.5..=2.0; }
    likelihood! {
        events: i64 ~ Poisson(rate * exposure);
        kind: i64 ~ Categorical(shares);
    }
}

#[test]
fn tiny_gamma_and_dirichlet_shapes_give_their_closed_forms() {
    let mut rng = Rng::new(1);
    let draws: Vec<_> =
        (0..4000).map(|_| Sparse {}.sample_prior(&mut rng).unwrap().shares).collect();
    assert_mean(
        &draws.iter().map(|shares| f64::from(shares[1] > 0.9)).collect::<Vec<_>>(),
        0.5,
        0.04,
    );

    let rows = [0, 1]
        .map(|kind| (sparse::Design { exposure: 1.0 }, sparse::Observation { events: 1, kind }));
    let counts = 0.001 * 1.001 / 2.001f64.powi(2) * (0.001f64 / 2.001).powf(0.001);
    let kinds = 0.25 * 0.002 / 1.004;
    let ratios: Vec<f64> = (0..24)
        .map(|seed| told(&Sparse {}, pasoa_tests::settings(seed, |_| {}), &rows).posterior())
        .map(|summary| summary.log_evidence.exp() / (counts * kinds))
        .collect();
    assert_mean(&ratios, 1.0, 0.15);
}

#[test]
fn diagnostics_count_each_kernel_and_say_how_a_restart_ended() {
    let experiment = cases::told(&Regression {}, "regression-15", 1);
    let stages = || experiment.updates().iter().flat_map(|update| &update.stages);
    assert!(stages().all(|stage| stage.kernels.values().sum::<usize>() == stage.moves));
    assert!(stages().any(|stage| stage.kernels.keys().any(|name| name.contains("newton"))));
    for update in experiment.updates() {
        assert_eq!(update.restart.is_some_and(|restart| restart.replaced), update.recovered != 0.0);
    }
    let last = experiment.updates().iter().rev().find_map(|update| update.restart);
    assert!(last.expect("a funnel needs a restart").confirmed);
}
