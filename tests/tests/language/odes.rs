//! `ode`: its solutions against closed forms and another solver, its gradients, and its mistakes.

use pasoa::{Model, ModelFile, pasoa_model};
use pasoa_tests::hostile::{load, model};
use pasoa_tests::twins::assert_twins;
use pasoa_tests::{json, with_source};

/// A model with the parameters `a` and `b` and the designs `x` and `u`, which observes `value`.
fn observing(value: &str, size: usize) -> ModelFile {
    let text = format!(
        "#[pasoa_model] fn m() {{
            prior! {{ a: f64 ~ Normal(0.0, 1.0); b: f64 ~ Normal(0.0, 1.0); }}
            design! {{ x: f64 in 0.0..=1e6; u: f64 in 0.0..=10.0; }}
            likelihood! {{ y: [f64; {size}] ~ Normal({value}, 1.0); z: f64 ~ Normal(0.0 * (a + b + x + u), 1.0); }}
        }}"
    );
    ModelFile::parse(&text).unwrap_or_else(|error| panic!("{error}"))
}

fn means(model: &ModelFile, theta: [f64; 2], design: [f64; 2]) -> pasoa::Result<Vec<f64>> {
    let noise = vec![0.0; model.definition()?.observation_names().len()];
    let mut values = model.simulate_from_noise(&theta.to_vec(), &design.to_vec(), &noise)?;
    values.pop();
    Ok(values)
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], share: f64, what: &str) {
    assert_eq!(found.len(), wanted.len());
    for (found, wanted) in found.iter().zip(wanted) {
        assert!((found - wanted).abs() <= share * wanted.abs(), "{what}: {found} for {wanted}");
    }
}

#[test]
fn solutions_match_those_of_diffsol() {
    let systems = [
        (
            "lotka-volterra",
            "[34.0, 5.9], x, |_, [u, v]| [(0.55 - 0.028 * v) * u, (0.024 * u - 0.8) * v]",
        ),
        (
            "robertson",
            "[1.0, 0.0, 0.0], x, |_, [p, q, r]| [1e4 * q * r - 0.04 * p, 0.04 * p - 3e7 * q * q - 1e4 * q * r, 3e7 * q * q]",
        ),
        ("van-der-pol", "[2.0, 0.0], x, |_, [p, q]| [q, 100.0 * (1.0 - p * p) * q - p]"),
    ];
    let references = json("ode-solutions.json");
    for (name, arguments) in systems {
        let times: Vec<f64> = serde_json::from_value(references[name]["times"].clone()).unwrap();
        let states: Vec<Vec<f64>> =
            serde_json::from_value(references[name]["states"].clone()).unwrap();
        for (methods, share) in [("", 1e-5), (".tolerance(1e-10, 0.0)", 1e-8)] {
            let model = observing(&format!("ode({arguments}){methods}"), states[0].len());
            for (&time, wanted) in times.iter().zip(&states) {
                let found = means(&model, [0.0; 2], [time, 0.0]).unwrap();
                assert_close(&found, wanted, share, &format!("{name}{methods} at {time}"));
            }
        }
    }
}

/// Each has a scalar that comes from an `ode`, the same in closed form, and times to compare them at.
const CLOSED_FORMS: [(&str, &str, &[f64]); 16] = [
    ("ode([b], x, |_, [y]| [-a * y])[0]", "b * exp(-a * x)", &[0.0, 0.1, 9.0]),
    // Their units are tiny, beside another scalar whose units are not.
    ("1e8 * ode([1e-8 * b, 1.0], x, |_, [y, z]| [-a * y, 0.0])[0]", "b * exp(-a * x)", &[9.0]),
    (
        "1e30 * ode([1e-30 * b, 1.0], x, |_, [y, z]| [-a * y, 0.0]).tolerance(1e-7, 0.0)[0]",
        "b * exp(-a * x)",
        &[9.0],
    ),
    // It is stiff and forced, so the ends of a step are right however long it is.
    (
        "ode([b], x, |t, [y]| [-1e6 * (y - b - sin(a * t)) + a * cos(a * t)])[0]",
        "b + sin(a * x)",
        &[0.3, 2.9, 17.0],
    ),
    // It magnifies its errors a thousand times.
    ("ode([1.0], x, |_, [y]| [a * y * y])[0]", "1.0 / (1.0 - a * x)", &[0.5, 1.427]),
    (
        "ode([0.0], x, |_, [y]| [-a * y]).bolus([0.0, u], 0, [b, u])[0]",
        "b * exp(-a * x) + if x >= u { u * exp(-a * (x - u)) } else { 0.0 }",
        &[1.0, 6.0],
    ),
    (
        "ode([0.0], x, |_, [y]| [-a * y]).bolus(b, 0, 2.0).bolus([3.0], 0, u)[0]",
        "2.0 * exp(-a * (x - b)) + u * exp(-a * (x - 3.0))",
        &[4.0],
    ),
    // The second scalar follows the first a hundred thousand times faster than that changes.
    (
        "ode([0.0, 0.0], x, |_, [y, z]| [-a * y, 1e5 * (y - z)]).bolus(u, 0, b)[1]",
        "b * exp(-a * (x - u)) * 1e5 / (1e5 - a)",
        &[4.0],
    ),
    (
        "ode([1.0], x, |t, [y]| [-hold([0.0, u], [a, b], t) * y])[0]",
        "exp(-a * min(x, u) - b * max(x - u, 0.0))",
        &[1.0, 4.0],
    ),
    // A short pulse comes after a long rest.
    (
        "ode([0.0], x, |t, _| [if t > 100.0 * u && t - 100.0 * u < 0.01 * b { a } else { 0.0 }])[0]",
        "0.01 * a * b",
        &[900.0],
    ),
    (
        "ode([0.0], x, |t, _| [if t % 24.0 < 0.1 * u { a } else { 0.0 }])[0]",
        "1.1 * a * u",
        &[250.0],
    ),
    (
        "ode([0.0], x, |t, _| [interpolate([50.0, 50.0 + u, 60.0], [0.0, a, 0.0], t)])[0]",
        "5.0 * a",
        &[99.0],
    ),
    (
        "ode([0.0], x, |t, _| [a * exp(-(t - 40.0).powi(2) / 8.0)])[0]",
        "a * sqrt(8.0 * PI)",
        &[99.0],
    ),
    // The tank runs dry at about 3.3, and a root of less than nothing would be NaN.
    (
        "1.0 + ode([b], x, |_, [y]| [-a * sqrt(y)])[0]",
        "1.0 + max(sqrt(b) - 0.5 * a * x, 0.0).powi(2)",
        &[2.0, 30.0],
    ),
    (
        "{ let y = ode([b], [x, 0.5 * x], |_, [y]| [-a * y]); y[0][0] + 2.0 * y[1][0] }",
        "b * (exp(-a * x) + 2.0 * exp(-0.5 * a * x))",
        &[3.0],
    ),
    (
        "ode(ode([b], u, |_, [y]| [-a * y]), x, |_, [y]| [b * y])[0]",
        "b * exp(b * x - a * u)",
        &[1.5],
    ),
];

#[test]
fn values_and_gradients_match_closed_forms() {
    let theta = vec![0.7, 1.3];
    for (solved, closed, times) in CLOSED_FORMS {
        let models = [solved, closed].map(|value| observing(&format!("[{value}]"), 1));
        for &time in times {
            let what = format!("{solved} at {time}");
            let [found, wanted] =
                models.each_ref().map(|own| means(own, [0.7, 1.3], [time, 2.5]).unwrap());
            assert_close(&found, &wanted, 1e-5, &what);
            // An observation that is 1 above the mean makes the gradient that of the mean itself.
            let gradient = |model: &ModelFile, mean: f64| {
                let (design, seen) = (vec![time, 2.5], vec![mean + 1.0, 0.0]);
                let in_theta = model.parameter_gradient(&theta, &design, &seen).unwrap();
                [in_theta, model.design_gradient(&theta, &design, &seen).unwrap()].concat()
            };
            let slopes = gradient(&models[0], found[0]);
            let exact = gradient(&models[1], wanted[0]);
            let size = exact.iter().fold(0.0, |size: f64, slope| size.max(slope.abs()));
            let is_close =
                |(slope, exact): (&f64, &f64)| (slope - exact).abs() <= 1e-4 * size + 1e-6;
            assert!(slopes.iter().zip(&exact).all(is_close), "{what}: {slopes:?} for {exact:?}");
        }
    }
}

#[test]
fn a_reading_at_the_time_of_a_bolus_comes_after_it() {
    let model = observing(
        "ode([0.0, 0.0], x, |_, _| [0.0, 0.0]).bolus([0.0, u, u], 1, [1.0, 2.0, 4.0])",
        2,
    );
    for (time, wanted) in [(0.0, 1.0), (0.3 - 1e-9, 1.0), (0.3, 7.0)] {
        assert_eq!(means(&model, [0.0; 2], [time, 0.3]).unwrap(), [0.0, wanted]);
    }
}

#[test]
fn what_has_decayed_stays_positive() {
    let model =
        observing("array(|i| ln(ode([1.0, 0.0], x, |_, [p, q]| [-a * p, a * p - b * q])[i]))", 2);
    for time in (1..200).map(|step| f64::from(step) * 1.37) {
        means(&model, [20.0, 0.9], [time, 0.0]).unwrap();
    }
}

#[test]
fn a_value_does_not_depend_on_what_was_asked_before() {
    let text = "ode([1.0, 0.0], x, |_, [p, q]| [q, a * (1.0 - p * p) * q - p])";
    let at = |model: &ModelFile, time: f64| means(model, [30.0, 0.0], [time, 0.0]).unwrap();
    let used = observing(text, 2);
    for time in [0.01, 70.0, 3.0, 41.0] {
        assert_eq!(at(&used, time), at(&observing(text, 2), time));
    }
}

#[test]
fn a_failed_solve_says_how_it_failed() {
    let cases = [
        ("ode([1.0], x, |_, [y]| [y * y])", "blows up"),
        ("ode([1.0], x, |_, [y]| [sqrt(y - 0.5) - 1.0])", "stops being a number"),
        ("[ode([1.0, 0.0], x, |_, [p, q]| [1e6 * q, -1e6 * p])[0]]", "runs out of steps"),
        ("ode([1.0], x - 5.0, |_, [y]| [y])", "Normal(NaN"),
        ("ode([1.0], x, |_, [y]| [y]).bolus(-u, 0, 1.0)", "Normal(NaN"),
    ];
    for (value, wanted) in cases {
        let error = means(&observing(value, 1), [0.0; 2], [3.0, 1.0]).unwrap_err().to_string();
        assert!(error.contains(wanted), "{value}: {error}");
    }
}

#[test]
fn mistakes_are_refused_with_the_reason() {
    let solved = "ode([a], x, |_, [y]| [-y])";
    let cases = [
        ("let v = ode([a], x, |_, [y]| [y, y]);".to_owned(), "an array of 2"),
        ("let v = ode([a], -1.0, |_, y| y);".to_owned(), "starts at time 0"),
        ("let v = ode([a], [[x]], |_, y| y);".to_owned(), "a number, or an array of numbers"),
        ("let v = ode([a; 101], x, |_, y| y);".to_owned(), "at most 100"),
        (
            "let mut n = 0.0; let v = ode([a], x, |t, y| { n += t; y });".to_owned(),
            "can't change `n`",
        ),
        (
            "let v = ode([a], x, |t, y| ode(y, t, |_, z| z));".to_owned(),
            "write it all as one system",
        ),
        (format!("let v = {solved}.bolus(1.0, 1, 1.0);"), "an index from 0 to 0"),
        (format!("let v = {solved}.bolus([-1.0], 0, 1.0);"), "a time of at least 0"),
        (format!("let v = {solved}.bolus([1.0], 0, [1.0, 2.0]);"), "an array of 2"),
        (format!("let s = {solved}; let v = s.bolus(1.0, 0, 1.0);"), "straight after it"),
        (format!("let v = {solved}.tolerance(a, 1.0);"), "must be fixed in advance"),
        (format!("let v = {solved}.tolerance(0.0, 1.0);"), "between 1e-13 and 0.1"),
        (format!("let v = {solved}.tolerance(1e-6, -1.0);"), "at least 0"),
        ("let v = hold([1.0, 0.0], [a, a], x);".to_owned(), "must rise"),
    ];
    for (lines, wanted) in cases {
        let error = load(&model("", &lines)).expect_err(&lines).to_string();
        assert!(error.contains(wanted), "{lines}: {error}");
    }
}

#[test]
fn a_model_may_use_the_new_words_as_its_own_names() {
    let own = "{ let ode = |v| 2.0 * v; let tolerance = |v, w| v + w; let hold = 3.0; [ode(x).tolerance(hold)] }";
    assert_eq!(means(&observing(own, 1), [0.0; 2], [5.0, 0.0]).unwrap(), [13.0]);
}

with_source! { DOSED =>
    const DOSE_HOURS: [f64; 2] = [0.0, 2.0];

    #[pasoa_model]
    fn dosed() {
        prior! { rate: f64 ~ LogNormal(0.0, 0.3); }
        design! { dose: f64 in 1.0..=2.0; }
        likelihood! {
            let amounts = ode([0.0], [3.0, 1.0], |t, [y]| [-hold(DOSE_HOURS, [rate, 0.1], t) * y])
                .bolus(DOSE_HOURS, 0, dose)
                .tolerance(1e-4, 1e-6);
            level: [f64; 2] ~ Normal(array(|i| amounts[i][0]), 0.3);
        }
    }
}

#[test]
fn the_macro_and_a_file_agree() {
    assert_twins(&Dosed::default(), DOSED, &[]);
}
