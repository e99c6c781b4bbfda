//! Derived quantities, unobserved choices, angles, steps and predictions.

use std::f64::consts::{PI, TAU};

use pasoa::{Backend, Model, ModelFile, Rng, Settings, Stop, Warning};
use pasoa_tests::{assert_mean, mean_and_error, run, settings, told};
use rayon::prelude::*;

use crate::search::model;

fn normal(x: f64, sd: f64) -> f64 {
    (-0.5 * (x / sd).powi(2)).exp() / (sd * TAU.sqrt())
}

/// The target is the line's height at x = 2.
const FORECAST: &str = "
    prior! {
        w: [f64; 2] ~ Normal(0.0, 1.0);
        #[target] let forecast = w[0] + 2.0 * w[1];
        #[derived] let rises = w[1] > 0.0;
    }
    design! { x: f64 in -3.0..=1.0; }
    likelihood! { y: f64 ~ Normal(w[0] + w[1] * x, 0.5); }";

#[test]
fn a_derived_targets_information_matches_the_closed_form() {
    let experiment = told(&model(FORECAST), settings(1, |_| {}), &[]);
    let exact = |xs: &[f64]| {
        let rows =
            nalgebra::DMatrix::from_fn(xs.len(), 2, |row, power| xs[row].powi(power as i32) / 0.5);
        let covariance =
            (nalgebra::DMatrix::identity(2, 2) + rows.transpose() * rows).try_inverse().unwrap();
        let target = nalgebra::DVector::from_vec(vec![1.0, 2.0]);
        0.5 * (5.0 / target.dot(&(covariance * &target))).ln()
    };
    for xs in [&[1.0][..], &[-0.5], &[-3.0], &[1.0, -3.0, 1.0]] {
        let found = experiment.eig(&xs.iter().map(|&x| vec![x]).collect::<Vec<_>>()).unwrap();
        assert!(
            (found.eig - exact(xs)).abs() < 0.03 && found.warnings.is_empty(),
            "{xs:?}: {found:?}"
        );
    }
    // For both weights, x = -3 would have been best.
    let best = experiment.ask().unwrap();
    assert!(best.design[0] > 0.95 && (best.eig - exact(&[1.0])).abs() < 0.1, "{best:?}");
}

#[test]
fn derived_quantities_are_summarised_sampled_and_stopped_on() {
    let rule = |settings: &mut Settings| settings.stop.sd = vec![("*".into(), 2.0)];
    let mut experiment = told(&model(FORECAST), settings(1, rule), &[]);
    let summary = experiment.posterior();
    let forecast = summary.get("forecast").unwrap();
    assert!(
        (forecast.sd - 5f64.sqrt()).abs() < 0.15
            && (summary.get("rises").unwrap().mean - 0.5).abs() < 0.05
    );
    assert_eq!(experiment.ask().unwrap().stop, None);
    experiment.tell(&vec![1.0], &vec![0.3]).unwrap();
    assert_eq!(experiment.ask().unwrap().stop, Some(Stop::Sd));
    for (w, forecast) in
        experiment.samples(5).unwrap().iter().zip(experiment.samples_of("forecast", 5).unwrap())
    {
        assert!(w.len() == 2 && (w[0] + 2.0 * w[1] - forecast).abs() < 1e-12);
    }
}

#[test]
fn targeting_an_ec90_narrows_its_interval() {
    let hill = |marker: &str| {
        model(&format!(
            "prior! {{
                ec50: f64 ~ LogNormal(0.0, 1.0);
                slope: f64 ~ LogNormal(0.0, 0.4);
                #[{marker}] let ec90 = ec50 * pow(9.0, 1.0 / slope);
            }}
            design! {{ dose: f64 in log(0.01..=1000.0); }}
            likelihood! {{ y: f64 ~ Normal(100.0 * sigmoid(slope * ln(dose / ec50)), 8.0); }}"
        ))
    };
    let models = [hill("target"), hill("derived")];
    let ln_ratio = |seed: u64| {
        let truth = models[0].sample_prior(&mut Rng::new(seed)).unwrap();
        let [aimed, plain] = models.each_ref().map(|model| {
            let ec90 = run(model, settings(seed, |_| {}), &truth, 16)
                .posterior()
                .get("ec90")
                .unwrap()
                .clone();
            (ec90.upper / ec90.lower).ln()
        });
        (aimed / plain).ln()
    };
    let (mean, error) = mean_and_error(&(0..40).into_par_iter().map(ln_ratio).collect::<Vec<_>>());
    println!("the log ratio of the widths is {mean} ± {error}");
    assert!(mean < -4.0 * error, "{mean} ± {error}");
}

const CONTAMINATED: &str = "
    prior! { level: f64 ~ Normal(0.0, 3.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! {
        let wild: bool ~ Bernoulli(0.05);
        y: f64 ~ Normal(level * x, if wild { 20.0 } else { 1.0 });
    }";

fn contaminated(gap: f64) -> f64 {
    0.95 * normal(gap, 1.0) + 0.05 * normal(gap, 20.0)
}

#[test]
fn a_mixtures_evidence_matches_a_quadrature_and_a_wild_row_moves_nothing() {
    let model = model(CONTAMINATED);
    let ys = [1.2, 2.4, 1.9, 2.8, 1.5, 45.0];
    let rows = ys.map(|y| (vec![1.0], vec![y]));
    let exact = |count: usize| {
        let levels = (-3000..3000).map(|step| f64::from(step) * 0.005);
        let mass = |level: f64| {
            0.005
                * normal(level, 3.0)
                * ys[..count].iter().map(|y| contaminated(y - level)).product::<f64>()
        };
        let evidence: f64 = levels.clone().map(mass).sum();
        (evidence, levels.map(|level| level * mass(level)).sum::<f64>() / evidence)
    };
    let (evidence, mean) = exact(6);
    assert!((mean - exact(5).1).abs() < 0.03);
    for (backend, seeds) in [(Backend::Simd, 24), (Backend::Dfdx, 8)] {
        let summary = |seed| {
            told(&model, settings(seed, |settings| settings.backend = backend), &rows).posterior()
        };
        let summaries: Vec<_> = (0..seeds).map(summary).collect();
        assert!(summaries.iter().all(|summary| summary.warnings.is_empty()));
        assert_mean(
            &summaries
                .iter()
                .map(|summary| summary.log_evidence.exp() / evidence)
                .collect::<Vec<_>>(),
            1.0,
            0.1,
        );
        assert_mean(
            &summaries.iter().map(|summary| summary.parameters[0].mean).collect::<Vec<_>>(),
            mean,
            0.03,
        );
    }
    let beyond_both = told(&model, Settings::default(), &[(vec![1.0], vec![500.0])]).posterior();
    assert!(beyond_both.warnings.iter().any(|warning| matches!(warning, Warning::Surprise(_))));
}

#[test]
fn a_mixtures_information_and_sampler_match_its_density() {
    let model = model(CONTAMINATED);
    let entropy = |density: &dyn Fn(f64) -> f64| -> f64 {
        (-3000..3000).map(|step| density(f64::from(step) * 0.05)).map(|p| -0.05 * p * p.ln()).sum()
    };
    let predictive = |y: f64| 0.95 * normal(y, 10f64.sqrt()) + 0.05 * normal(y, 409f64.sqrt());
    let exact = entropy(&predictive) - entropy(&contaminated);
    for backend in [Backend::Simd, Backend::Dfdx] {
        let brief =
            |settings: &mut Settings| (settings.backend, settings.candidates) = (backend, 48);
        let best = told(&model, settings(1, brief), &[]).ask().unwrap();
        assert!(best.design[0] > 0.97 && (best.eig - exact).abs() < 0.1, "{best:?}");
    }
    let found = told(&model, Settings::default(), &[]).eig(&[vec![1.0]]).unwrap();
    assert!((found.eig - exact).abs() < 0.03, "{found:?} for {exact}");
    let mut rng = Rng::new(1);
    let draws: Vec<f64> =
        (0..40_000).map(|_| model.simulate(&vec![0.0], &vec![1.0], &mut rng).unwrap()[0]).collect();
    assert_mean(&draws, 0.0, 0.1);
    // 0.95 × 0.3173 + 0.05 × 0.9601 lie beyond 1, and 0.05 × 0.6171 beyond 10.
    for (edge, share) in [(1.0, 0.34945), (10.0, 0.030855)] {
        assert_mean(
            &draws.iter().map(|y| f64::from(y.abs() > edge)).collect::<Vec<_>>(),
            share,
            0.01,
        );
    }
}

#[test]
fn a_choice_is_shared_by_a_rows_observations_and_may_rest_on_parameters() {
    let model = model(
        "prior! { rate: f64 ~ Gamma(2.0, 1.0); absent: f64 ~ Beta(1.0, 1.0); }
        design! { effort: f64 in 0.0..=1.0; }
        likelihood! {
            let empty: bool ~ Bernoulli(absent);
            let crowd: i64 ~ DiscreteUniform(1, 2);
            seen: [i64; 2] ~ Poisson(if empty { 0.0 } else { crowd * rate * effort });
        }",
    );
    let chance = |seen: [f64; 2]| {
        model.log_likelihood(&vec![1.5, 0.3], &vec![1.0], &seen.to_vec()).unwrap().exp()
    };
    let occupied = |of: &dyn Fn(f64) -> f64| 0.35 * (of(1.5) + of(3.0));
    approx::assert_relative_eq!(
        chance([0.0, 0.0]),
        0.3 + occupied(&|rate| (-2.0 * rate).exp()),
        max_relative = 1e-12
    );
    approx::assert_relative_eq!(
        chance([0.0, 1.0]),
        occupied(&|rate| rate * (-2.0 * rate).exp()),
        max_relative = 1e-12
    );
    approx::assert_relative_eq!(
        chance([0.0, f64::NAN]),
        0.3 + occupied(&|rate| (-rate).exp()),
        max_relative = 1e-12
    );
}

#[test]
fn a_phase_is_summarised_on_the_circle() {
    for prior in
        ["#[circular] phase: f64 ~ Uniform(0.0, 2.0 * PI);", "phase: f64 ~ VonMises(1.0, 0.0);"]
    {
        let model = model(&format!(
            "prior! {{ {prior} }}
            design! {{ t: f64 in 0.0..=6.0; }}
            likelihood! {{ y: f64 ~ Normal(cos(t - phase), 0.1); }}"
        ));
        for truth in [0.0, 2.0, PI] {
            let times = [0.0, 0.25, 0.5, 0.75].map(|turns| truth + turns * TAU);
            let rows = times.map(|t| (vec![t], vec![(t - truth).cos()]));
            let fit = |phase: f64| {
                times
                    .iter()
                    .map(|t| normal((t - phase).cos() - (t - truth).cos(), 0.1))
                    .product::<f64>()
            };
            let evidence =
                (0..4000).map(|step| fit(f64::from(step) * TAU / 4000.0)).sum::<f64>() / 4000.0;
            let summary = told(&model, settings(1, |_| {}), &rows).posterior();
            let phase = &summary.parameters[0];
            assert!(
                (phase.mean.abs() - truth).abs() < 0.01
                    && (phase.sd - 0.005f64.sqrt()).abs() < 0.007,
                "{phase:?}"
            );
            assert!(
                (summary.log_evidence - evidence.ln()).abs() < 4.0 * summary.log_evidence_error
            );
            assert_eq!(summary.warnings, []);
        }
    }
}

#[test]
fn predictive_intervals_cover_at_their_level() {
    let model = model(
        "prior! { w: [f64; 2] ~ Normal(0.0, 1.0); noise: f64 ~ InverseGamma(4.0, 2.0); }
        design! { x: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(w[0] + w[1] * x, noise); }",
    );
    for level in [0.5, 0.9] {
        let coverage = |seed: u64| {
            let mut rng = Rng::new(seed);
            let truth = model.sample_prior(&mut rng).unwrap();
            let mut draw = |x: f64| (vec![x], model.simulate(&truth, &vec![x], &mut rng).unwrap());
            let rows = [-1.0, 0.5].map(&mut draw);
            let predicted = told(&model, settings(seed, |settings| settings.level = level), &rows)
                .predict(&vec![1.0]);
            let y = &predicted.unwrap().observations[0];
            (0..20).filter(|_| (y.lower..y.upper).contains(&draw(1.0).1[0])).count() as f64 / 20.0
        };
        let shares: Vec<f64> = (0..300).into_par_iter().map(coverage).collect();
        println!("coverage at {level}: {:?}", mean_and_error(&shares));
        assert_mean(&shares, level, 0.07);
    }
}

fn bump(designs: &str) -> ModelFile {
    model(&format!(
        "prior! {{ a: f64 ~ Normal(0.0, 1.0); }}
        design! {{ {designs} }}
        likelihood! {{ y: f64 ~ Normal(a * x * exp(-x / 2.03), 0.5); }}"
    ))
}

#[test]
fn suggestions_are_multiples_of_their_step_or_else_round() {
    for (designs, wanted) in [
        ("x: f64 in 0.0..=6.0 step 0.7;", "2.1"),
        ("x: f64 in log(0.05..=0.35) step 0.1;", "0.3"),
        ("x: i64 in 1..20 step 3;", "3"),
        ("x: f64 in 0.0..=6.0; require(x < 1.0 / 3.0);", "0.333"),
        ("x: f64 in 0.0..=0.123;", "0.123"),
    ] {
        let experiment = told(&bump(designs), settings(1, |_| {}), &[]);
        let found = experiment.ask().unwrap().design[0].to_string();
        assert!(found.starts_with(wanted) && found.len() <= wanted.len() + 1, "{designs}: {found}");
    }
    let fine = told(&bump("x: f64 in 0.0..=6.0 step 0.001;"), Settings::default(), &[]);
    assert!(fine.random_design().unwrap()[0].to_string().len() <= 5);
    let none = bump("x: f64 in 0.1..=0.9 step 1.0;").definition().unwrap_err();
    assert!(none.to_string().contains("no multiple of its step"), "{none}");
}
