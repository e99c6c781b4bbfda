//! Plans, and designs that are distinct, given or pending.

use pasoa::{Experiment, ModelFile, Request, Stop};
use pasoa_models::{MichaelisMenten, michaelis_menten};
use pasoa_tests::{gallery_model, settings, told};

use crate::search::model;

fn request<D>(change: impl FnOnce(&mut Request<D>)) -> Request<D> {
    let mut request = Request::default();
    change(&mut request);
    request
}

fn designs(
    experiment: &Experiment<ModelFile>,
    change: impl FnOnce(&mut Request<Vec<f64>>),
) -> Vec<f64> {
    experiment.ask_for(&request(change)).unwrap().design.concat()
}

/// The gain is ½ ln(1 + Σ g²), where each g is what has been `pushed` before a row.
fn delayed(mean: &str, update: &str) -> ModelFile {
    model(&format!(
        "prior! {{ a: f64 ~ Normal(0.0, 1.0); }}
        state! {{ let mut pushed = 0.0; let mut last = 0.0; }}
        design! {{ x: f64 in -0.5..=1.0; }}
        likelihood! {{ y: f64 ~ Normal({mean}, 1.0); }}
        update! {{ {update} }}"
    ))
}

/// With a known state, a hidden one, and each with its observations fed back.
fn delayed_models() -> [ModelFile; 4] {
    [
        delayed("a * pushed", "pushed += x;"),
        delayed("pushed", "pushed += a * x;"),
        delayed("a * pushed + sin(last)", "pushed += x; last = y;"),
        delayed("pushed + sin(last)", "pushed += a * x; last = y;"),
    ]
}

#[test]
fn a_plans_information_matches_the_closed_form() {
    for model in delayed_models() {
        let experiment = told(&model, settings(1, |_| {}), &[]);
        let found = experiment.eig(&[vec![1.0], vec![-0.5], vec![0.25], vec![1.0]]).unwrap();
        let exact = 0.5 * f64::ln(1.0 + 1.0 + 0.25 + 0.5625);
        assert!((found.eig - exact).abs() < 4.0 * found.standard_error, "{exact}: {found:?}");
        let plan = designs(&experiment, |own| own.batch = 4);
        assert!(plan[..3].iter().all(|&x| x > 0.9), "{plan:?}");
        // No design changes its own row, so even a greedy search must look ahead.
        for horizon in [1, 3] {
            assert!(designs(&experiment, |own| own.horizon = Some(horizon))[0] > 0.9);
        }
    }
}

#[test]
fn pending_rows_move_the_state_and_count_as_known() {
    for model in delayed_models() {
        let experiment = told(&model, settings(1, |_| {}), &[]);
        let next = experiment.ask_for(&request(|own| own.pending = vec![vec![1.0]; 2])).unwrap();
        let exact = 0.5 * f64::ln((1.0 + 1.0 + 4.0) / (1.0 + 1.0));
        // A quick estimate is good to 0.03.
        assert!((next.eig - exact).abs() < 0.09, "{exact}: {next:?}");
    }
}

#[test]
fn a_pending_assay_is_joined_by_its_partner_in_a_batch() {
    let experiment = told(&MichaelisMenten::default(), settings(1, |_| {}), &[]);
    let running = michaelis_menten::Design { substrate: 400.0 };
    let next = experiment.ask_for(&request(|own| own.pending = vec![running])).unwrap();
    assert!((50.0..85.0).contains(&next.design[0].substrate), "{next:?}");
}

#[test]
fn requirements_and_costs_hold_between_a_batchs_designs() {
    let walker = model(
        "prior! { a: f64 ~ Normal(0.0, 1.0); }
        state! { let mut here = 0.0; }
        design! { x: f64 in 0.0..=10.0; require(abs(x - here) <= 1.0); cost(5.0 + abs(x - here)); }
        likelihood! { y: f64 ~ Normal(a * x, 20.0); }
        update! { here = x; }",
    );
    for budget in [None, Some(27.5)] {
        let experiment =
            told(&walker, settings(1, |own| own.stop.budget = budget), &[(vec![1.0], vec![0.0])]);
        let next = experiment.ask_batch(4, None).unwrap();
        let path = [vec![1.0], next.design.concat()].concat();
        let moves: Vec<f64> = path.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        assert!(moves.iter().all(|&step| step <= 1.0), "{path:?}");
        assert!((next.cost - 20.0 - moves.iter().sum::<f64>()).abs() < 1e-9 && next.stop.is_none());
        let furthest = if budget.is_some() { 2.5 } else { 5.0 };
        assert!((furthest - 0.5..=furthest).contains(&path[4]), "{path:?}");
    }
}

#[test]
fn escalation_skips_no_dose_and_needs_the_weight() {
    let experiment =
        told(&ModelFile::parse(&gallery_model("toxicity")).unwrap(), settings(1, |_| {}), &[]);
    assert!(experiment.ask().unwrap_err().to_string().contains("`kilograms` is given"));
    let cohort =
        designs(&experiment, |own| (own.batch, own.given) = (3, vec![("kilograms".into(), 120.0)]));
    assert_eq!(cohort, [0.0, 120.0, 1.0, 120.0, 2.0, 120.0]);
}

#[test]
fn a_horizon_makes_a_journey_that_one_row_would_not_repay() {
    let sites = model(
        "prior! { a: f64 ~ Normal(0.0, 1.0); }
        state! { let mut here = 0; }
        design! { site: i64 in 0..=1; cost(if site == here { 1.0 } else { 13.0 }); }
        likelihood! { y: f64 ~ Normal(a * [0.15, 0.45][site], 1.0); }
        update! { here = site; }",
    );
    let first = |horizon: usize, budget: f64, experiments: usize| {
        let change = |own: &mut pasoa::Settings| {
            (own.horizon, own.stop.budget, own.stop.experiments) =
                (horizon, Some(budget), Some(experiments));
        };
        told(&sites, settings(1, change), &[]).ask().unwrap().design[0]
    };
    assert_eq!(first(1, 40.0, 40), 0.0);
    assert_eq!(first(8, 40.0, 40), 1.0);
    // Too little is left to repay it.
    assert_eq!(first(8, 12.0, 40), 0.0);
    assert_eq!(first(8, 40.0, 1), 0.0);
}

#[test]
fn distinct_values_run_out() {
    for prior in ["f64 ~ Normal(0.0, 1.0)", "i64 ~ DiscreteUniform(-2, 2)"] {
        let bank = model(&format!(
            "prior! {{ a: {prior}; }}
            design! {{ #[distinct] item: i64 in 1..=9; require(item != 8); }}
            likelihood! {{ right: bool ~ Bernoulli(sigmoid(0.1 * a * item)); }}"
        ));
        let mut experiment = told(&bank, settings(1, |_| {}), &[(vec![9.0], vec![f64::NAN])]);
        assert_eq!(experiment.ask().unwrap().design, [7.0]);
        assert_eq!(designs(&experiment, |own| own.pending = vec![vec![7.0]]), [6.0]);
        let sorted = |mut items: Vec<f64>| {
            items.sort_by(f64::total_cmp);
            items
        };
        assert_eq!(sorted(designs(&experiment, |own| own.batch = 2)), [6.0, 7.0]);
        let rest = sorted(designs(&experiment, |own| own.batch = 20));
        assert_eq!(rest, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        for item in rest {
            assert_eq!(experiment.ask().unwrap().stop, None);
            experiment.tell(&vec![item], &vec![1.0]).unwrap();
        }
        assert_eq!(experiment.ask().unwrap().stop, Some(Stop::Distinct));
    }
}
