//! Populations, against the closed forms of a normal hierarchy and against quadratures.

use pasoa::{Experiment, Id, Marginal, Method, Request, Rng, Study, pasoa_model};
use pasoa_tests::{assert_mean, settings, told};

use crate::gaussian::{Exact, NOISE};

const SPREAD: f64 = 0.7;
const SUBJECTS: usize = 6;

#[pasoa_model]
fn slopes() {
    prior! {
        typical: f64 ~ Normal(0.0, 1.0);
        #[each(subject)]
        slope: f64 ~ Normal(typical, 0.7);
    }
    design! {
        subject: Id;
        x: f64 in 0.0..=2.0;
    }
    likelihood! { y: f64 ~ Normal(slope * x, 0.5); }
}

#[pasoa_model]
fn coins() {
    prior! {
        spread: f64 ~ HalfNormal(2.0);
        #[each(coin)]
        bias: f64 ~ Normal(0.0, spread);
    }
    design! {
        coin: Id;
        tosses: i64 in 1..=1000;
    }
    likelihood! { heads: i64 ~ Binomial(tosses, sigmoid(bias)); }
}

/// A subject's level sums that subject's own doses, each weighted by their own gain.
#[pasoa_model]
fn dosing() {
    prior! {
        typical: f64 ~ Normal(0.0, 1.0);
        #[each(subject)]
        gain: f64 ~ Normal(typical, 0.7);
    }
    state! {
        #[each(subject)]
        let mut level = 0.0;
    }
    design! {
        subject: Id;
        dose: f64 in 0.0..=1.0;
    }
    likelihood! { y: f64 ~ Normal(level + gain * dose, 0.5); }
    update! { level = 0.5 * (level + gain * dose); }
}

/// The regressors of a subject's slope times `x`, on the typical slope and on standard normal effects.
fn regressors(subject: usize, x: f64) -> [f64; SUBJECTS + 1] {
    let mut row = [0.0; SUBJECTS + 1];
    row[0] = x;
    row[subject + 1] = SPREAD * x;
    row
}

fn name(subject: usize) -> Id {
    Id::from(&*format!("S{subject:02}"))
}

/// Interleaved rows as (subject, x, y). The first subject has a fifth of them, and the last has one.
fn rows() -> Vec<(usize, f64, f64)> {
    let mut rng = Rng::new(5);
    let slopes: Vec<f64> = (0..SUBJECTS).map(|_| 0.8 + SPREAD * rng.normal()).collect();
    let row = |index: usize| {
        let subject = if index == 17 { SUBJECTS - 1 } else { index % (SUBJECTS - 1) };
        let x = rng.uniform();
        (subject, x, slopes[subject] * x + NOISE * rng.normal())
    };
    (0..30).map(row).collect()
}

fn slopes_told(seed: u64) -> Experiment<Slopes> {
    let row =
        |(subject, x, y)| (slopes::Design { subject: name(subject), x }, slopes::Observation { y });
    told(&Slopes::default(), settings(seed, |_| {}), &Vec::from_iter(rows().into_iter().map(row)))
}

#[track_caller]
fn assert_normal(marginal: &Marginal, exact: &Exact, combination: &[f64]) {
    let combination = nalgebra::DVector::from_column_slice(combination);
    let sd = combination.dot(&(&exact.covariance * &combination)).sqrt();
    let error = marginal.mean_error;
    assert!(error < 0.06 * sd, "{marginal:?}");
    assert!((marginal.mean - combination.dot(&exact.mean)).abs() < 4.0 * error, "{marginal:?}");
    assert!((marginal.sd - sd).abs() < 4.0 * error, "{marginal:?}, for an sd of {sd}");
}

#[test]
fn a_normal_hierarchy_matches_its_closed_form() {
    let mut exact = Exact::prior(SUBJECTS + 1);
    rows().into_iter().for_each(|(subject, x, y)| exact.tell(&regressors(subject, x), y));
    let experiment = slopes_told(1);
    let summary = experiment.posterior();
    assert_eq!(summary.parameters.len(), 1);
    assert_normal(&summary.parameters[0], &exact, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    for subject in [0, SUBJECTS - 1] {
        let own = experiment.posterior_of(name(subject)).unwrap();
        assert_normal(&own.parameters[1], &exact, &regressors(subject, 1.0));
    }
    let evidences = Vec::from_iter((1..=8).map(|seed| slopes_told(seed).posterior().log_evidence));
    assert_mean(&evidences, exact.log_evidence, 0.2);
    assert!(experiment.posterior_of(name(40)).is_err());
}

#[test]
fn each_subject_has_their_own_state() {
    let mut exact = Exact::prior(SUBJECTS + 1);
    let mut levels = [0.0; SUBJECTS];
    let mut experiment = told(&Dosing::default(), settings(2, |_| {}), &[]);
    for (subject, dose, y) in rows() {
        exact.tell(&regressors(subject, levels[subject] + dose), y);
        levels[subject] = 0.5 * (levels[subject] + dose);
        experiment
            .tell(&dosing::Design { subject: name(subject), dose }, &dosing::Observation { y })
            .unwrap();
    }
    assert_normal(
        &experiment.posterior_of(name(1)).unwrap().parameters[1],
        &exact,
        &regressors(1, 1.0),
    );
    let next = experiment.predict(&dosing::Design { subject: name(2), dose: 0.0 }).unwrap();
    let mean: f64 =
        regressors(2, levels[2]).iter().zip(&exact.mean).map(|(x, weight)| x * weight).sum();
    let y = &next.observations[0];
    assert!((y.mean - mean).abs() < 4.0 * y.mean_error, "{y:?}, for {mean}");
}

/// Some coins are tossed once and some a thousand times, and no coin's likelihood is normal.
#[test]
fn subjects_measured_well_and_badly_match_a_quadrature() {
    let tossed = [(1, 1), (1000, 930), (2, 0), (1, 0), (1000, 480), (5, 5), (40, 0), (1, 1)];
    let ln_marginal = |spread: f64, (tosses, heads): (i64, i64)| {
        let term = |step: i32| {
            let z = f64::from(step) / 400.0;
            let chance = 1.0 / (1.0 + (-spread * z).exp());
            (-0.5 * z * z).exp()
                * chance.powi(heads as i32)
                * (1.0 - chance).powi((tosses - heads) as i32)
        };
        (-2400..=2400).map(term).sum::<f64>().ln()
    };
    let spreads = Vec::from_iter((1..200).map(|step| 0.05 * f64::from(step)));
    let ln_density = |&spread: &f64| {
        tossed.iter().map(|&coin| ln_marginal(spread, coin)).sum::<f64>() - spread * spread / 8.0
    };
    let logs = Vec::from_iter(spreads.iter().map(ln_density));
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    let weights = Vec::from_iter(logs.iter().map(|log| (log - top).exp()));
    let mean = spreads.iter().zip(&weights).map(|(x, weight)| x * weight).sum::<f64>()
        / weights.iter().sum::<f64>();

    let row = |(coin, (tosses, heads))| {
        (coins::Design { coin: Id::from(coin), tosses }, coins::Observation { heads })
    };
    let rows = Vec::from_iter((1..).zip(tossed).map(row));
    let fitted = |seed| {
        told(&Coins::default(), settings(seed, |_| {}), &rows).posterior().parameters[0].mean
    };
    assert_mean(&Vec::from_iter((1..=8).map(fitted)), mean, 0.08);
}

/// The precision about the typical slope that one subject's row at `x` adds.
fn precision_from(x: f64) -> f64 {
    x * x / (NOISE * NOISE + SPREAD * SPREAD * x * x)
}

#[test]
fn copies_are_worth_their_closed_form() {
    let experiment = told(&Slopes::default(), settings(3, |_| {}), &[]);
    let mut request = Request::default();
    request.copies = 20;
    let best = experiment.ask_for(&request).unwrap();
    assert!(best.design[0].x > 1.9, "{best:?}");
    let design = slopes::Design { subject: name(0), x: 0.5 };
    let worth = experiment.eig_of_copies(&[design], 20).unwrap();
    let precision = 1.0 + 20.0 * precision_from(0.5);
    // The prior's precision is taken from a few thousand particles, which leaves about 2% in it.
    assert!((worth.eig - 0.5 * precision.ln()).abs() < 0.04, "{worth:?}");
    assert!((worth.expected_sd[0].1 * precision.sqrt() - 1.0).abs() < 0.02, "{worth:?}");
}

#[test]
fn a_studys_bounds_are_about_the_shared_parameters() {
    let settings = settings(4, |settings| {
        settings.stop.experiments = Some(4);
        settings.particles = 512;
    });
    let study = Study::new(&Slopes::default(), settings, Method::Pasoa, 40).unwrap().rows_each(2);
    let summary = study.run().unwrap();
    // Each of two subjects has two rows at x = 2, which are worth one at 2√2.
    let exact = 0.5 * (1.0 + 2.0 * precision_from(8f64.sqrt())).ln();
    let last = summary.steps.last().unwrap();
    for bound in [last.lower.unwrap(), last.upper.unwrap()] {
        assert!((bound.mean - exact).abs() < 3.0 * bound.standard_error, "{bound:?}, for {exact}");
    }
    assert!(summary.notes[0].contains("shared parameters"));
}

#[pasoa_model]
fn bounded_slopes() {
    prior! {
        typical: f64 ~ Uniform(0.0, 10.0);
        spread: f64 ~ Uniform(0.0, 2.0);
        #[each(subject)]
        slope: f64 ~ Normal(typical, spread);
    }
    design! {
        subject: Id;
        x: f64 in 0.0..=2.0;
    }
    likelihood! { y: f64 ~ Normal(slope * x, 0.3); }
}

/// The parameters that are warned of after each of so many `subjects`, whose slopes alternate
/// around the `typical` one.
fn warned_parameters(subjects: usize, typical: f64, spread: f64) -> Vec<Vec<String>> {
    let mut experiment = Experiment::new(&BoundedSlopes {}, settings(1, |_| {})).unwrap();
    let after = |subject: usize| {
        let y = typical + spread * [1.0, -1.0][subject % 2];
        let design = bounded_slopes::Design { subject: name(subject), x: 1.0 };
        experiment.tell(&design, &bounded_slopes::Observation { y }).unwrap();
        let details = experiment.posterior().warning_details;
        details.into_iter().filter_map(|detail| detail.parameter).collect()
    };
    (0..subjects).map(after).collect()
}

#[test]
fn subjects_can_press_a_shared_parameter_against_its_bound() {
    assert_eq!(warned_parameters(40, 10.8, 1.0)[39], ["typical"]);
    assert_eq!(warned_parameters(40, 5.0, 3.0)[39], ["spread"]);
}

#[test]
fn a_long_tail_near_a_bound_is_no_pressure() {
    assert!(warned_parameters(8, 9.8, 0.05).concat().is_empty());
}
