//! Each mechanism of the engine earns its place: some problem goes worse with it switched off.

use pasoa::__private::{Options, options_mut};
use pasoa::{Experiment, Model, ModelFile, Rng, Settings, Trigger};
use pasoa_models::Discounting;
use pasoa_tests::calibration::Family;
use pasoa_tests::{settings, told};

use crate::search::model;

type Change = fn(&mut Options);

const UNCHANGED: Change = |_| {};

fn changed(seed: u64, change: Change) -> Settings {
    settings(seed, |own| change(options_mut(own)))
}

/// An experiment with so many `rows` at random designs.
fn simulated(blocks: &str, rows: usize, change: Change) -> Experiment<ModelFile> {
    let model = model(blocks);
    let mut rng = Rng::new(1);
    let truth = model.sample_prior(&mut rng).unwrap();
    let mut experiment = told(&model, changed(1, change), &[]);
    for _ in 0..rows {
        let design = experiment.random_design().unwrap();
        experiment.tell(&design, &model.simulate(&truth, &design, &mut rng).unwrap()).unwrap();
    }
    experiment
}

/// How many times as many moves the rows take after the `change`.
fn slowdown(blocks: &str, rows: usize, change: Change) -> f64 {
    let [before, after] = [UNCHANGED, change].map(|change| {
        let experiment = simulated(blocks, rows, change);
        let stages = experiment.updates().iter().flat_map(|update| &update.stages);
        stages.map(|stage| stage.moves).sum::<usize>() as f64
    });
    after / before
}

#[test]
fn gibbs_moves_mix_a_sparse_prior() {
    let sparse = "prior! { p: [f64; 8] ~ Dirichlet([0.05; 8]); }
        design! { n: i64 in [20]; }
        likelihood! { y: [i64; 8] ~ Multinomial(n, p); }";
    assert!(slowdown(sparse, 2, |own| own.moves.left_out = &["gibbs"]) > 1.3);
}

#[test]
fn hamiltonian_moves_mix_many_parameters() {
    let logistic = "prior! { b: [f64; 40] ~ Normal(0.0, 3.0); }
        design! { x: [f64; 40] in -1.0..=1.0; }
        likelihood! { y: bool ~ Bernoulli(sigmoid(dot(b, x))); }";
    assert!(slowdown(logistic, 8, |own| own.moves.left_out = &["hamiltonian"]) > 2.0);
}

#[test]
fn newton_moves_mix_a_thin_curved_ridge() {
    let decay = "prior! { a: f64 ~ Normal(0.0, 10.0); b: f64 ~ Normal(0.0, 10.0); r: f64 ~ LogNormal(0.0, 1.0); }
        design! { t: f64 in 0.0..=3.0; }
        likelihood! { y: f64 ~ Normal(a + b * exp(-r * t), 0.001); }";
    assert!(slowdown(decay, 3, |own| own.moves.left_out = &["linear-newton"]) > 5.0);
}

#[test]
fn a_restart_keeps_the_error_of_the_evidence_small() {
    let precise = "prior! { b: [f64; 16] ~ Normal(0.0, 100.0); }
        design! { x: [f64; 16] in -1.0..=1.0; }
        likelihood! { y: f64 ~ Normal(dot(b, x), 0.01); }";
    let with = simulated(precise, 12, UNCHANGED);
    let without = simulated(precise, 12, |own| own.monitor.evidence_error = f64::INFINITY);
    assert!(without.posterior().log_evidence_error > 2.0 * with.posterior().log_evidence_error);
    let mut restarts = with.updates().iter().filter_map(|update| update.restart);
    assert!(restarts.any(|restart| restart.trigger == Trigger::EvidenceError));
}

#[test]
fn the_neck_of_a_funnel_takes_four_mechanisms() {
    let wrong_posteriors = |change: fn(&mut Settings)| {
        let problems = [(Family::UnknownNoise, 0), (Family::ExactStart, 2)];
        let runs = (1..=5)
            .flat_map(|seed| problems.map(|(family, index)| family.run_with(index, seed, change)));
        runs.flatten().flatten().filter(|verdict| verdict.fault.is_some()).count()
    };
    assert_eq!(wrong_posteriors(|_| {}), 0);
    assert!(wrong_posteriors(|own| options_mut(own).proposal.laplace_share = 0.0) > 0);
    assert!(wrong_posteriors(|own| options_mut(own).proposal.funnel_depth = 0.0) > 0);
    assert!(wrong_posteriors(|own| options_mut(own).monitor.alarm.neck_errors = 3.0) > 0);
    assert!(wrong_posteriors(|own| options_mut(own).monitor.heaviest_weight = f64::INFINITY) > 0);
}

#[test]
fn copies_that_are_stuck_in_a_corner_get_more_moves() {
    let wrong_posteriors = |change: fn(&mut Settings)| {
        let verdicts = Family::Bounded.run_with(8, 4, change).into_iter().flatten();
        verdicts.filter(|verdict| verdict.fault.is_some()).count()
    };
    assert_eq!(wrong_posteriors(|_| {}), 0);
    assert!(wrong_posteriors(|own| options_mut(own).moves.most_copies = 1.0) > 0);
}

/// Half of the prior leads to a mode that is too narrow to keep any particle while λ is small.
#[test]
fn a_search_finds_the_mode_that_tempering_loses() {
    let model = model(
        "prior! { side: f64 ~ Normal(0.0, 1.0); b: [f64; 5] ~ Normal(0.0, 1.0); }
        design! { x: f64 in [1.0]; }
        likelihood! {
            y: [f64; 5] ~ Normal(array(|i| x * tanh(b[i]) * if side > 0.0 { 30000.0 } else { 30.0 }), 1.0);
            z: f64 ~ Normal(if side > 0.0 { 0.0 } else { 10.0 }, 1.0);
        }",
    );
    // The other mode has e⁻¹⁵ of the mass.
    let exact = 0.5_f64.ln() - 3.0 * std::f64::consts::TAU.ln() - 5.0 * 30000.0_f64.ln();
    let error = |change: Change| {
        let summary = told(&model, changed(1, change), &[(vec![1.0], vec![0.0; 6])]).posterior();
        (summary.log_evidence - exact, summary.log_evidence_error, summary.warnings.len())
    };
    let (found, standard_error, _) = error(UNCHANGED);
    assert!(found.abs() < 4.0 * standard_error, "{found} ± {standard_error}");
    let (lost, ..) = error(|own| own.monitor.search_nats = f64::INFINITY);
    assert!(lost < -10.0, "{lost}");
    // Without a replicate, nothing confirms a restart that has changed the answer.
    assert!(error(|own| own.monitor.replicates = 0).2 > error(UNCHANGED).2);
}

#[test]
fn a_proposal_that_is_fitted_to_the_particles_it_moves_biases_the_evidence() {
    let model = model(
        "prior! { b: [f64; 12] ~ Normal(0.0, 10.0); }
        design! { x: f64 in [1.0]; }
        likelihood! { y: [f64; 12] ~ Normal(array(|i| x * b[i]), 0.1); }",
    );
    let exact = -6.0 * (std::f64::consts::TAU * 100.01).ln();
    let bias = |cross_fits: bool| {
        let error = |seed: u64| {
            let mut settings = settings(seed, |own| (own.scouts, own.particles) = (0, 512));
            options_mut(&mut settings).moves.cross_fits = cross_fits;
            told(&model, settings, &[(vec![1.0], vec![0.0; 12])]).posterior().log_evidence - exact
        };
        pasoa_tests::mean_and_error(&Vec::from_iter((0..12).map(error)))
    };
    let (with, error) = bias(true);
    assert!(with.abs() < 4.0 * error, "{with} ± {error}");
    let (without, error) = bias(false);
    assert!(without.abs() > 4.0 * error, "{without} ± {error}");
}

/// Twelve yes-or-no answers leave a posterior that is far from normal.
#[test]
fn a_weak_batch_needs_more_than_the_laplace_criterion() {
    let information = |change: Change| {
        let experiment = told(&Discounting::default(), changed(1, change), &[]);
        let suggestion = experiment.ask_batch(12, None).unwrap();
        (suggestion.eig, suggestion.standard_error)
    };
    let (unchecked, _) = information(|own| {
        own.search.exchanges_by_sums = false;
        own.search.checks_laplace = false;
    });
    let by_sums: Change = |own| own.search.checks_laplace = false;
    let challenged: Change = |own| own.search.exchanges_by_sums = false;
    for (found, error) in [by_sums, challenged].map(information) {
        assert!(found > unchecked + 4.0 * error, "{found} ± {error}, against {unchecked}");
    }
}

#[test]
fn adams_steps_fit_a_sharp_peak() {
    let model = model(
        "prior! { a: f64 ~ Normal(0.0, 1.0); }
        design! { x: [f64; 5] in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(a / (1.0 + 300.0 * distance(x, [0.3, 0.4, 0.5, 0.6, 0.7])), 0.1); }",
    );
    let information = |rate: Option<f64>| {
        told(&model, settings(1, |own| own.learning_rate = rate), &[]).ask().unwrap().eig
    };
    let best = 0.5 * 101.0_f64.ln();
    assert!(information(None) > best - 0.1);
    assert!(information(Some(0.02)) < best - 0.2);
}

#[test]
fn an_oscillating_prediction_is_kept_to_few_turns() {
    let model = model(
        "prior! { omega: f64 ~ Uniform(0.0, 1.0); }
        design! { t: f64 in 0.0..=1e7; }
        likelihood! { ones: i64 ~ Binomial(40, 0.5 - 0.5 * cos(omega * t)); }",
    );
    let time = |change: Change| told(&model, changed(1, change), &[]).ask().unwrap().design[0];
    assert!(time(UNCHANGED) < 8.0);
    assert!(time(|own| own.search.avoids_aliasing = false) > 100.0);
}
