//! Densities, tails, gradients and draws wherever a vague prior can send their arguments.

use pasoa::{Backend, Model, ModelFile, Rng};
use pasoa_tests::{assert_mean, json, settings, told};

/// A distribution, its two arguments, a value, the log density with its tolerance, and its slopes
/// in the arguments' logs.
type Reference = (String, f64, f64, f64, f64, f64, Option<[f64; 2]>);

/// With the arguments `a` and `b` as parameters, which a `further` one may follow. A second observation
/// uses them and the design, as the language demands, and is always missing.
fn model(further: &str, observation: &str) -> ModelFile {
    ModelFile::parse(&format!(
        "#[pasoa_model] fn extreme() {{
            prior! {{ a: f64 ~ Uniform(0.0, 1e301); b: f64 ~ Uniform(0.0, 1e301); {further} }}
            design! {{ x: f64 in 0.0..=1.0; }}
            likelihood! {{ y: {observation}; unseen: f64 ~ Normal(x * a + b, 1.0); }}
        }}"
    ))
    .unwrap()
}

#[test]
fn densities_tails_and_gradients_keep_their_digits() {
    let references: Vec<Reference> = serde_json::from_value(json("extremes.json")).unwrap();
    let mut faults = Vec::new();
    for (distribution, a, b, y, wanted, tolerance, slopes) in references {
        let found = match distribution.strip_prefix("prior ") {
            Some(prior) => {
                let model = model(&format!("c: f64 ~ {prior};"), "f64 ~ Normal(c, 1.0)");
                model.log_prior(&vec![a, b, y]).unwrap() + 2.0 * 1e301_f64.ln()
            }
            None => model("", &distribution)
                .log_likelihood(&vec![a, b], &vec![0.0], &vec![y, f64::NAN])
                .unwrap(),
        };
        let is_right = (found - wanted).abs() <= tolerance;
        faults.extend(
            (!is_right)
                .then(|| format!("{distribution} at {a:e}, {b:e}, {y:e}: {found} for {wanted}")),
        );
        if let Some(slopes) = slopes {
            let gradient = model("", &distribution)
                .parameter_gradient(&vec![a, b], &vec![0.0], &vec![y, f64::NAN])
                .unwrap();
            let found = [a * gradient[0], b * gradient[1]];
            let is_near = |(found, wanted): (&f64, &f64)| {
                (found - wanted).abs() <= 1e-3 * (1.0 + wanted.abs())
            };
            let is_right = found.iter().zip(&slopes).all(is_near);
            faults.extend((!is_right).then(|| {
                format!("{distribution} at {a:e}, {b:e}, {y:e}: {found:?} for {slopes:?}")
            }));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// The two values of its parameter give the same arguments, so a row's evidence is its likelihood,
/// as the back end works it out.
fn on_a_back_end(observation: &str) -> ModelFile {
    ModelFile::parse(&format!(
        "#[pasoa_model] fn extreme() {{
            prior! {{ side: bool ~ Bernoulli(0.5); }}
            design! {{ given: [f64; 4] in 0.0..=1e301; }}
            likelihood! {{
                let a = if side {{ given[0] }} else {{ given[1] }};
                let b = if side {{ given[2] }} else {{ given[3] }};
                y: {observation};
            }}
        }}"
    ))
    .unwrap()
}

#[test]
fn every_back_end_keeps_the_same_digits() {
    let references: Vec<Reference> = serde_json::from_value(json("extremes.json")).unwrap();
    let mut faults = Vec::new();
    for (distribution, a, b, y, wanted, tolerance, _) in references {
        if distribution.starts_with("prior ") {
            continue;
        }
        let model = on_a_back_end(&distribution);
        for backend in [Backend::Simd, Backend::Dfdx] {
            let settings = settings(1, |own| (own.backend, own.particles) = (backend, 16));
            let found =
                told(&model, settings, &[(vec![a, a, b, b], vec![y])]).updates()[0].log_evidence;
            if (found - wanted).abs() > tolerance || found.is_nan() {
                faults.push(format!(
                    "{backend:?}: {distribution} at {a:e}, {b:e}, {y:e}: {found} for {wanted}"
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn draws_reach_their_normal_and_poisson_limits() {
    for size in [1e5, 3e6, 1e10, 1e14, 1e22, 1e300] {
        // Each has its arguments, its mean and its variance.
        let cases = [
            ("f64 ~ StudentT(a, 0.0, b)", [size, 1.0], 0.0, size / (size - 2.0)),
            ("i64 ~ NegativeBinomial(a, b)", [5.0, size], 5.0, 5.0 + 25.0 / size),
            ("i64 ~ NegativeBinomial(a, b)", [500.0, size], 500.0, 500.0 + 25e4 / size),
            ("f64 ~ Gamma(a, b)", [size, size], 1.0, 1.0 / size),
            ("f64 ~ Beta(a, b)", [size, 3.0 * size], 0.25, 0.1875 / (4.0 * size + 1.0)),
        ];
        // An `f64` can't show a smaller spread than that.
        for (distribution, arguments, mean, variance) in
            cases.into_iter().filter(|case| case.3 > 1e-26)
        {
            let model = model("", distribution);
            let mut rng = Rng::new(1);
            let mut draw =
                |_| model.simulate(&arguments.to_vec(), &vec![0.0], &mut rng).unwrap()[0];
            let scores: Vec<f64> =
                (0..2000).map(|index| (draw(index) - mean) / f64::sqrt(variance)).collect();
            assert_mean(&scores, 0.0, 0.12);
            assert_mean(&Vec::from_iter(scores.iter().map(|score| score * score)), 1.0, 0.2);
        }
    }
}
