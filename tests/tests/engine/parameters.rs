//! Models with many parameters, touched by the rows or not.

use pasoa::{Model, Rng, pasoa_model};
use pasoa_tests::{Linear, assert_mean, linear, settings, told};

use crate::gaussian::Exact;

#[test]
fn a_hundred_parameters_give_the_closed_form() {
    let model = Linear::<100>::default();
    let mut rng = Rng::new(3);
    let mut exact = Exact::prior(100);
    let truth = model.sample_prior(&mut rng).unwrap();
    let rows: Vec<_> = (0..12)
        .map(|_| {
            let design = linear::Design { x: std::array::from_fn(|_| 2.0 * rng.uniform() - 1.0) };
            let observation = model.simulate(&truth, &design, &mut rng).unwrap();
            exact.tell(&design.x, observation.y);
            (design, observation)
        })
        .collect();
    let summary = told(&model, settings(1, |_| {}), &rows).posterior();
    assert!((summary.log_evidence - exact.log_evidence).abs() < 4.0 * summary.log_evidence_error);
    assert!(summary.log_evidence_error < 0.125 && summary.warnings.is_empty(), "{summary:?}");
    for (i, found) in summary.parameters.iter().enumerate() {
        let sd = exact.covariance[(i, i)].sqrt();
        assert!((found.mean - exact.mean[i]).abs() < 4.5 * found.mean_error, "{found:?}");
        assert!(found.mean_error < 0.05 * sd && (found.sd / sd - 1.0).abs() < 0.15, "{found:?}");
    }
}

#[pasoa_model]
fn schools() {
    prior! {
        typical: f64 ~ Normal(0.0, 1.0);
        effect: [f64; 200] ~ Normal(typical, 1.0);
    }
    design! { school: i64 in 0..=199; }
    likelihood! { score: f64 ~ Normal(effect[school], 1.0); }
}

#[test]
fn an_unmeasured_subject_follows_the_population() {
    let rows = [(7, 3.0), (150, 5.0)]
        .map(|(school, score)| (schools::Design { school }, schools::Observation { score }));
    let runs: Vec<_> =
        (0..16).map(|seed| told(&Schools {}, settings(seed, |_| {}), &rows)).collect();
    let summaries: Vec<_> = runs.iter().map(|experiment| experiment.posterior()).collect();
    // `typical` is Normal(2, variance 1/2).
    for (name, mean, variance) in
        [("effect[0]", 2.0, 1.5), ("effect[7]", 2.5, 0.625), ("effect[150]", 3.5, 0.625)]
    {
        let found: Vec<_> = summaries.iter().map(|summary| summary.get(name).unwrap()).collect();
        assert_mean(&found.iter().map(|found| found.mean).collect::<Vec<_>>(), mean, 0.07);
        assert_mean(&found.iter().map(|found| found.sd.powi(2)).collect::<Vec<_>>(), variance, 0.1);
    }
    // A new school tells ln(2.5) / 2 nats, and one that has been measured ln(1.625) / 2.
    for (school, nats) in [(0, 0.458), (7, 0.243)] {
        assert!((runs[0].eig(&[schools::Design { school }]).unwrap().eig - nats).abs() < 0.04);
    }
}
