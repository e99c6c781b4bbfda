//! Expressions mean what they mean in Rust, and the generated types behave.

use approx::assert_relative_eq;
use pasoa::{Backend, Model, Record, Settings, pasoa_model};
use pasoa_tests::twins::assert_twins;
use pasoa_tests::{run, settings};

pasoa_tests::with_source! { EVERYTHING =>
    const WEIGHTS: [f64; 3] = [0.5, -1.0, 2.0];
    const COUNT: usize = 3;

    #[pasoa_model]
    fn everything(
        #[default(4)] steps: i64,
        #[default([1.0, 2.0])] offsets: [f64; 2],
        #[default(true)] doubled: bool,
    ) {
        prior! {
            a: f64 ~ Normal(0.0, 1.0);
            b: [f64; COUNT] ~ Normal(WEIGHTS, 1.0);
            k: i64 ~ DiscreteUniform(0, 2);
        }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! {
            let square = |value| value * value;
            let mut total = 0;
            let mut marks = [0.0; COUNT];
            for i in 0..COUNT {
                if b[i] > 0.0 && !(i == 1) { total += square(b[i]); } else { marks[i] = x; }
            }
            marks[k] += 1.0;
            let scaled = array(|i| b[i] * x);
            let [position, _] = rk4([1.0, 0.0], x, 10 * steps, |_, [p, v]| [v, -a * a * p]);
            let (low, high) = (min(a, x), a.max(x));
            y: [f64; 12] ~ Normal([
                total + dot(marks, WEIGHTS),
                distance(scaled, b) + sum(1..=2, |i| b[i] * offsets[i - 1]),
                position,
                exp(a) + ln(x) + ln_1p(x) + exp_m1(a) + log10(x) + sqrt(x),
                sin(a) + cos(PI * x) + tanh(a) + abs(a),
                sigmoid(a) + softplus(a) + normal_cdf(0.0),
                a.powi(3) + pow(x, a) + x.powf(-2.0) + pow(a, k + 1),
                b[k] + (k % 2) as f64 + k / 4,
                if a < 0.0 { sqrt(-a) } else { ln(a) * x },
                (high - low) * if doubled { 2 } else { 1 },
                (a > x) + (a <= x || k >= 5) * 10,
                rk4([0.0], x, 1, |t, _| [t * t])[0],
            ], 0.5);
        }
    }
}

fn point() -> (everything::Params, everything::Design) {
    (everything::Params { a: -0.7, b: [0.4, 1.5, -0.3], k: 2 }, everything::Design { x: 0.6 })
}

#[test]
fn expressions_have_their_rust_values() {
    let (params, design) = point();
    let a = -0.7f64;
    let x = 0.6f64;
    let wanted = [
        0.16 - x + 2.0 * (x + 1.0),
        0.4 * 2.5f64.sqrt() + 1.5 - 0.6,
        (a * x).cos(),
        a.exp() + x.ln() + x.ln_1p() + a.exp_m1() + x.log10() + x.sqrt(),
        a.sin() + (std::f64::consts::PI * x).cos() + a.tanh() + 0.7,
        1.0 / (1.0 + (-a).exp()) + a.exp().ln_1p() + 0.5,
        2.0 * a.powi(3) + x.powf(a) + x.powi(-2),
        -0.3 + 0.5,
        0.7f64.sqrt(),
        2.6,
        10.0,
        x.powi(3) / 3.0,
    ];
    let found = Everything::default().simulate_from_noise(&params, &design, &[2.0; 12]).unwrap().y;
    for (found, wanted) in found.into_iter().zip(wanted) {
        assert_relative_eq!(found, wanted + 1.0, max_relative = 1e-9);
    }
}

#[test]
fn typed_gradients_match_finite_differences_on_every_back_end() {
    let model = Everything::default();
    let (params, design) = point();
    let seen = everything::Observation { y: [0.3; 12] };
    let all = [params.to_values(), design.to_values()].concat();
    let at = |place: usize, shift: f64| {
        let mut moved = all.clone();
        moved[place] += shift;
        model
            .log_likelihood(&Record::from_values(&moved), &Record::from_values(&moved[5..]), &seen)
            .unwrap()
    };
    let found = [
        model.parameter_gradient(&params, &design, &seen).unwrap().to_values(),
        model.design_gradient(&params, &design, &seen).unwrap().to_values(),
    ];
    for (place, slope) in found.concat().into_iter().enumerate() {
        assert_relative_eq!(
            slope,
            (at(place, 1e-6) - at(place, -1e-6)) / 2e-6,
            max_relative = 1e-6
        );
    }
    for backend in [Backend::Simd, Backend::Dfdx] {
        assert_relative_eq!(
            pasoa::__private::log_likelihood_on(backend, &model, &params, &design, &seen).unwrap(),
            at(0, 0.0),
            max_relative = 1e-11
        );
    }
}

#[test]
fn constants_are_set_from_text() {
    let mut model = Everything::default();
    for (name, value) in [("steps", "7"), ("offsets", "[0, 1e1]"), ("doubled", "false")] {
        model.set_constant(name, value).unwrap();
    }
    assert_eq!(model, Everything { steps: 7, offsets: [0.0, 10.0], doubled: false });
    assert_eq!(
        model.set_constant("steps", "1.5").unwrap_err().to_string(),
        "the constant `steps` must be a whole number, not `1.5`"
    );
    model.steps = 1 << 40;
    assert!(model.definition().err().unwrap().to_string().contains("unrolls to more than"));
}

pasoa_tests::with_source! { SOURCES =>
    #[pasoa_model]
    fn sources<const S: usize>() {
        prior! {
            #[exchangeable]
            sources: [[f64; 2]; S] ~ Normal(0.0, 1.0);
        }
        design! { position: [f64; 2] in -4.0..=4.0; }
        likelihood! { intensity: f64 ~ LogNormal(ln(0.1 + sum(0..S, |s| 1.0 / (1e-4 + squared_distance(sources[s], position)))), 0.5); }
    }
}

#[test]
fn three_sources_are_found() {
    let truth = sources::Params { sources: [[-1.0, 0.3], [0.1, -1.1], [0.9, 0.8]] };
    let summary = run(&Sources::<3>::default(), settings(1, |_| {}), &truth, 60).posterior();
    for (marginal, truth) in summary.parameters.iter().zip(truth.to_values()) {
        assert!(
            (marginal.mean - truth).abs() < 4.0 * marginal.sd && marginal.sd < 0.1,
            "{marginal:?}"
        );
    }
}

#[test]
fn records_of_any_size_go_through_serde() {
    let params = sources::Params { sources: [[0.25, -1.0]; 40] };
    let json = serde_json::to_value(&params).unwrap();
    assert_eq!(json["sources"][39], serde_json::json!([0.25, -1.0]));
    assert_eq!(serde_json::from_value::<sources::Params<40>>(json.clone()).unwrap(), params);
    assert!(serde_json::from_value::<sources::Params<39>>(json).is_err());
}

/// Names that generated code might have used, beside items that shadow the prelude's.
mod hygiene {
    #![allow(dead_code)]

    struct Vec;
    struct Result;
    struct Default;
    struct Params;

    pub const AWKWARD: &str = SOURCE;

    pasoa_tests::with_source! { SOURCE =>
        #[pasoa::pasoa_model]
        pub fn awkward(#[default(1)] name: f64, #[default(2.0)] value: f64) {
            prior! {
                rng: f64 ~ Normal(0.0, name);
                model: f64 ~ Normal(rng, value);
                r#type: bool ~ Bernoulli(0.5);
            }
            design! {
                n: i64 in 1..=5;
                tracer: f64 in 0.0..=1.0;
                cost: f64 in 0.0..=1.0;
            }
            likelihood! {
                let exp = |K| K + cost;
                values: i64 ~ Binomial(n, sigmoid(exp(model * tracer) + r#type));
            }
        }
    }
}

#[test]
fn any_field_name_works() {
    let truth = hygiene::awkward::Params { rng: 0.0, model: 1.0, r#type: true };
    let summary = run(&hygiene::Awkward::default(), Settings::default(), &truth, 2).posterior();
    assert!(summary.get("type").is_some() && summary.get("rng").is_some());
}

#[test]
fn these_models_give_the_same_numbers_from_text() {
    assert_twins(&Everything::default(), EVERYTHING, &[]);
    let changed = Everything { steps: 2, offsets: [0.0, 3.0], doubled: false };
    assert_twins(
        &changed,
        EVERYTHING,
        &[("steps", "2"), ("offsets", "[0, 3]"), ("doubled", "false")],
    );
    assert_twins(&Sources::<3>::default(), SOURCES, &[("S", "3")]);
    assert_twins(&hygiene::Awkward::default(), hygiene::AWKWARD, &[]);
}

/// A model that another macro writes, with an expression that must keep its grouping.
macro_rules! scaled {
    ($mean:expr, $sd:expr) => {
        #[pasoa_model]
        fn generated(#[default(1.0)] reach: f64) {
            prior! {
                let reach = 2.0 * reach;
                a: f64 ~ Normal(0.0, reach);
            }
            design! { x: f64 in reach..=2.0 * reach; }
            likelihood! { y: f64 ~ Normal(a * x * $mean, $sd); }
        }
    };
}
scaled!(1.0 + 2.0, 0.5);

#[test]
fn a_macro_can_write_a_model_and_a_let_can_replace_a_constant() {
    let model = Generated::default();
    let seen = model.simulate_from_noise(
        &generated::Params { a: 2.0 },
        &generated::Design { x: 3.0 },
        &[0.0],
    );
    assert_eq!(seen.unwrap().y, 18.0);
    let design = pasoa::Experiment::new(&model, Settings::default()).unwrap().ask().unwrap().design;
    assert!((3.5..=4.0).contains(&design.x), "{design:?}");
}

pasoa_tests::with_source! { FUNCTIONS =>
    #[pasoa_model]
    fn functions(#[default(vec![-1.0, 0.5, 2.0])] knots: Vec<f64>) {
        prior! { a: f64 ~ Normal(0.0, 1.0); }
        design! { x: f64 in -3.0..=3.0; }
        likelihood! {
            let heights = array(|i| a * knots[i] * knots[i]);
            let values = [
                tan(x), atan(x), atan2(a, x), erf(x), ln_gamma(abs(x)), softmax([x, a, 0.0])[0],
                interpolate(knots, heights, x),
            ];
            y: [f64; 7] ~ Normal(values, 1.0);
        }
    }
}

#[test]
fn the_further_functions_have_their_values() {
    use statrs::function::{erf::erf, gamma::ln_gamma};

    assert_twins(&Functions::default(), FUNCTIONS, &[]);
    let mut changed = Functions::default();
    changed.set_constant("knots", "[0, 1, 2, 4]").unwrap();
    assert_twins(&changed, FUNCTIONS, &[("knots", "[0, 1, 2, 4]")]);
    for (a, x, height) in [
        (0.7, -2.5_f64, 1.0),
        (0.0, -0.25, 0.625),
        (-1.5, 0.003, 0.4985),
        (2.0, 1.25, 2.125),
        (-0.1, 30.0, 4.0),
    ] {
        let softmax = x.exp() / (x.exp() + f64::exp(a) + 1.0);
        let wanted =
            [x.tan(), x.atan(), f64::atan2(a, x), erf(x), ln_gamma(x.abs()), softmax, a * height];
        let found = Functions::default().simulate_from_noise(
            &functions::Params { a },
            &functions::Design { x },
            &[0.0; 7],
        );
        approx::assert_relative_eq!(found.unwrap().y[..], wanted[..], max_relative = 1e-9);
    }
}
