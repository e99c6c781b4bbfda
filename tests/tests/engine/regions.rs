//! Requirements that leave almost nothing of the box.

use pasoa::{Error, ModelFile, Settings};
use pasoa_tests::{settings, told};

use crate::search::model;

/// The gain rises with Σ i · x[i], so the best design is a known vertex of its region.
fn ramp(size: usize, designs: &str) -> ModelFile {
    model(&format!(
        "prior! {{ a: f64 ~ Normal(0.0, 0.02); }}
        design! {{ {designs} }}
        likelihood! {{ y: f64 ~ Normal(a * sum(0..{size}, |i| i * x[i]), 1.0); }}"
    ))
}

fn check(size: usize, designs: &str, best: f64, is_allowed: impl Fn(&[f64]) -> bool) {
    let model = ramp(size, designs);
    for seed in 0..2 {
        let experiment = told(&model, settings(seed, |_| {}), &[]);
        let found = experiment.ask().unwrap().design;
        let height: f64 = found.iter().enumerate().map(|(i, x)| i as f64 * x).sum();
        assert!(is_allowed(&found) && height > 0.99 * best, "{designs}: {height} at {found:?}");
        let random = experiment.random_design().unwrap();
        assert!(is_allowed(&random) && random != found, "{designs}: {random:?}");
    }
}

#[test]
fn spaced_times_are_found_however_they_are_written() {
    let best = (0..12).map(|i| f64::from(i) * (10.0 - 0.8 * f64::from(11 - i))).sum();
    for rule in [
        "for i in 1..12 { require(x[i] >= x[i - 1] + 0.8); }",
        "for i in 0..12 { if i > 0 { require(!(x[i] - x[i - 1] < 0.8)) } }",
        "require(sum(0..11, |i| x[i + 1] - x[i] >= 0.8) == 11);",
        "require(sum(0..11, |i| x[i + 1] - x[i] < 0.8) < 1);",
        "let mut least = 1.0; for i in 1..12 { least = min(least, x[i] - x[i - 1]); } require(least >= 0.8);",
    ] {
        let designs = format!("x: [f64; 12] in 0.0..=10.0; {rule}");
        check(12, &designs, best, |x| x.windows(2).all(|pair| pair[1] - pair[0] > 0.8 - 1e-12));
    }
}

#[test]
fn shares_of_a_total_are_found() {
    let total = |x: &[f64]| x.iter().sum::<f64>();
    let shares = |kind: &str, rule: &str| {
        format!("x: {kind}; let total = sum(0..10, |i| x[i]); require({rule});")
    };
    let reals = "[f64; 10] in 0.0..=4.0";
    check(10, &shares(reals, "total <= 5.0"), 44.0, |x| total(x) <= 5.0);
    check(10, &shares(reals, "abs(total - 5.0) < 1e-6"), 44.0, |x| (total(x) - 5.0).abs() < 1e-6);
    check(10, &shares(reals, "total == 5.0"), 44.0, |x| total(x) == 5.0);
    check(10, &shares("[i64; 10] in 0..=4", "total == 7"), 60.0, |x| total(x) == 7.0);
}

#[test]
fn curved_and_split_regions_are_followed() {
    let radius = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>().sqrt();
    let shell =
        "x: [f64; 6] in 0.0..=9.0; let r = sqrt(dot(x, x)); require(r > 1.9999 && r < 2.0);";
    check(6, shell, 2.0 * 55.0_f64.sqrt(), |x| (1.9999..2.0).contains(&radius(x)));
    let islands = "x: [f64; 4] in 0.0..=9.0;
        require(distance(x, [1.0; 4]) < 0.01 || distance(x, [5.0; 4]) < 0.01);";
    check(4, islands, 30.0, |x| {
        [1.0, 5.0].iter().any(|at| x.iter().all(|x| (x - at).abs() < 0.01))
    });
}

#[test]
fn a_requirement_in_a_branch_binds_only_that_branch() {
    let designs = "x: [f64; 3] in 0.0..=9.0; if x[2] > 5.0 { require(x[1] <= 2.0); }";
    check(3, designs, 20.0, |x| x[2] <= 5.0 || x[1] <= 2.0);
}

#[test]
fn a_failed_search_is_not_called_infeasible_and_a_row_rescues_it() {
    let message = |model: &ModelFile| match told(model, Settings::default(), &[]).ask() {
        Err(Error::Infeasible(message)) => message,
        other => panic!("{other:?}"),
    };
    let listed = ramp(2, "x: [i64; 2] in 0..=9; require(x[0] + x[1] > 18);");
    assert!(message(&listed).starts_with("no design meets `x[0] + x[1] > 18`"));
    // Whole millionths give the search no slope to follow.
    let hidden = ramp(
        2,
        "x: [f64; 2] in 0.0..=1.0; for i in 0..2 { require(floor(1e6 * x[i]) == 271828.0); }",
    );
    assert!(message(&hidden).contains("though there may be one"));
    let known = (vec![0.2718285; 2], vec![f64::NAN]);
    let found = told(&hidden, Settings::default(), &[known]).ask().unwrap().design;
    assert!(found.iter().all(|x| (1e6 * x).floor() == 271828.0), "{found:?}");
}

/// Rejection never hits this simplex, and a projection alone would put every design on its face.
#[test]
fn random_designs_fill_a_tiny_region_evenly() {
    let model = ramp(8, "x: [f64; 8] in 0.0..=9.0; require(sum(0..8, |i| x[i]) <= 1.0);");
    let total = |seed: u64| {
        let experiment = told(&model, settings(seed, |own| own.particles = 16), &[]);
        experiment.random_design().unwrap().iter().sum()
    };
    // The total has the distribution Beta(8, 1).
    pasoa_tests::assert_mean(&Vec::from_iter((0..200).map(total)), 8.0 / 9.0, 0.03);
}
