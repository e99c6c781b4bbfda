//! Observations that depend on earlier ones in their row, and the reaction times that need them.

use approx::assert_relative_eq;
use pasoa::{Experiment, Model, ModelFile, Record, Rng, Warning, pasoa_model};
use pasoa_tests::twins::assert_twins;
use pasoa_tests::{assert_mean, settings, told};
use statrs::distribution::{Binomial, Continuous, Discrete, LogNormal, Normal};

pasoa_tests::with_source! { REACTION =>
    #[pasoa_model]
    fn reaction() {
        prior! {
            gain: f64 ~ HalfNormal(5.0);
            speed: f64 ~ Normal(-1.0, 1.0);
            spread: f64 ~ HalfNormal(1.0);
            delay: f64 ~ Uniform(0.0, 0.5);
        }
        design! { contrast: f64 in 0.0..=1.0; }
        likelihood! {
            let guesses: bool ~ Bernoulli(0.03);
            correct: bool ~ Bernoulli(if guesses { 0.5 } else { sigmoid(gain * contrast) });
            let centre = speed - contrast + if correct { 0.0 } else { 0.2 };
            seconds: f64 ~ if guesses { Uniform(0.0, 5.0) } else { LogNormal(centre, spread).shifted(delay) };
        }
    }
}

fn model(likelihood: &str) -> ModelFile {
    ModelFile::parse(&format!(
        "#[pasoa_model] fn chain() {{
            prior! {{ a: f64 ~ Uniform(0.0, 1.0); }}
            design! {{ n: i64 in 1..=20; }}
            likelihood! {{ {likelihood} }}
        }}"
    ))
    .unwrap()
}

#[test]
fn a_row_is_the_product_of_its_conditionals_and_a_missing_choice_is_summed_out() {
    assert_twins(&Reaction {}, REACTION, &[]);
    let model = ModelFile::parse(REACTION).unwrap();
    let found = |correct: f64, seconds: f64| {
        model
            .log_likelihood(&vec![2.0, -0.5, 0.6, 0.2], &vec![0.5], &vec![correct, seconds])
            .unwrap()
            .exp()
    };
    let chance = 1.0 / (1.0 + (-1.0f64).exp());
    let timed = |centre: f64| LogNormal::new(centre, 0.6).unwrap().pdf(0.5);
    let right = 0.03 * 0.5 * 0.2 + 0.97 * chance * timed(-1.0);
    let wrong = 0.03 * 0.5 * 0.2 + 0.97 * (1.0 - chance) * timed(-0.8);
    assert_relative_eq!(found(1.0, 0.7), right, max_relative = 1e-12);
    assert_relative_eq!(found(0.0, 0.7), wrong, max_relative = 1e-12);
    assert_relative_eq!(found(f64::NAN, 0.7), right + wrong, max_relative = 1e-12);
    assert_relative_eq!(found(1.0, 0.1), 0.03 * 0.5 * 0.2, max_relative = 1e-12);
    assert_relative_eq!(found(1.0, f64::NAN), 0.015 + 0.97 * chance, max_relative = 1e-12);
}

#[test]
fn a_missing_count_is_summed_over_as_many_trials_as_the_design_has() {
    let model = model("sprouted: i64 ~ Binomial(n, a); flowered: i64 ~ Binomial(sprouted, 0.5);");
    let found = model.log_likelihood(&vec![0.6], &vec![12.0], &vec![f64::NAN, 5.0]).unwrap();
    assert_relative_eq!(found, Binomial::new(0.3, 12).unwrap().ln_pmf(5), max_relative = 1e-12);
    let refusal = model.log_likelihood(&vec![0.6], &vec![12.0], &vec![4.0, 5.0]).unwrap_err();
    assert!(refusal.to_string().contains("between 0 and the 4 trials"), "{refusal}");
}

#[test]
fn what_depends_on_a_missing_real_counts_as_missing_with_a_warning() {
    let model =
        model("y: f64 ~ Normal(a, 1.0); z: f64 ~ Normal(y, 0.1); w: f64 ~ Normal(a * n, 2.0);");
    let row = (vec![2.0], vec![f64::NAN, 7.0, 0.5]);
    let found = model.log_likelihood(&vec![0.6], &row.0, &row.1).unwrap();
    assert_relative_eq!(found, Normal::new(1.2, 2.0).unwrap().ln_pdf(0.5), max_relative = 1e-12);
    let warnings = told(&model, settings(1, |_| {}), &[row]).posterior().warnings;
    assert!(
        matches!(&warnings[..], [Warning::Missing(text)] if text.contains("z depends on")),
        "{warnings:?}"
    );
}

#[test]
fn a_draw_follows_the_one_before_it() {
    let model = model(
        "let loud: bool ~ Bernoulli(0.5);
         y: f64 ~ Normal(if loud { a } else { -a }, 1.0);
         z: f64 ~ Normal(n * y + if loud { 1.0 } else { -1.0 }, 1.0);",
    );
    let mut rng = Rng::new(1);
    let product = |_| model.simulate(&vec![0.5], &vec![2.0], &mut rng).unwrap().iter().product();
    assert_mean(&(0..20_000).map(product).collect::<Vec<f64>>(), 2.0 * 1.25 + 0.5, 0.15);
}

#[test]
fn an_earlier_let_of_the_same_name_keeps_its_meaning() {
    let model = model("let y = a * n; y: f64 ~ Normal(y, 1.0); z: f64 ~ Normal(y, 1.0);");
    let found = model.log_likelihood(&vec![0.5], &vec![2.0], &vec![4.0, 1.0]).unwrap();
    let normal = Normal::new(1.0, 1.0).unwrap();
    assert_relative_eq!(found, normal.ln_pdf(4.0) + normal.ln_pdf(1.0), max_relative = 1e-12);
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn the_ranks_of_reaction_times_are_uniform() {
    const RUNS: u64 = 100;
    const DRAWS: usize = 199;
    let model = Reaction {};
    let mut ranks = vec![Vec::new(); 4];
    for seed in 0..RUNS {
        let mut rng = Rng::new(seed);
        let truth = model.sample_prior(&mut rng).unwrap();
        let small = settings(seed, |own| own.particles = 512);
        let mut experiment = Experiment::new(&model, small).unwrap();
        for row in 0..12 {
            let chosen = (row == 6).then(|| experiment.ask().unwrap().design);
            let design = chosen.unwrap_or_else(|| experiment.random_design().unwrap());
            experiment.tell(&design, &model.simulate(&truth, &design, &mut rng).unwrap()).unwrap();
        }
        let draws = experiment.samples(DRAWS).unwrap();
        for (column, value) in truth.to_values().into_iter().enumerate() {
            let below = draws.iter().filter(|draw| draw.to_values()[column] < value).count();
            ranks[column].push((below as f64 + 0.5) / (DRAWS + 1) as f64);
        }
    }
    for own in ranks {
        assert_mean(&own, 0.5, 0.14);
        assert_mean(&Vec::from_iter(own.iter().map(|rank| (rank - 0.5).powi(2))), 1.0 / 12.0, 0.04);
    }
}
