use pasoa::{Backend, Kernel, Model, Resampling, Rng, Settings, pasoa_model};
use pasoa_models::{SourceLocation, source_location};
use pasoa_tests::{Linear, assert_mean, linear, run, settings, told};

use crate::gaussian::Exact;

type Rows<const D: usize> = Vec<(linear::Design<D>, linear::Observation)>;

fn regression<const D: usize>(count: usize) -> (Rows<D>, Exact) {
    let model = Linear::<D>::default();
    let mut rng = Rng::new(7);
    let mut exact = Exact::prior(D);
    let truth = model.sample_prior(&mut rng).unwrap();
    let rows = (0..count).map(|_| {
        let design = linear::Design { x: std::array::from_fn(|_| 2.0 * rng.uniform() - 1.0) };
        let observation = model.simulate(&truth, &design, &mut rng).unwrap();
        exact.tell(&design.x, observation.y);
        (design, observation)
    });
    (rows.collect(), exact)
}

/// Over seeds, every mean, sd and the evidence centre on the closed form.
fn check_regression<const D: usize>(
    rows: usize,
    seeds: u64,
    evidence_precision: f64,
    change: impl Fn(&mut Settings),
) {
    let (rows, exact) = regression::<D>(rows);
    let summaries: Vec<_> = (0..seeds)
        .map(|seed| told(&Linear::<D>::default(), settings(seed, &change), &rows).posterior())
        .collect();
    let over =
        |figure: &dyn Fn(&pasoa::Summary) -> f64| summaries.iter().map(figure).collect::<Vec<_>>();
    // The estimate is unbiased for the evidence itself, not for its logarithm.
    assert_mean(
        &over(&|summary| (summary.log_evidence - exact.log_evidence).exp()),
        1.0,
        evidence_precision,
    );
    for i in 0..D {
        let sd = exact.covariance[(i, i)].sqrt();
        assert_mean(&over(&|summary| summary.parameters[i].mean), exact.mean[i], 0.1 * sd);
        assert_mean(&over(&|summary| summary.parameters[i].sd), sd, 0.1 * sd);
        assert_mean(
            &over(&|summary| summary.parameters[i].upper),
            exact.mean[i] + 1.959_964 * sd,
            0.2 * sd,
        );
    }
    assert!(
        summaries.iter().all(|summary| summary.warnings.is_empty()),
        "{:?}",
        summaries[0].warnings
    );
}

#[test]
fn every_kernel_gives_the_closed_form() {
    for kernel in
        [Kernel::Mixture, Kernel::RandomWalk, Kernel::Population, Kernel::Mala, Kernel::Hmc]
    {
        check_regression::<3>(12, 24, 0.12, |settings| settings.kernel = kernel);
    }
}

#[test]
fn every_resampling_scheme_gives_the_closed_form() {
    for scheme in [Resampling::Multinomial, Resampling::Stratified, Resampling::Systematic] {
        check_regression::<2>(8, 24, 0.12, |settings| settings.resampling = scheme);
    }
}

#[test]
fn dfdx_gives_the_closed_form() {
    check_regression::<2>(8, 24, 0.12, |settings| {
        settings.backend = Backend::Dfdx;
        settings.kernel = Kernel::Mala;
    });
}

#[test]
#[ignore = "long: benches/long.sh runs it"]
fn twenty_parameters_give_the_closed_form() {
    check_regression::<20>(40, 24, 0.3, |_| {});
}

/// Proposition 1: the mean squared error falls as 1 / particles.
#[test]
fn the_error_falls_as_the_particles_grow() {
    let (rows, exact) = regression::<2>(6);
    let squared_error = |particles: usize| {
        let errors = (0..40).map(|seed| {
            let summary = told(
                &Linear::<2>::default(),
                settings(seed, |settings| settings.particles = particles),
                &rows,
            )
            .posterior();
            (0..2).map(|i| (summary.parameters[i].mean - exact.mean[i]).powi(2)).sum::<f64>()
        });
        errors.sum::<f64>() / 40.0
    };
    // Each figure has a relative error of about 0.2, so a ratio of 16 lies within 5 and 50.
    for pair in [64, 1024, 16_384].map(squared_error).windows(2) {
        assert!((5.0..50.0).contains(&(pair[0] / pair[1])), "{pair:?}");
    }
}

#[pasoa_model]
fn waiting() {
    prior! { rate: f64 ~ Gamma(0.7, 0.1); }
    design! { exposure: f64 in 0.0..=1000.0; }
    likelihood! { events: i64 ~ Poisson(rate * exposure); }
}

#[test]
fn each_stage_reaches_its_ess_on_a_skewed_likelihood() {
    for goal in [0.5, 0.9] {
        let rows = [(waiting::Design { exposure: 1000.0 }, waiting::Observation { events: 2 })];
        let runs: Vec<_> = (0..24)
            .map(|seed| told(&Waiting {}, settings(seed, |settings| settings.ess = goal), &rows))
            .collect();
        for stages in runs.iter().map(|experiment| &experiment.updates()[0].stages) {
            let (last, earlier) = stages.split_last().unwrap();
            assert!(
                earlier.len() >= 3 && earlier.iter().all(|stage| (stage.ess - goal).abs() < 0.002),
                "{stages:?}"
            );
            assert!(last.power == 1.0 && last.ess >= goal - 0.002);
        }
        // The posterior is Gamma(2.7, 1000.1).
        assert_mean(
            &runs
                .iter()
                .map(|experiment| experiment.posterior().parameters[0].mean)
                .collect::<Vec<_>>(),
            2.7 / 1000.1,
            1e-4,
        );
    }
}

/// `weight` is never measured. It keeps the prior from being held exactly, so that particles move.
#[pasoa_model]
fn population() {
    prior! {
        size: i64 ~ DiscreteUniform(0, 30);
        shy: bool ~ Bernoulli(0.3);
        weight: f64 ~ Uniform(0.0, 1.0);
    }
    design! { effort: f64 in 0.1..=0.9; }
    likelihood! {
        seen: i64 ~ Binomial(size, if shy { 0.5 * effort } else { effort });
        weighed: f64 ~ Normal(weight, 1.0);
    }
}

#[test]
fn discrete_parameters_match_an_enumeration() {
    let rows = [(0.9, 7), (0.8, 9), (0.3, 2), (0.9, 11), (0.9, 8)].map(|(effort, seen)| {
        (population::Design { effort }, population::Observation { seen, weighed: f64::NAN })
    });
    let model = Population {};
    let mut totals = [0.0; 3];
    for params in (0..=30)
        .flat_map(|size| [false, true].map(|shy| population::Params { size, shy, weight: 0.5 }))
    {
        let fit: f64 = rows
            .iter()
            .map(|(design, seen)| model.log_likelihood(&params, design, seen).unwrap())
            .sum();
        let mass = (model.log_prior(&params).unwrap() + fit).exp();
        totals = [
            totals[0] + mass,
            totals[1] + mass * params.size as f64,
            totals[2] + mass * f64::from(params.shy),
        ];
    }
    for kernel in [Kernel::Mixture, Kernel::RandomWalk] {
        let summaries: Vec<_> = (0..24)
            .map(|seed| {
                told(&model, settings(seed, |settings| settings.kernel = kernel), &rows).posterior()
            })
            .collect();
        assert_mean(
            &summaries
                .iter()
                .map(|summary| summary.log_evidence.exp() / totals[0])
                .collect::<Vec<_>>(),
            1.0,
            0.08,
        );
        assert_mean(
            &summaries.iter().map(|summary| summary.parameters[0].mean).collect::<Vec<_>>(),
            totals[1] / totals[0],
            0.3,
        );
        assert_mean(
            &summaries.iter().map(|summary| summary.parameters[1].mean).collect::<Vec<_>>(),
            totals[2] / totals[0],
            0.03,
        );
    }
}

#[test]
fn two_sources_are_reported_as_two_places() {
    let truth = source_location::Params { sources: [[1.0, -0.5], [-0.8, 0.7]] };
    let experiment = run(&SourceLocation::default(), settings(1, |_| {}), &truth, 40);
    for (marginal, truth) in experiment.posterior().parameters.iter().zip([-0.8, 0.7, 1.0, -0.5]) {
        assert!(
            (marginal.mean - truth).abs() < 4.0 * marginal.sd && marginal.sd < 0.05,
            "{marginal:?}"
        );
    }
    assert!(
        experiment
            .samples(200)
            .unwrap()
            .iter()
            .all(|draw| draw.sources[0][0] < 0.0 && draw.sources[1][0] > 0.0)
    );
}

#[test]
fn one_seed_gives_one_answer_on_any_number_of_threads() {
    let outcome = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let truth = source_location::Params { sources: [[1.0, -0.5], [-0.8, 0.7]] };
            let experiment = run(
                &SourceLocation::default(),
                settings(5, |settings| settings.particles = 10_000),
                &truth,
                8,
            );
            let next = experiment.ask().unwrap();
            (
                experiment.posterior(),
                experiment.eig(std::slice::from_ref(&next.design)).unwrap(),
                next,
                experiment.samples(50).unwrap(),
            )
        })
    };
    assert_eq!(outcome(1), outcome(2));
}

#[test]
fn undo_leaves_no_trace() {
    let (rows, _) = regression::<2>(5);
    let [shorter, mut longer] =
        [4, 5].map(|count| told(&Linear::<2>::default(), Settings::default(), &rows[..count]));
    longer.undo().unwrap();
    assert_eq!(
        (longer.posterior(), longer.ask().unwrap()),
        (shorter.posterior(), shorter.ask().unwrap())
    );
}
