//! The design search on models that are not bundled.

use pasoa::{Model, ModelFile, Rng, Settings, Warning, pasoa_model};
use pasoa_models::{MichaelisMenten, michaelis_menten};
use pasoa_tests::{assert_mean, settings, told};

pub fn model(blocks: &str) -> ModelFile {
    ModelFile::parse(&format!("#[pasoa_model] fn made_up() {{ {blocks} }}")).unwrap()
}

/// The gain is ½ ln(1 + g²), for a g of 0.1 along the whole edge and 0.14 on a narrow peak.
const FAINT_PEAK: &str = "
    prior! { a: f64 ~ Normal(0.0, 1.0); b: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=3.0; }
    likelihood! {
        let mean = 0.1 * a * sigmoid(20.0 * (x - 2.2)) + 0.14 * b * exp(-((x - 1.0) / 0.08).powi(2));
        y: [f64; READINGS] ~ Normal(mean, 1.0);
    }";

#[test]
fn a_faint_peak_beats_a_broad_edge_by_quadrature_and_by_the_bound() {
    for readings in ["1", "2"] {
        let model = model(&FAINT_PEAK.replace("READINGS", readings));
        for seed in 0..20 {
            let x = told(&model, settings(seed, |_| {}), &[]).ask().unwrap().design[0];
            // Within this, the gain is above 0.8 of the peak's.
            assert!((x - 1.0).abs() < 0.026, "{readings} readings, seed {seed}: {x}");
        }
    }
}

#[test]
fn a_promise_by_quadrature_is_unbiased() {
    let model = model(&FAINT_PEAK.replace("READINGS", "1"));
    let promise = |seed| told(&model, settings(seed, |_| {}), &[]).ask().unwrap().eig;
    let exact = 0.5 * (0.14_f64 * 0.14).ln_1p();
    assert_mean(&(0..40).map(promise).collect::<Vec<_>>(), exact, 0.05 * exact);
}

#[test]
fn one_or_two_targets_are_served_by_cells() {
    for (mark, wanted) in [("", 0.0), ("#[target]", std::f64::consts::FRAC_PI_2)] {
        // At a right angle the second weight is measured, with a larger gain. The third is always nuisance.
        let model = model(&format!(
            "prior! {{
                #[target] a: f64 ~ Normal(0.0, 0.5);
                {mark} b: f64 ~ Normal(0.0, 0.8);
                c: f64 ~ Normal(0.0, 3.0);
            }}
            design! {{ angle: f64 in -0.7..=2.3; leak: f64 in 0.0..=1.0; }}
            likelihood! {{ y: f64 ~ Normal(a * cos(angle) + b * sin(angle) + c * leak, 1.0); }}"
        ));
        let exact = |design: &[f64]| {
            let first = (0.5 * design[0].cos()).powi(2);
            let second = (0.8 * design[0].sin()).powi(2);
            let all = 1.0 + first + second + (3.0 * design[1]).powi(2);
            0.5 * (all / (all - first - if mark.is_empty() { 0.0 } else { second })).ln()
        };
        for seed in 0..5 {
            let best = told(&model, settings(seed, |_| {}), &[]).ask().unwrap();
            assert!(exact(&best.design) > 0.95 * exact(&[wanted, 0.0]), "{mark} {best:?}");
            assert!((best.eig / exact(&best.design) - 1.0).abs() < 0.2, "{mark} {best:?}");
        }
    }
}

#[pasoa_model]
fn grid() {
    prior! {
        threshold: i64 ~ DiscreteUniform(-20, 0);
        steep: bool ~ Bernoulli(0.3);
    }
    design! { level: i64 in -20..=0; }
    likelihood! {
        seen: bool ~ Bernoulli(0.02 + 0.96 * sigmoid((0.4 + steep) * (level - threshold)));
    }
}

#[test]
fn a_small_discrete_prior_gives_exact_posteriors_and_designs() {
    let atoms: Vec<(f64, f64)> =
        (-20..=0).flat_map(|at| [(at as f64, 0.0), (at as f64, 1.0)]).collect();
    let chance = |(threshold, steep): (f64, f64), level: i64| {
        0.02 + 0.96 / (1.0 + (-(0.4 + steep) * (level as f64 - threshold)).exp())
    };
    let entropy = |p: f64| -p * p.ln() - (1.0 - p) * (1.0 - p).ln();
    let mut weights: Vec<f64> = atoms.iter().map(|atom| (0.7 - 0.4 * atom.1) / 21.0).collect();
    let mut experiment = told(&Grid {}, Settings::default(), &[]);
    for seen in [true, false, false, true, true, false, true, true, false, true] {
        let evidence: f64 = weights.iter().sum();
        let mean = |of: &dyn Fn((f64, f64)) -> f64| {
            atoms.iter().zip(&weights).map(|(&atom, weight)| weight * of(atom)).sum::<f64>()
                / evidence
        };
        let gain = |level| {
            entropy(mean(&|atom| chance(atom, level))) - mean(&|atom| entropy(chance(atom, level)))
        };
        let summary = experiment.posterior();
        assert!(
            (summary.log_evidence - evidence.ln()).abs() < 1e-9
                && summary.log_evidence_error == 0.0
        );
        assert!((summary.parameters[0].mean - mean(&|atom| atom.0)).abs() < 1e-9);
        let best = experiment.ask().unwrap();
        let level = best.design.level;
        assert!(gain(level) > (-20..=0).map(gain).fold(0.0, f64::max) - 1e-5);
        assert!((best.eig - gain(level)).abs() < 1e-5);
        for (weight, &atom) in weights.iter_mut().zip(&atoms) {
            *weight *= if seen { chance(atom, level) } else { 1.0 - chance(atom, level) };
        }
        experiment.tell(&best.design, &grid::Observation { seen }).unwrap();
    }
}

#[test]
fn an_exact_posterior_is_still_surprised() {
    let model = model(
        "prior! { count: i64 ~ DiscreteUniform(0, 50); }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(count * x, 1.0); }",
    );
    let rows = [10.2, 9.5, 10.1, 30.0].map(|y| (vec![1.0], vec![y]));
    let warnings = told(&model, Settings::default(), &rows).posterior().warnings;
    assert!(
        matches!(&warnings[..], [Warning::Surprise(text)] if text.starts_with("row 4")),
        "{warnings:?}"
    );
}

#[test]
fn exchanges_find_the_known_batch_for_a_parabola() {
    // The D-optimal design has a third of its points at each end, and a third in the middle.
    let model = model(
        "prior! { w: [f64; 3] ~ Normal(0.0, 1.0); }
        design! { x: f64 in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(w[0] + w[1] * x + w[2] * x * x, 0.7); }",
    );
    let information = |xs: &[f64]| {
        let rows =
            nalgebra::DMatrix::from_fn(xs.len(), 3, |row, power| xs[row].powi(power as i32) / 0.7);
        0.5 * (nalgebra::DMatrix::identity(3, 3) + rows.transpose() * rows).determinant().ln()
    };
    let batch = told(&model, settings(1, |_| {}), &[]).ask_batch(9, None).unwrap().design.concat();
    let best = information(&[-1.0, 0.0, 1.0].repeat(3));
    assert!(information(&batch) > best - 0.03, "{batch:?}");
}

/// The log evidence of these times and counts, and the information about the `truth`.
fn precession_quadrature(rows: &[(f64, f64)], truth: f64) -> [f64; 2] {
    let ln_kernel = |omega: f64| -> f64 {
        let term = |&(t, ones): &(f64, f64)| {
            let p = 0.5 - 0.5 * (omega * t).cos();
            ones * p.max(1e-300).ln() + (40.0 - ones) * (1.0 - p).max(1e-300).ln()
        };
        rows.iter().map(term).sum()
    };
    // One sd of the phase is 0.16.
    let nodes = (10.0 * rows.iter().map(|row| row.0).fold(100.0, f64::max)) as usize;
    let own = ln_kernel(truth);
    let ratios = (0..nodes).map(|node| (ln_kernel((node as f64 + 0.5) / nodes as f64) - own).exp());
    let information = -(ratios.sum::<f64>() / nodes as f64).ln();
    let ways = rows.iter().map(|row| statrs::function::factorial::ln_binomial(40, row.1 as u64));
    [ways.sum::<f64>() + own - information, information]
}

#[test]
fn a_long_precession_keeps_to_times_that_the_particles_can_follow() {
    for range in ["log(0.1..=1e7)", "0.0..=1e7"] {
        let model = model(&format!(
            "prior! {{ omega: f64 ~ Uniform(0.0, 1.0); }}
            design! {{ t: f64 in {range}; }}
            likelihood! {{ ones: i64 ~ Binomial(40, 0.5 - 0.5 * cos(omega * t)); }}"
        ));
        for seed in 0..3 {
            let mut rng = Rng::new(seed);
            let truth = model.sample_prior(&mut rng).unwrap();
            let mut experiment = told(&model, settings(seed, |_| {}), &[]);
            // One fold tells as much as any number of them.
            let first = experiment.ask().unwrap().design[0];
            assert!((2.0..8.0).contains(&first), "{range}: {first}");
            let mut rows = Vec::new();
            for _ in 0..8 {
                let design = experiment.ask().unwrap().design;
                let observation = model.simulate(&truth, &design, &mut rng).unwrap();
                experiment.tell(&design, &observation).unwrap();
                rows.push((design[0], observation[0]));
            }
            // It may have several modes, so the truth can lie many sds from its mean.
            let summary = experiment.posterior();
            let [evidence, information] = precession_quadrature(&rows, truth[0]);
            let gap = summary.log_evidence - evidence;
            assert!(gap.abs() < 4.0 * summary.log_evidence_error, "{range}: {gap}, {summary:?}");
            assert!(information > 6.0, "{range}: {information}");
        }
    }
}

#[test]
fn a_promise_at_its_ceiling_says_so() {
    let warnings = |noise| {
        let rows: [(michaelis_menten::Design, michaelis_menten::Observation); 0] = [];
        let model = MichaelisMenten { noise, ..Default::default() };
        told(&model, Settings::default(), &rows).ask().unwrap().warnings
    };
    assert!(matches!(warnings(0.001)[..], [Warning::Saturated(_)]));
    assert_eq!(warnings(0.5), []);
}

/// Only two stimuli that are nearly the same can be told apart, and bright ones are told best.
#[test]
fn a_comparison_gets_two_options_that_are_nearly_equal() {
    let model = model(
        "prior! { gain: f64 ~ Normal(0.0, 1.0); }
        design! { first: [f64; 4] in 0.0..=1.0; second: [f64; 4] in 0.0..=1.0; }
        likelihood! {
            let closeness = exp(-300.0 * distance(first, second));
            y: f64 ~ Normal(gain * closeness * exp(-distance(first, [0.3, 0.4, 0.6, 0.7])), 0.5);
        }",
    );
    for seed in 0..4 {
        let information = told(&model, settings(seed, |_| {}), &[]).ask().unwrap().eig;
        assert!(information > 0.8 * 0.5 * 5.0_f64.ln(), "seed {seed}: {information}");
    }
}
