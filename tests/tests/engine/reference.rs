//! The values in `tests/data/values.json`, and the hard CES experiments.

use approx::assert_relative_eq;
use pasoa::{Backend, Model, Record, Settings, pasoa_model};
use pasoa_models::{Ces, Prey, SourceLocation};
use pasoa_tests::{data, json, settings, told};
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value};

fn cases(section: &str, model: &str) -> Vec<Value> {
    json("values.json")[section][model].as_array().unwrap().clone()
}

fn check_likelihoods<
    M: Model<Params: DeserializeOwned, Design: DeserializeOwned, Observation: DeserializeOwned>,
>(
    model: &M,
    name: &str,
) {
    for case in cases("log_likelihood", name) {
        let params = from_value(case["params"].clone()).unwrap();
        let design = from_value(case["design"].clone()).unwrap();
        let observation = from_value(case["observation"].clone()).unwrap();
        let wanted = case["log_likelihood"].as_f64().unwrap();
        assert_relative_eq!(
            model.log_likelihood(&params, &design, &observation).unwrap(),
            wanted,
            max_relative = 1e-9,
            epsilon = 1e-16
        );
        for backend in [Backend::Simd, Backend::Dfdx] {
            let found =
                pasoa::__private::log_likelihood_on(backend, model, &params, &design, &observation)
                    .unwrap();
            assert_relative_eq!(found, wanted, max_relative = 1e-9, epsilon = 1e-16);
        }
    }
}

#[test]
fn log_likelihoods_match_on_every_back_end() {
    check_likelihoods(&SourceLocation::default(), "source-location");
    check_likelihoods(&Ces::default(), "ces");
    check_likelihoods(&Prey::default(), "prey");
}

fn check_eig<M: Model<Design: DeserializeOwned>>(model: &M, name: &str) {
    for backend in [Backend::Simd, Backend::Dfdx] {
        let experiment = told(model, settings(1, |settings| settings.backend = backend), &[]);
        for case in cases("eig_under_prior", name) {
            let found = experiment.eig(&[from_value(case["design"].clone()).unwrap()]).unwrap();
            assert!(
                (found.eig - case["eig"].as_f64().unwrap()).abs() < 0.02
                    && found.standard_error < 0.005,
                "{case}: {found:?}"
            );
        }
    }
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn eig_under_the_prior_matches() {
    check_eig(&SourceLocation::default(), "source-location");
    check_eig(&Prey::default(), "prey");
}

#[pasoa_model]
fn probit() {
    prior! { a: f64 ~ Normal(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: bool ~ Bernoulli(normal_cdf(a * x)); }
}

#[test]
fn ln_normal_cdf_matches_deep_in_the_tails() {
    for case in json("values.json")["ln_normal_cdf"].as_array().unwrap() {
        let params = probit::Params { a: case["x"].as_f64().unwrap() };
        let design = probit::Design { x: 1.0 };
        let yes = probit::Observation { y: true };
        let vector =
            pasoa::__private::log_likelihood_on(Backend::Simd, &Probit {}, &params, &design, &yes)
                .unwrap();
        for found in [Probit {}.log_likelihood(&params, &design, &yes).unwrap(), vector] {
            assert_relative_eq!(
                found,
                case["value"].as_f64().unwrap(),
                max_relative = 1e-11,
                epsilon = 1e-300
            );
        }
    }
}

/// The error in the log evidence, and whether there was a warning.
fn hard_case(name: &str, seed: u64, scouts: bool) -> (f64, bool) {
    let text = std::fs::read_to_string(data(&format!("hard-ces/{name}"))).unwrap();
    let rows = text.lines().skip(1).map(|line| {
        let values: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        (Record::from_values(&values), Record::from_values(&values[6..]))
    });
    // The default number of particles seldom loses this posterior even without a search.
    let unaided = |own: &mut Settings| (own.scouts, own.particles) = (0, 256);
    let settings = if scouts { settings(seed, |_| {}) } else { settings(seed, unaided) };
    let summary = told(&Ces::default(), settings, &rows.collect::<Vec<_>>()).posterior();
    let expected = json("hard-ces/expected.json")[name]["log_evidence"].as_f64().unwrap();
    (summary.log_evidence - expected, !summary.warnings.is_empty())
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn hard_ces_experiments_keep_their_posterior() {
    for case in 1..=8 {
        let (error, _) = hard_case(&format!("case-{case}.csv"), 1, true);
        assert!(error.abs() < 1.5, "case {case} is off by {error}");
    }
}

#[test]
fn without_scouts_a_hard_case_is_lost_and_says_so() {
    let lost: Vec<_> = (0..8)
        .map(|seed| hard_case("case-4.csv", seed, false))
        .filter(|run| run.0 < -3.0)
        .collect();
    assert!(!lost.is_empty() && lost.iter().all(|&(_, warned)| warned), "{lost:?}");
}
