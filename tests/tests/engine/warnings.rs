//! Warnings that are given when they should be, once, and not otherwise.

use pasoa::{Experiment, Model, Rng, Warning, WarningDetail, pasoa_model};
use pasoa_models::MichaelisMenten;
use pasoa_tests::cases::{self, Binding, Line};
use pasoa_tests::{Linear, linear, run, settings, told};

fn surprising_rows(details: &[WarningDetail]) -> Vec<usize> {
    let surprises = details.iter().filter(|detail| matches!(detail.warning, Warning::Surprise(_)));
    surprises.map(|detail| detail.row.unwrap()).collect()
}

#[test]
fn a_pressed_bound_is_named_beside_the_advice_to_stop() {
    let rows = cases::rows::<MichaelisMenten>("prior-edge");
    let settings = settings(1, |settings| settings.stop.sd = vec![("*".into(), 2.0)]);
    let experiment = told(&MichaelisMenten::default(), settings, &rows);
    let next = experiment.ask().unwrap();
    let [detail] = &next.warning_details[..] else { panic!("{next:?}") };
    assert!(next.stop.is_some() && detail.parameter.as_deref() == Some("half_saturation"));
    assert!(
        matches!(&detail.warning, Warning::Prior(text) if text.contains("bound 20 of its prior, Uniform(20, 200)"))
    );
    assert_eq!(experiment.posterior().warnings, next.warnings);
}

#[pasoa_model]
fn spread() {
    prior! {
        tau: f64 ~ Uniform(0.0, 1.0);
        level: [f64; 8] ~ Normal(0.0, tau);
    }
    design! { group: i64 in 0..=7; }
    likelihood! { y: f64 ~ Normal(level[group], 0.01); }
}

#[test]
fn a_hierarchy_can_press_a_bound_but_zero_spread_is_no_conflict() {
    let named = |size: f64| {
        let rows: Vec<_> = (0..8)
            .map(|group| {
                (
                    spread::Design { group },
                    spread::Observation { y: size * [1.0, -1.0][group as usize % 2] },
                )
            })
            .collect();
        let details = told(&Spread {}, settings(1, |_| {}), &rows).posterior().warning_details;
        details.into_iter().filter_map(|detail| detail.parameter).collect::<Vec<_>>()
    };
    assert_eq!(named(2.5), ["tau"]);
    assert!(named(0.3).is_empty() && named(0.0).is_empty());
}

#[test]
fn a_far_tail_is_named_and_a_small_noise_is_not() {
    let rows = vec![(linear::Design { x: [1.0, 0.0] }, linear::Observation { y: 6.0 }); 10];
    let details =
        told(&Linear::<2>::default(), settings(1, |_| {}), &rows).posterior().warning_details;
    assert!(details[0].parameter.as_deref() == Some("weights[0]"), "{details:?}");
    assert!(details[0].warning.to_string().contains("tail of its prior, Normal(0, 1)"));
    assert_eq!(cases::told(&Line {}, "line", 1).posterior().warnings, []);
}

#[test]
fn a_noise_that_collapses_on_an_exact_fit_is_named() {
    let row = |x: f64| (cases::line::Design { x }, cases::line::Observation { y: 0.25 + 0.5 * x });
    let summary =
        told(&Line {}, settings(1, |_| {}), &[0.0, 1.0, 0.0, 1.0, 0.0].map(row)).posterior();
    let named =
        summary.warning_details.iter().any(|detail| detail.parameter.as_deref() == Some("noise"));
    assert!(named, "{summary:?}");
}

#[test]
fn one_outlier_gives_one_warning() {
    let experiment = cases::told(&Linear::<10> { noise: 1.0 }, "outlier-first", 1);
    let details = experiment.posterior().warning_details;
    assert_eq!((details.len(), surprising_rows(&details)), (1, vec![1]));
    assert_eq!(experiment.updates().iter().flat_map(|update| &update.warnings).count(), 1);
}

#[pasoa_model]
fn wide_line() {
    prior! { weights: [f64; 2] ~ Normal(0.0, 100.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Normal(weights[0] + weights[1] * x, 1.0); }
}

fn line_with_slips(count: usize, slips: &[(usize, f64)]) -> Experiment<WideLine> {
    let mut rng = Rng::new(5);
    let rows: Vec<_> = (1..=count)
        .map(|row| {
            let x = rng.uniform();
            let slip = slips.iter().find(|slip| slip.0 == row).map_or(0.0, |slip| slip.1);
            (wide_line::Design { x }, wide_line::Observation { y: 3.0 * x + rng.normal() + slip })
        })
        .collect();
    told(&WideLine {}, settings(1, |_| {}), &rows)
}

#[test]
fn each_outlier_is_blamed_even_if_it_came_too_early_to_notice() {
    for slips in [&[(1, 80.0)][..], &[(2, -50.0)], &[(6, 90.0), (15, 12.0)]] {
        let details = line_with_slips(30, slips).posterior().warning_details;
        assert_eq!(surprising_rows(&details), slips.iter().map(|slip| slip.0).collect::<Vec<_>>());
    }
}

#[test]
fn the_surprise_threshold_allows_for_the_number_of_rows() {
    // 4.6 sds is one value in 240,000: remarkable among 30 rows, but not among 20,000.
    let warns_at = |count: usize| {
        let row = |y: f64| (linear::Design { x: [0.0] }, linear::Observation { y });
        let mut rows = vec![row(0.0); count - 1];
        rows.push(row(4.6));
        let settings = settings(1, |settings| settings.particles = 64);
        let summary = told(&Linear::<1> { noise: 1.0 }, settings, &rows).posterior();
        surprising_rows(&summary.warning_details) == [count]
    };
    assert!(warns_at(30) && !warns_at(20_000));
}

#[test]
fn too_few_steps_are_named_and_enough_are_not() {
    let summary = |steps: i64| {
        let settings = settings(1, |settings| settings.particles = 512);
        told(&Binding { steps }, settings, &cases::rows::<Binding>("too-few-steps")).posterior()
    };
    for steps in [100, 200] {
        let warnings = summary(steps).warnings;
        assert!(
            matches!(&warnings[0], Warning::Steps(text) if text.contains("`steps`")),
            "{warnings:?}"
        );
    }
    let enough = summary(600);
    let kdeg = enough.get("kdeg").unwrap();
    assert!(enough.warnings.is_empty() && (kdeg.mean - 10.0).abs() < 0.3 * 1.1, "{enough:?}");
}

#[pasoa_model]
fn rivals() {
    prior! {
        law: i64 ~ Categorical([0.3, 0.3, 0.4]);
        onset: i64 ~ DiscreteUniform(0, 9);
        size: f64 ~ Normal(0.0, 3.0);
        rate: f64 ~ LogNormal(0.0, 1.0);
        noise: f64 ~ LogUniform(0.01, 1.0);
    }
    design! { t: f64 in 0.0..=10.0; }
    likelihood! {
        let shape = [exp(-rate * t), 1.0 / (1.0 + rate * t), if t > onset { 1.0 } else { 0.0 }][law];
        y: f64 ~ Normal(size * shape, noise);
    }
}

#[test]
fn discrete_parameters_raise_no_false_doubts() {
    for seed in 0..8 {
        let truth = Rivals {}.sample_prior(&mut Rng::new(100 + seed)).unwrap();
        let experiment = run(&Rivals {}, settings(seed, |_| {}), &truth, 12);
        let mut warnings = experiment.updates().iter().flat_map(|update| &update.warnings);
        assert!(!warnings.any(|warning| matches!(warning, Warning::Doubt(_))), "seed {seed}");
    }
}

#[test]
fn a_doubt_is_dropped_once_a_check_has_cleared_it() {
    // Without moves, neither tempering nor a bridge can follow the first row's thin ring. Later
    // rows make it a single peak.
    #[pasoa_model]
    fn ring() {
        prior! { point: [f64; 2] ~ Normal(0.0, 1.0); }
        design! { centre: [f64; 2] in -1.0..=1.0; }
        likelihood! { range: f64 ~ Normal(distance(point, centre), 1e-4); }
    }
    let rows = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|centre: [f64; 2]| {
        let range = (centre[0] - 0.6).hypot(centre[1] - 0.7);
        (ring::Design { centre }, ring::Observation { range })
    });
    let settings = settings(1, |settings| (settings.moves, settings.max_moves) = (0, 0));
    let mut experiment = told(&Ring {}, settings, &rows[..1]);
    assert!(matches!(experiment.posterior().warnings[..], [Warning::Doubt(_)]));
    for (design, observation) in &rows[1..] {
        experiment.tell(design, observation).unwrap();
    }
    let summary = experiment.posterior();
    assert!(
        summary.warnings.is_empty() && (summary.parameters[0].mean - 0.6).abs() < 1e-4,
        "{summary:?}"
    );
}

#[pasoa_model]
fn precession() {
    prior! { omega: f64 ~ Uniform(0.0, 1.0); }
    design! { t: f64 in 1e6..=1e7; }
    likelihood! { ones: i64 ~ Binomial(40, 0.5 - 0.5 * cos(omega * t)); }
}

/// Bridges that start near the particles agree with each other on a few of a million modes.
#[test]
#[ignore = "long: benches/long.sh runs it"]
fn a_posterior_that_is_lost_among_countless_modes_stays_in_doubt() {
    let mut lost = 0;
    for seed in 0..4 {
        let mut rng = Rng::new(seed);
        let truth = Precession {}.sample_prior(&mut rng).unwrap();
        let mut experiment = told(&Precession {}, settings(seed, |_| {}), &[]);
        for _ in 0..12 {
            let design = experiment.random_design().unwrap();
            experiment
                .tell(&design, &Precession {}.simulate(&truth, &design, &mut rng).unwrap())
                .unwrap();
        }
        let summary = experiment.posterior();
        if (summary.parameters[0].median - truth.omega).abs() > 1e-6 {
            lost += 1;
            assert!(matches!(summary.warnings.first(), Some(Warning::Doubt(_))), "{summary:?}");
        }
    }
    assert!(lost > 0);
}
