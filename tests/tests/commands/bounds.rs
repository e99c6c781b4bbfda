//! `lower` and `upper`. Each is compared rollout by rollout, which takes out the truths' own spread.

use std::f64::consts::TAU;

use pasoa::Rng;
use pasoa_tests::mean_and_error;
use serde_json::{Value, json};

use crate::harness::{Bench, number, rollouts};

fn last(rollout: &Value, figure: &str) -> f64 {
    rollout["steps"].as_array().unwrap().last().unwrap()[figure].as_f64().unwrap()
}

/// The mean and error of `figure` less the `other` values.
fn excess(all: &[Value], figure: &str, other: &[f64]) -> (f64, f64) {
    let differences = all.iter().zip(other).map(|(rollout, other)| last(rollout, figure) - other);
    mean_and_error(&differences.collect::<Vec<_>>())
}

fn figures(all: &[Value], figure: &str) -> Vec<f64> {
    all.iter().map(|rollout| last(rollout, figure)).collect()
}

#[test]
fn they_bracket_the_closed_form_at_5_20_and_50_nats() {
    const SIZE: usize = 5;
    let bench = Bench::new();
    bench.write(
        "axes.rs",
        "#[pasoa_model] fn axes(#[default(1.0)] noise: f64) {
            prior! { weights: [f64; 5] ~ Normal(0.0, 1.0); }
            design! { x: [f64; 5] in -1.0..=1.0; }
            likelihood! { y: f64 ~ Normal(dot(weights, x), noise); }
        }",
    );
    for nats in [5.0, 20.0, 50.0] {
        let noise = (2.0 * nats / SIZE as f64).exp_m1().powf(-0.5);
        let ln_normal = |x: f64, variance: f64| -0.5 * (x * x / variance + (TAU * variance).ln());
        let mut rng = Rng::new(1);
        let mut lines = String::new();
        let mut exact = Vec::new();
        for _ in 0..40 {
            let truth = [(); SIZE].map(|()| rng.normal());
            let seen = truth.map(|weight| weight + noise * rng.normal());
            let gain = |i: usize| {
                ln_normal(seen[i] - truth[i], noise * noise)
                    - ln_normal(seen[i], 1.0 + noise * noise)
            };
            exact.push((0..SIZE).map(gain).sum());
            let step = |i: usize| {
                let x: Vec<f64> = (0..SIZE).map(|j| f64::from(i == j)).collect();
                json!({"design": {"x": x}, "observation": {"y": seen[i]}})
            };
            let steps: Value = (0..SIZE).map(step).collect();
            lines += &format!("{}\n", json!({"truth": {"weights": truth}, "steps": steps}));
        }
        let (mean, error) = mean_and_error(&exact);
        assert!((mean - nats).abs() < 3.0 * error);
        bench.write("given.jsonl", &lines);
        bench.ok(&format!(
            "pasoa score axes.rs given.jsonl --set noise={noise} --preset fast --contrastive 0 --out at-{nats}"
        ));
        let all = rollouts(&bench, &format!("at-{nats}"));
        for figure in ["lower", "upper"] {
            let (gap, error) = excess(&all, figure, &exact);
            assert!(gap.abs() < 4.0 * error && error < 0.01, "{figure} at {nats}: {gap} ± {error}");
        }
    }
}

/// Each tells little enough for prior draws alone to close SPCE and SNMC.
const KINDS: [(&str, &str); 8] = [
    (
        "constrained",
        "prior! {
            shares: [f64; 3] ~ Dirichlet([1.0, 2.0, 0.5]);
            gain: f64 ~ Gamma(2.0, 2.0);
            low: f64 ~ Uniform(0.0, 1.0);
            high: f64 ~ Uniform(low, 2.0);
        }
        design! { x: [f64; 3] in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(gain * dot(shares, x) + high - low, 0.3); }",
    ),
    (
        "discrete",
        "prior! {
            change: i64 ~ DiscreteUniform(0, 9);
            rises: bool ~ Bernoulli(0.3);
            #[circular]
            phase: f64 ~ VonMises(3.0, 1.0);
        }
        design! { x: f64 in 0.0..=10.0; }
        likelihood! {
            let jump = if x > change && rises { 2.0 } else { 0.0 };
            y: f64 ~ Normal(jump + cos(x + phase), 0.4);
        }",
    ),
    (
        "exact",
        "prior! { level: i64 ~ DiscreteUniform(0, 20); }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(level * x, 1.0); }",
    ),
    (
        "exchangeable",
        "prior! {
            #[exchangeable]
            centres: [f64; 3] ~ Normal(0.0, 2.0);
            #[exchangeable]
            shares: [f64; 3] ~ Dirichlet([2.0, 2.0, 2.0]);
        }
        design! { x: f64 in -3.0..=3.0; }
        likelihood! {
            y: f64 ~ Normal(sum(0..3, |i| shares[i] * exp(-pow(x - centres[i], 2.0))), 0.1);
        }",
    ),
    (
        "falsely-exchangeable",
        "prior! {
            #[exchangeable]
            levels: [f64; 3] ~ Normal(0.0, 1.0);
        }
        design! { which: i64 in 0..=2; }
        likelihood! { y: f64 ~ Normal(levels[which], 0.6); }",
    ),
    (
        "hierarchy",
        "prior! {
            spread: f64 ~ HalfNormal(1.0);
            effects: [f64; 6] ~ Normal(0.0, spread);
        }
        design! { group: i64 in 0..=5; }
        likelihood! { y: f64 ~ Normal(effects[group], 0.8); }",
    ),
    (
        "state",
        "prior! { keep: f64 ~ Beta(2.0, 2.0); gain: f64 ~ LogNormal(0.0, 0.5); }
        state! { let mut level = 0.0; }
        design! { push: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(level + gain * push, 0.2); }
        update! { level = keep * level + gain * push; }",
    ),
    (
        "target",
        "prior! {
            centre: f64 ~ Normal(0.0, 1.0);
            #[target]
            level: f64 ~ Normal(centre, 0.7);
            slope: f64 ~ LogNormal(0.0, 0.5);
        }
        design! { x: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(level + (slope + centre) * x, 0.5); }",
    ),
];

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn they_agree_with_ample_prior_draws_on_every_kind_of_parameter() {
    let bench = Bench::new();
    for (name, body) in KINDS {
        bench.write("model.rs", &format!("#[pasoa_model] fn model() {{ {body} }}"));
        bench.ok(&format!(
            "pasoa simulate model.rs --method random --preset fast --experiments 5 --rollouts 40 --contrastive 3e5 --out {name}"
        ));
        let all = rollouts(&bench, name);
        for (ours, theirs) in [("lower", "spce"), ("upper", "snmc")] {
            let (gap, error) = excess(&all, ours, &figures(&all, theirs));
            assert!(gap.abs() < 4.0 * error && error < 0.02, "{name}, {ours}: {gap} ± {error}");
        }
    }
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn they_stay_close_far_above_the_ceiling_even_for_a_method_that_loses_its_posterior() {
    let bench = Bench::new();
    for (flags, least, widest) in [
        ("source-location --rollouts 12", 18.0, 0.3),
        ("ces --rollouts 6", 15.0, 1.0),
        ("source-location --rollouts 12 --method smc --particles 100", 8.0, 0.3),
    ] {
        let summary = bench.json(&format!("pasoa simulate {flags} --contrastive 0"));
        let lower = number(&summary, "/final/lower/mean");
        let upper = number(&summary, "/final/upper/mean");
        assert!(
            least < lower && lower <= upper && upper - lower < widest,
            "{flags}: {lower} {upper}"
        );
    }
}

#[test]
fn the_first_command_shows_only_what_means_something() {
    let bench = Bench::new();
    let headings = |flags: &str| {
        let text = bench.ok(&format!("pasoa simulate {flags}"));
        text.lines().nth(2).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
    };
    assert_eq!(headings("source-location"), "experiments lower upper distance seconds");
    assert_eq!(headings("prey"), "experiments lower upper SPCE SNMC distance seconds");
    assert_eq!(
        headings("prey --bound-draws 0 --contrastive 0"),
        "experiments information distance seconds"
    );
    let text = bench.ok("pasoa simulate source-location --experiments 2");
    assert!(text.starts_with("Simulated 1 rollout of source-location: 2 experiments, with"));
    assert!(text.contains("truth") && text.contains("--rollouts 100"), "{text}");
}

#[test]
fn a_report_pairs_the_rollouts_that_share_a_truth() {
    let bench = Bench::new();
    let study = "pasoa simulate prey --experiments 2 --preset fast --contrastive 0";
    bench.ok(&format!("{study} --rollouts 8 --out a"));
    bench.ok(&format!("{study} --rollouts 6 --method random --out b"));
    bench.ok(&format!("{study} --rollouts 6 --method random --seed 1 --out unpaired"));
    let report = bench.json("pasoa report a b unpaired");
    let (lead, error) =
        excess(&rollouts(&bench, "a"), "lower", &figures(&rollouts(&bench, "b"), "upper"));
    assert!(report["leads"].as_array().unwrap().len() == 1 && report["leads"][0]["pairs"] == 6);
    approx::assert_relative_eq!(number(&report, "/leads/0/lower/mean"), lead, epsilon = 1e-12);
    approx::assert_relative_eq!(
        number(&report, "/leads/0/lower/standard_error"),
        error,
        epsilon = 1e-12
    );
    assert!(bench.read("report.html").contains("least lead"));
}
