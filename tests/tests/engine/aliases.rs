//! A few precise rows of a wave fit many frequencies. Each such alias is a small mode, and together
//! they hold too much of the posterior to lose.

use nalgebra::{Matrix2, Vector2};
use pasoa::{Model, Record, pasoa_model};
use pasoa_tests::{settings, told};

const WIDTH: f64 = 5.0;
const NOISE: f64 = 0.03;

/// Each has a slow wave as its main mode, and several percent of its mass in five aliases or more.
const ROWS: [[(f64, f64); 5]; 2] = [
    [(2.2, 4.804), (4.0, 6.603), (0.006, -0.107), (2.2, 4.779), (0.006, -0.141)],
    [(4.0, -7.358), (2.19, -5.921), (4.0, -7.354), (0.0, -4.14), (4.0, -7.385)],
];

#[pasoa_model]
fn wave(#[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! { rate: f64 ~ LogUniform(0.1, 10.0); beta: [f64; 2] ~ Normal(0.0, width); }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! { y: f64 ~ Normal(beta[0] + beta[1] * sin(rate * t), noise); }
}

#[pasoa_model]
fn outside_wave(
    curve: fn(f64, f64, [f64; 2]) -> f64,
    #[default(1.0)] width: f64,
    #[default(1.0)] noise: f64,
) {
    prior! { rate: f64 ~ LogUniform(0.1, 10.0); beta: [f64; 2] ~ Normal(0.0, width); }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! { y: f64 ~ Normal(curve(t, rate, beta), noise); }
}

/// The log of p(rows | rate), up to a constant. The coefficients are integrated out in closed form.
fn ln_marginal(rows: &[(f64, f64)], rate: f64) -> f64 {
    let mut precision = Matrix2::identity() / WIDTH.powi(2);
    let mut pull = Vector2::zeros();
    for &(t, y) in rows {
        let features = Vector2::new(1.0, (rate * t).sin()) / NOISE;
        precision += features * features.transpose();
        pull += features * y / NOISE;
    }
    let best = precision.try_inverse().unwrap() * pull;
    0.5 * (pull.dot(&best) - precision.determinant().ln())
}

/// The rate's posterior mean and sd, by quadrature.
fn exact(rows: &[(f64, f64)]) -> (f64, f64) {
    const CELLS: usize = 200_000;
    let rate_of = |cell: usize| 0.1 * 100f64.powf((cell as f64 + 0.5) / CELLS as f64);
    let logs: Vec<f64> = (0..CELLS).map(|cell| ln_marginal(rows, rate_of(cell))).collect();
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let moment = |power: i32| -> f64 {
        (0..CELLS).map(|cell| (logs[cell] - top).exp() * rate_of(cell).powi(power)).sum()
    };
    let mean = moment(1) / moment(0);
    (mean, (moment(2) / moment(0) - mean * mean).sqrt())
}

fn check<M: Model>(model: &M) {
    /// The particles are worth at least this many independent draws.
    const DRAWS: f64 = 512.0;
    for rows in ROWS {
        let (mean, sd) = exact(&rows);
        let records =
            rows.map(|(t, y)| (M::Design::from_values(&[t]), M::Observation::from_values(&[y])));
        for seed in 1..=6 {
            let summary = told(model, settings(seed, |_| {}), &records).posterior();
            let found = summary.parameters[0].mean;
            assert!((found - mean).abs() < 4.0 * sd / DRAWS.sqrt(), "{seed}: {found}, not {mean}");
        }
    }
}

#[test]
fn a_restart_keeps_the_aliases() {
    check(&Wave { width: WIDTH, noise: NOISE });
}

#[test]
fn a_search_with_few_climbs_finds_the_aliases() {
    let curve = |t: f64, rate: f64, [level, height]: [f64; 2]| level + height * (rate * t).sin();
    check(&OutsideWave { curve, width: WIDTH, noise: NOISE });
}
