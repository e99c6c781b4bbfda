//! Posteriors and predictions of models with a state.

use pasoa::{Backend, Kernel, Model, ModelFile, Rng};
use pasoa_tests::{gallery_model, settings, told};

use crate::search::model;

type Rows = Vec<(Vec<f64>, Vec<f64>)>;

/// The bandit's chance of choosing 1 at each row, in plain Rust.
fn chances(pace: f64, sharpness: f64, rows: &Rows) -> Vec<f64> {
    let mut value = [0.5_f64; 2];
    let step = |(payoff, choice): &(Vec<f64>, Vec<f64>)| {
        let chance = 1.0 / (1.0 + (sharpness * (value[0] - value[1])).exp());
        if !choice[0].is_nan() {
            let arm = choice[0] as usize;
            value[arm] += pace * (payoff[arm] - value[arm]);
        }
        chance
    };
    rows.iter().map(step).collect()
}

/// Every ninth choice is missing.
fn bandit_rows(count: usize) -> Rows {
    let mut rng = Rng::new(4);
    let mut rows = Rows::new();
    for row in 0..count {
        rows.push((vec![rng.uniform(), rng.uniform()], vec![f64::NAN]));
        if row % 9 != 4 {
            rows[row].1[0] = f64::from(rng.uniform() < chances(0.3, 6.0, &rows)[row]);
        }
    }
    rows
}

/// The log evidence, both means, and the chance that the next choice is 1.
fn quadrature(rows: &Rows) -> [f64; 4] {
    let with_next = [rows.clone(), vec![(vec![0.5; 2], vec![f64::NAN])]].concat();
    let mut sums = [0.0; 4];
    for (i, j) in (0..100).flat_map(|i| (-50..=50).map(move |j| (f64::from(i), f64::from(j)))) {
        let pace = (i + 0.5) / 100.0;
        let sharpness = (1.0 + 0.05 * j).exp();
        let prior = 0.06 * pace * (1.0 - pace) * 0.1 * (-0.005 * j * j).exp()
            / std::f64::consts::TAU.sqrt();
        let chances = chances(pace, sharpness, &with_next);
        let seen = rows.iter().zip(&chances).filter(|(row, _)| !row.1[0].is_nan());
        let weight: f64 = seen.map(|(row, p)| if row.1[0] == 1.0 { *p } else { 1.0 - p }).product();
        for (sum, value) in sums.iter_mut().zip([1.0, pace, sharpness, chances[rows.len()]]) {
            *sum += prior * weight * value;
        }
    }
    [sums[0].ln(), sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]]
}

#[test]
fn a_hidden_state_matches_a_quadrature() {
    let bandit = ModelFile::parse(&gallery_model("bandit")).unwrap();
    let ways = [
        (300, Kernel::Mixture, Backend::Simd),
        (300, Kernel::Hmc, Backend::Simd),
        (30, Kernel::Mala, Backend::Dfdx),
    ];
    for (count, kernel, backend) in ways {
        let rows = bandit_rows(count);
        let [evidence, pace, sharpness, next] = quadrature(&rows);
        let experiment =
            told(&bandit, settings(1, |own| (own.kernel, own.backend) = (kernel, backend)), &rows);
        let summary = experiment.posterior();
        assert!(
            (summary.log_evidence - evidence).abs() < 4.0 * summary.log_evidence_error,
            "{evidence}: {summary:?}"
        );
        let prediction = experiment.predict(&vec![0.5; 2]).unwrap();
        for (found, wanted) in
            summary.parameters.iter().chain(&prediction.observations).zip([pace, sharpness, next])
        {
            assert!((found.mean - wanted).abs() < 4.0 * found.mean_error, "{wanted}: {found:?}");
        }
        assert_eq!(summary.warnings.len(), rows.iter().filter(|row| row.1[0].is_nan()).count());
    }
}

#[test]
fn undo_takes_the_state_back() {
    let bandit = ModelFile::parse(&gallery_model("bandit")).unwrap();
    let rows = bandit_rows(12);
    let mut undone = told(&bandit, settings(1, |_| {}), &rows);
    undone.undo().unwrap();
    let mut shorter = told(&bandit, settings(1, |_| {}), &rows[..11]);
    // Asking works the state out for other particles, which must leave no trace.
    assert_eq!(undone.ask().unwrap(), shorter.ask().unwrap());
    shorter.tell(&rows[11].0, &rows[11].1).unwrap();
    assert_eq!(shorter.posterior(), told(&bandit, settings(1, |_| {}), &rows).posterior());
}

#[test]
fn the_first_state_may_be_a_parameter() {
    let tank = model(
        "prior! { start: f64 ~ Normal(0.0, 1.0); }
        state! { let mut level = 2.0 * start; }
        design! { added: f64 in 0.0..=1.0; }
        likelihood! { let now = 0.5 * level + added; y: f64 ~ Normal(now, 0.5); }
        update! { level = now; }",
    );
    assert_eq!(tank.parameter_gradient(&vec![0.0], &vec![0.25], &vec![1.25]).unwrap(), [4.0]);
    // The rows see start, start / 2 and start / 4, less what was added.
    let rows = [(vec![1.0], vec![2.0]), (vec![0.0], vec![f64::NAN]), (vec![1.0], vec![1.75])];
    let start = &told(&tank, settings(1, |_| {}), &rows).posterior().parameters[0];
    let wanted = 4.0 * (1.0 + 0.25 * 0.5) / (1.0 + 4.0 * (1.0 + 0.0625));
    assert!((start.mean - wanted).abs() < 4.0 * start.mean_error, "{start:?}");
}

#[test]
fn only_assignments_that_need_a_missing_value_are_skipped() {
    let counter = model(
        "prior! { a: f64 ~ Normal(0.0, 1e-6); }
        state! { let mut s = [0.0; 5]; }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! { y: [f64; 2] ~ Normal(a * x, 10.0); shown: [f64; 5] ~ Normal(s, 1e-6); }
        update! {
            s[0] = y[0];
            s[1] = s[0] + 1.0;
            if y[0] > 0.0 { s[2] += 1.0; } else { s[2] -= 1.0; }
            s[3] = if x > 0.5 { y[0] } else { y[1] };
            let both = y[0] + y[1];
            s[4] += both;
        }",
    );
    let row = |x: f64, y: [f64; 2]| (vec![x], [&y[..], &[f64::NAN; 5]].concat());
    let rows = [row(1.0, [3.0, 4.0]), row(0.0, [f64::NAN, 5.0]), row(1.0, [f64::NAN, 6.0])];
    let prediction = told(&counter, settings(1, |_| {}), &rows).predict(&vec![0.0]).unwrap();
    let state: Vec<f64> =
        prediction.observations[2..].iter().map(|each| each.mean.round()).collect();
    assert_eq!(state, [3.0, 4.0, 1.0, 5.0, 7.0]);
}

#[test]
fn a_row_is_checked_in_its_own_state() {
    let cohort = model(
        "prior! { rate: f64 ~ Beta(2.0, 2.0); }
        state! { let mut alive = 10; }
        design! { days: f64 in 1.0..=2.0; }
        likelihood! { died: i64 ~ Binomial(alive, 1.0 - exp(-rate * days)); }
        update! { alive -= died; }",
    );
    let mut experiment = told(&cohort, settings(1, |_| {}), &[(vec![1.0], vec![6.0])]);
    let error = experiment.tell(&vec![1.0], &vec![5.0]).unwrap_err().to_string();
    assert!(error.contains("the 4 trials"), "{error}");
    assert_eq!(experiment.tell(&vec![1.0], &vec![4.0]).unwrap().row, 2);
}
