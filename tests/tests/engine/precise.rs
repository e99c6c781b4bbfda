//! Designs and their information where contrastive draws fail: precise data, large batches and
//! many nuisance parameters. Most have a closed form.

use std::f64::consts::{E, LN_2, PI};

use nalgebra::DMatrix;
use pasoa::{Estimator, Experiment, ModelFile, Preset, Request, Settings, Suggestion, Warning};
use pasoa_models::{CartPole, DoublePendulum, Pendulum};
use pasoa_tests::designs::population::poped_criterion;
use pasoa_tests::designs::{Family, Verdict};
use pasoa_tests::{settings, told};

use crate::search::model;

const SEEDS: std::ops::Range<u64> = 1..6;

fn start(blocks: &str, seed: u64) -> Experiment<ModelFile> {
    told(&model(blocks), settings(seed, |_| {}), &[])
}

fn batch(blocks: &str, size: usize, seed: u64) -> Suggestion<Vec<Vec<f64>>> {
    start(blocks, seed).ask_batch(size, None).unwrap()
}

/// ½ ln det(I + X X' / σ²), for standard normal coefficients of these rows of X.
fn linear_information(rows: impl Iterator<Item = Vec<f64>>, noise: f64) -> f64 {
    let rows: Vec<Vec<f64>> = rows.collect();
    let x = DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column] / noise);
    0.5 * (DMatrix::identity(rows.len(), rows.len()) + &x * x.transpose()).determinant().ln()
}

/// Asserts that an estimate is within four standard errors, and that those are below `precision`.
#[track_caller]
fn assert_near((found, error): (f64, f64), wanted: f64, precision: f64) {
    assert!(
        (found - wanted).abs() <= 4.0 * error && 4.0 * error <= precision,
        "{found} ± {error}, for {wanted}"
    );
}

const SCREEN: &str = "
    prior! { mean: f64 ~ Normal(0.0, 1.0); b: [f64; 7] ~ Normal(0.0, 1.0); }
    design! { x: [f64; 7] in [-1.0, 1.0]; }
    likelihood! { y: f64 ~ Normal(mean + dot(b, x), 0.1); }";

#[test]
fn a_screen_of_eight_runs_is_an_orthogonal_array() {
    for seed in SEEDS {
        let found = batch(SCREEN, 8, seed);
        let exact = linear_information(found.design.iter().map(|x| [&[1.0], &x[..]].concat()), 0.1);
        assert!((exact - 4.0 * 801_f64.ln()).abs() < 1e-9, "seed {seed}: {exact}");
        assert_near((found.eig, found.standard_error), exact, 1e-3);
        assert_eq!((found.estimator, found.warnings), (Estimator::NestedLaplace, Vec::new()));
    }
}

#[test]
fn pending_runs_are_completed_to_an_orthogonal_array() {
    let array = batch(SCREEN, 8, 1).design;
    let mut request = Request::default();
    request.batch = 3;
    request.pending = array[..5].to_vec();
    let found = start(SCREEN, 2).ask_for(&request).unwrap();
    assert_near((found.eig, found.standard_error), 1.5 * 801_f64.ln(), 1e-3);
}

#[test]
fn the_papers_preset_keeps_to_its_bound_and_warns_of_the_design() {
    let mut settings = Settings::preset(Preset::Paper);
    settings.steps = 10;
    let found = told(&model(SCREEN), settings, &[]).ask_batch(8, None).unwrap();
    assert_eq!(found.estimator, Estimator::Pce);
    assert!(
        matches!(&found.warnings[..], [Warning::Saturated(text)] if text.contains("may be poor"))
    );
}

#[test]
fn a_response_surface_gets_the_three_by_three_grid() {
    let surface = "
        prior! { b: [f64; 6] ~ Normal(0.0, 1.0); }
        design! { u: f64 in -1.0..=1.0; v: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(dot(b, [1.0, u, v, u * v, u * u, v * v]), 0.1); }";
    let levels = [-1.0, 0.0, 1.0];
    for seed in SEEDS {
        let found = batch(surface, 9, seed).design;
        for point in levels.into_iter().flat_map(|u| levels.map(|v| vec![u, v])) {
            assert!(found.contains(&point), "seed {seed}: {found:?}");
        }
    }
}

#[test]
fn a_blend_lies_on_the_corners_of_its_region() {
    let blend = "
        prior! { b: [f64; 6] ~ Normal(0.0, 1.0); }
        design! {
            x: [f64; 6] in [0.0, 0.0, 20.0, 10.0, 0.0, 0.0]..=[50.0, 50.0, 60.0, 40.0, 6.0, 6.0];
            require(sum(0..6, |i| x[i]) == 100.0);
            require(x[0] + x[1] >= 10.0);
            require(x[4] + x[5] >= 2.0);
            require((x[0] > 0.0) + (x[1] > 0.0) <= 1);
            require((x[4] > 0.0) + (x[5] > 0.0) <= 1);
        }
        likelihood! { y: f64 ~ Normal(dot(b, x) / 10.0, 0.3); }";
    for seed in 1..3 {
        let found = batch(blend, 8, seed).design;
        assert!(linear_information(found.iter().cloned(), 3.0) >= 14.18, "seed {seed}: {found:?}");
        let is_tidy = |share: &f64| (10.0 * share - (10.0 * share).round()).abs() < 1e-9;
        assert!(found.iter().flatten().all(is_tidy), "seed {seed}: {found:?}");
    }
}

#[test]
fn a_reactors_profile_is_at_least_as_good_as_pyomos() {
    let reactor = "
        prior! {
            a: [f64; 2] ~ LogNormal([ln(84.79), ln(371.72)], 0.1);
            e: [f64; 2] ~ LogNormal([ln(7.78), ln(15.05)], 0.1);
        }
        design! { ca0: f64 in 1.0..=5.0; kelvin: [f64; 8] in 300.0..=700.0; }
        likelihood! {
            let mut c = [[ca0, 0.0, 0.0]; 9];
            for i in 0..8 {
                let k = |j| a[j] * exp(-e[j] * 1000.0 / (8.314 * kelvin[i]));
                let [k1, k2] = [k(0), k(1)];
                let x = c[i][0] * exp(-k1 / 8.0);
                let y = c[i][1] * exp(-k2 / 8.0) + c[i][0] * k1 / (k2 - k1) * (exp(-k1 / 8.0) - exp(-k2 / 8.0));
                c[i + 1] = [x, y, ca0 - x - y];
            }
            conc: [[f64; 3]; 9] ~ Normal(c, 0.01);
        }";
    let pyomos = [vec![5.0, 494.0], vec![300.0; 7]].concat();
    let theirs = start(reactor, 1).eig(&[pyomos]).unwrap();
    // The reference has two decimals, and is itself a Laplace approximation.
    assert!((theirs.eig - 12.76).abs() < 0.05 + 4.0 * theirs.standard_error, "{theirs:?}");
    for seed in SEEDS {
        let ours = start(reactor, seed).ask().unwrap();
        assert!(ours.eig >= 12.76 && ours.warnings.is_empty(), "seed {seed}: {ours:?}");
    }
}

/// A parabola whose slope is the target.
fn parabola(noise: f64) -> String {
    format!(
        "prior! {{ a: f64 ~ Normal(0.0, 1.0); #[target] b: f64 ~ Normal(0.0, 1.0); c: f64 ~ Normal(0.0, 1.0); }}
        design! {{ x: f64 in -1.0..=1.0; }}
        likelihood! {{ y: f64 ~ Normal(a + b * x + c * x * x, {noise:?}); }}"
    )
}

fn about_slope(xs: &[f64], noise: f64) -> f64 {
    linear_information(xs.iter().map(|&x| vec![1.0, x, x * x]), noise)
        - linear_information(xs.iter().map(|&x| vec![1.0, x * x]), noise)
}

#[test]
fn a_precise_target_is_measured_at_the_ends() {
    for seed in SEEDS {
        for ends in [&[1.0][..], &[-1.0, 1.0]] {
            let found = batch(&parabola(0.01), ends.len(), seed);
            assert!(found.design.iter().all(|x| x[0].abs() == 1.0), "seed {seed}: {found:?}");
            assert_near((found.eig, found.standard_error), about_slope(ends, 0.01), 1e-3);
        }
    }
    let xs = [-1.0, 1.0, 0.5];
    let found = start(&parabola(0.3), 1).eig(&xs.map(|x| vec![x])).unwrap();
    assert_near((found.eig, found.standard_error), about_slope(&xs, 0.3), 1e-3);
}

#[test]
fn a_new_subject_tells_more_of_the_population_than_a_measured_one() {
    let subjects = model(
        "prior! { #[target] mu: f64 ~ Normal(0.0, 1.0); effect: [f64; 160] ~ Normal(mu, 1.0); }
        design! { subject: i64 in 0..=159; }
        likelihood! { y: [f64; 2] ~ Normal(effect[subject], 1.0); }",
    );
    let rows: Vec<_> = (0..30).map(f64::from).map(|i| (vec![i], vec![i.sin(), i.cos()])).collect();
    let experiment = told(&subjects, settings(1, |_| {}), &rows);
    // A subject with n readings adds 1 / (1 + 1/n) to the precision of the mean.
    let precision: f64 = 1.0 + 30.0 / 1.5;
    let found = experiment.ask().unwrap();
    assert!(found.design[0] >= 30.0, "{found:?}");
    assert_near((found.eig, found.standard_error), 0.5 * (1.0 / 1.5 / precision).ln_1p(), 1e-4);
    let again = experiment.eig(&[vec![3.0]]).unwrap();
    assert_near(
        (again.eig, again.standard_error),
        0.5 * ((0.8 - 1.0 / 1.5) / precision).ln_1p(),
        1e-4,
    );
}

#[test]
fn a_hundred_nuisance_parameters_leave_the_right_information() {
    let blocks = "
        prior! { #[target] a: f64 ~ Normal(0.0, 1.0); w: [f64; 100] ~ Normal(0.0, 1.0); }
        design! { x: f64 in 0.0..=3.0; }
        likelihood! { y: [f64; 2] ~ Normal(a + x * sum(0..100, |i| w[i]) / 10.0, 0.3 * sqrt(2.0)); }";
    let found = start(blocks, 1).eig(&[vec![2.0]]).unwrap();
    assert_near((found.eig, found.standard_error), 0.5 * (1.0_f64 / 4.09).ln_1p(), 1e-3);
}

#[test]
fn a_derived_target_follows_the_delta_method() {
    // In logs the model is linear, and the target is the line's height at x = 2.
    let blocks = "
        prior! { a: f64 ~ LogNormal(0.0, 0.3); b: f64 ~ LogNormal(0.0, 0.3); #[target] let far = a * b * b; }
        design! { x: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ LogNormal(ln(a) + x * ln(b), 0.0003); }";
    let found = batch(blocks, 4, 1);
    // Extrapolation is best with three quarters of the runs at the near end.
    assert_eq!(found.design.iter().filter(|x| x[0] == 1.0).count(), 3, "{found:?}");
    assert_eq!(found.design.iter().filter(|x| x[0] == -1.0).count(), 1, "{found:?}");
    let variance = 0.0003_f64.powi(2) * (1.5 * 1.5 / 3.0 + 0.5 * 0.5);
    assert_near((found.eig, found.standard_error), 0.5 * (5.0 * 0.09 / variance).ln(), 0.4);
}

#[test]
fn a_spread_that_depends_on_parameters_is_informative() {
    let blocks = "
        prior! { a: f64 ~ Normal(0.0, 3.0); b: f64 ~ Normal(0.0, 3.0); }
        design! { x: f64 in -1.0..=1.0; }
        likelihood! { y: [f64; 100] ~ Normal(0.0, exp(a + b * x)); }";
    let found = batch(blocks, 4, 1);
    assert_eq!(found.design.iter().map(|x| x[0].abs()).sum::<f64>(), 4.0, "{found:?}");
    assert_eq!(found.design.iter().map(|x| x[0]).sum::<f64>(), 0.0, "{found:?}");
    // Each reading has a Fisher information of 2 about its log sd, and 200 are as good as normal.
    assert_near((found.eig, found.standard_error), (9.0_f64 * 800.0).ln(), 0.4);
}

#[test]
fn a_mirror_image_of_the_truth_costs_one_bit() {
    let blocks = "
        prior! { t: f64 ~ Normal(0.0, 1.0); }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(x * abs(t), 1e-6); }";
    let found = start(blocks, 1).ask().unwrap();
    assert_eq!((&found.design[..], &found.warnings[..]), (&[1.0][..], &[][..]));
    assert_near((found.eig, found.standard_error), 1e6_f64.ln() - LN_2, 0.25);
}

#[test]
fn a_design_that_no_estimator_can_judge_comes_with_a_warning() {
    // The posterior is a thin ring. The mean is exponential, and the information is its entropy less the noise's.
    let blocks = "
        prior! { t: [f64; 2] ~ Normal(0.0, 1.0); }
        design! { x: f64 in 0.5..=1.0; }
        likelihood! { y: f64 ~ Normal(x * dot(t, t), 1e-7); }";
    let found = start(blocks, 1).ask().unwrap();
    assert!(
        matches!(&found.warnings[..], [Warning::Saturated(text)] if text.contains("may be poor"))
    );
    let exact = (2.0 * E).ln() - 0.5 * (2.0 * PI * E * 1e-14).ln();
    assert!((found.eig - exact).abs() < 4.0 * found.standard_error, "{found:?}, for {exact}");
}

#[test]
fn a_thin_curved_ridge_shows_in_the_standard_error() {
    for noise in [1e-3, 1e-4, 1e-5] {
        let blocks = format!(
            "prior! {{ a: f64 ~ Normal(0.0, 0.5); b: f64 ~ Normal(0.0, 0.5); }}
            design! {{ x: f64 in 0.5..=1.0; }}
            likelihood! {{ y: f64 ~ Normal(x * (a + b + 0.3 * b * b * b), {noise:?}); }}"
        );
        let found = start(&blocks, 1).eig(&[vec![1.0]]).unwrap();
        // A normal with the mean's variance has at most 0.01 nat more entropy than the mean has.
        let variance: f64 = 0.5 + 0.6 * 3.0 / 16.0 + 0.09 * 15.0 / 64.0;
        let exact = 0.5 * (variance / (noise * noise)).ln();
        assert!(
            (found.eig - exact).abs() < 0.01 + 3.0 * found.standard_error,
            "{found:?}, for {exact}"
        );
    }
}

#[test]
fn a_whole_trial_gets_the_full_dose_and_a_good_schedule() {
    let published = [0.5, 1.0, 2.0, 6.0, 24.0, 36.0, 72.0, 120.0];
    assert!((poped_criterion(70.0, &published) - 55.40).abs() < 0.01);
    assert!((poped_criterion(100.0, &published) - 56.03).abs() < 0.01);
    let trial = model(
        "prior! {
            #[target] typical: [f64; 3] ~ LogNormal([ln(0.15), ln(8.0), 0.0], 0.5);
            #[target] omega2: [f64; 3] ~ LogNormal([ln(0.07), ln(0.02), ln(0.6)], 0.7);
            #[target] prop2: f64 ~ LogNormal(ln(0.01), 0.7);
            #[target] add2: f64 ~ LogNormal(ln(0.25), 0.7);
            eta: [[f64; 3]; 32] ~ Normal(0.0, 1.0);
        }
        design! { dose: f64 in 1.0..=100.0; hours: [f64; 8] in 0.01..=120.0; }
        likelihood! {
            let own = |s, j| typical[j] * exp(sqrt(omega2[j]) * eta[s][j]);
            let curve = |k, v, ka, t| dose * ka / (v * (ka - k)) * (exp(-k * t) - exp(-ka * t));
            let c: [[f64; 8]; 32] = array(|s| array(|i| curve(own(s, 0) / own(s, 1), own(s, 1), own(s, 2), hours[i])));
            conc: [[f64; 8]; 32] ~ Normal(c, array(|s| array(|i| sqrt(prop2 * c[s][i] * c[s][i] + add2))));
        }",
    );
    let found = told(&trial, Settings::preset(Preset::Fast), &[]).ask().unwrap().design;
    assert!(found[0] > 95.0 && poped_criterion(found[0], &found[1..]) >= 56.0, "{found:?}");
}

#[test]
fn plans_of_fifty_reach_the_published_figures() {
    fn worth(model: &impl pasoa::Model) -> f64 {
        let found = told(model, settings(1, |_| {}), &[]).ask_batch(50, None).unwrap();
        assert!(found.standard_error < 0.05 && found.warnings.is_empty());
        found.eig + 2.0 * found.standard_error
    }
    assert!(worth(&Pendulum::default()) >= 3.98);
    assert!(worth(&CartPole::default()) >= 7.19);
    assert!(worth(&DoublePendulum::default()) >= 12.31);
}

/// A small part of `bench designs`.
#[test]
#[ignore = "long: benches/long.sh runs it"]
fn generated_problems_get_good_designs_and_figures() {
    let verdicts: Vec<_> = Family::ALL
        .into_iter()
        .flat_map(|family| (0..4).map(move |seed| family.run(seed)))
        .collect();
    let misses = |is_good: fn(&Verdict) -> bool| {
        Vec::from_iter(verdicts.iter().filter(|verdict| !is_good(verdict)))
    };
    // At the 1% that is promised, two misses among these 16 would happen once in 90 times.
    let poor = misses(Verdict::has_good_designs);
    let wrong = misses(Verdict::has_good_figure);
    assert!(poor.len() <= 1 && wrong.len() <= 1, "{poor:#?} {wrong:#?}");
}
