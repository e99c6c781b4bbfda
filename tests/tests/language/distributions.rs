//! For every distribution, the sampler and the density agree with an independent library.

use std::f64::consts::{PI, TAU};

use pasoa::{Model, Record, Rng, pasoa_model};
use pasoa_tests::twins::assert_twins;
use pasoa_tests::{assert_mean, settings, told};
use statrs::distribution::{self as known, ContinuousCDF, DiscreteCDF};

const DRAWS: usize = 20_000;

fn continuous(law: impl ContinuousCDF<f64, f64>) -> impl Fn(f64) -> f64 {
    move |x| law.cdf(x)
}

fn counts(law: impl DiscreteCDF<u64, f64>) -> impl Fn(f64) -> f64 {
    move |x| if x < 0.0 { 0.0 } else { law.cdf(x as u64) }
}

fn phi(x: f64) -> f64 {
    known::Normal::standard().cdf(x)
}

/// By the midpoint rule, from -π.
fn von_mises(mean: f64, concentration: f64) -> impl Fn(f64) -> f64 {
    let below = move |x: f64| {
        let step = (x + PI) / 4000.0;
        (0..4000)
            .map(|node| {
                step * (concentration * (-PI + step * (f64::from(node) + 0.5) - mean).cos()).exp()
            })
            .sum::<f64>()
    };
    move |x| below(x) / below(PI)
}

fn inverse_gaussian(mean: f64, shape: f64) -> impl Fn(f64) -> f64 {
    move |x| {
        let root = (shape / x).sqrt();
        phi(root * (x / mean - 1.0)) + (2.0 * shape / mean).exp() * phi(-root * (x / mean + 1.0))
    }
}

fn censored(cdf: impl Fn(f64) -> f64, low: f64, high: f64) -> impl Fn(f64) -> f64 {
    move |x| {
        if x < low {
            0.0
        } else if x < high {
            cdf(x)
        } else {
            1.0
        }
    }
}

fn truncated(cdf: impl Fn(f64) -> f64, low: f64, high: f64) -> impl Fn(f64) -> f64 {
    move |x| (cdf(x.clamp(low, high)) - cdf(low)) / (cdf(high) - cdf(low))
}

/// By the midpoint rule, over the exponential's probability.
fn ex_gaussian(mean: f64, sd: f64, tail: f64) -> impl Fn(f64) -> f64 {
    const NODES: u32 = 20_000;
    let delay = move |node: u32| -tail * ((f64::from(node) + 0.5) / f64::from(NODES)).ln();
    move |x| {
        (0..NODES).map(|node| phi((x - mean - delay(node)) / sd)).sum::<f64>() / f64::from(NODES)
    }
}

fn beta_binomial(trials: u64, a: f64, b: f64) -> impl Fn(f64) -> f64 {
    use statrs::function::{beta::ln_beta, factorial::ln_binomial};
    let chance = move |k: u64| {
        (ln_binomial(trials, k) + ln_beta(a + k as f64, b + (trials - k) as f64) - ln_beta(a, b))
            .exp()
    };
    move |x| (0..=trials).filter(|&k| k as f64 <= x).map(chance).sum()
}

/// The draws follow `cdf`, at several quantiles, within `slack` times four standard errors.
fn check_draws(mut draws: Vec<f64>, cdf: &dyn Fn(f64) -> f64, slack: f64) -> Vec<f64> {
    draws.sort_by(f64::total_cmp);
    let points =
        [0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99].map(|level| draws[(level * DRAWS as f64) as usize]);
    for x in points {
        let share = draws.partition_point(|&draw| draw <= x) as f64 / DRAWS as f64;
        let wanted = cdf(x);
        assert!(
            (share - wanted).abs()
                <= slack * 4.0 * (wanted * (1.0 - wanted) / DRAWS as f64).sqrt() + 1e-9,
            "at {x}: {share} for {wanted}"
        );
    }
    points.to_vec()
}

/// The density is the jump of `cdf` where it has one, and otherwise its slope.
fn check_density(points: &[f64], cdf: &dyn Fn(f64) -> f64, ln_density: &dyn Fn(f64) -> f64) {
    for &x in points {
        let step = 1e-5 * x.abs().min((1.0 - x).abs()).max(1e-6);
        let rise = cdf(x + step) - cdf(x - step);
        let narrower = cdf(x + 0.5 * step) - cdf(x - 0.5 * step);
        let wanted = if narrower > 0.9 * rise { rise } else { rise / (2.0 * step) };
        approx::assert_relative_eq!(ln_density(x).exp(), wanted, max_relative = 1e-3);
    }
}

macro_rules! priors {
    ($($test:ident: $cdf:expr => |$a:ident| { $($line:tt)* })*) => {$(
        mod $test {
            use super::*;

            pasoa_tests::with_source! { SOURCE =>
                #[pasoa_model]
                fn subject() {
                    prior! { $($line)* }
                    design! { x: f64 in 0.0..=1.0; }
                    likelihood! { y: f64 ~ Normal(x * $a, 1.0); }
                }
            }

            #[test]
            fn text_gives_the_same_numbers() {
                assert_twins(&Subject {}, SOURCE, &[]);
            }

            #[test]
            fn sampler_density_and_moves_agree() {
                let model = Subject {};
                let mut rng = Rng::new(1);
                let cdf = $cdf;
                let draws = (0..DRAWS).map(|_| model.sample_prior(&mut rng).unwrap().to_values()[0]);
                let points = check_draws(draws.collect(), &cdf, 1.0);
                check_density(&points, &cdf, &|x| model.log_prior(&Record::from_values(&[x])).unwrap());
                check_draws(moved(&model).iter().map(|draw| draw[0]).collect(), &cdf, 1.5);
            }
        }
    )*};
}

/// Draws after many moves under a row that teaches nothing. A wrong Jacobian would bend them.
fn moved<M: Model>(model: &M) -> Vec<Vec<f64>> {
    let row = (Record::from_values(&[0.0]), Record::from_values(&[0.0]));
    let experiment = told(
        model,
        settings(2, |settings| {
            settings.particles = DRAWS;
            settings.moves = 20;
        }),
        &[row],
    );
    experiment.samples(DRAWS).unwrap().iter().map(Record::to_values).collect()
}

priors! {
    normal: |x| phi((x - 1.0) / 2.0) => |a| { a: f64 ~ Normal(1.0, 2.0); }
    log_normal: |x: f64| phi((x.ln() + 1.0) / 0.7) => |a| { a: f64 ~ LogNormal(-1.0, 0.7); }
    half_normal: |x| 2.0 * phi(x / 2.0) - 1.0 => |a| { a: f64 ~ HalfNormal(2.0); }
    truncated_normal: |x| (phi((x - 1.0) / 2.0) - phi(-1.0)) / (phi(0.5) - phi(-1.0)) => |a| { a: f64 ~ TruncatedNormal(1.0, 2.0, -1.0, 2.0); }
    truncated_far_out: |x: f64| 1.0 - phi(-x) / phi(-9.0) => |a| { a: f64 ~ TruncatedNormal(0.0, 1.0, 9.0, f64::INFINITY); }
    truncated_beyond_rounding: |x: f64| -(-1e3 * (x - 2.0)).exp_m1() => |a| { a: f64 ~ TruncatedNormal(-998.0, 1.0, 2.0, f64::INFINITY); }
    uniform: |x| (x + 2.0) / 7.0 => |a| { a: f64 ~ Uniform(-2.0, 5.0); }
    log_uniform: |x: f64| (x.log10() + 2.0) / 5.0 => |a| { a: f64 ~ LogUniform(0.01, 1000.0); }
    beta: continuous(known::Beta::new(0.6, 2.5).unwrap()) => |a| { a: f64 ~ Beta(0.6, 2.5); }
    gamma: continuous(known::Gamma::new(2.5, 3.0).unwrap()) => |a| { a: f64 ~ Gamma(2.5, 3.0); }
    exponential: continuous(known::Exp::new(0.4).unwrap()) => |a| { a: f64 ~ Exponential(0.4); }
    student: continuous(known::StudentsT::new(1.0, 2.0, 3.0).unwrap()) => |a| { a: f64 ~ StudentT(3.0, 1.0, 2.0); }
    cauchy: continuous(known::Cauchy::new(1.0, 2.0).unwrap()) => |a| { a: f64 ~ Cauchy(1.0, 2.0); }
    half_cauchy: |x: f64| (x / 3.0).atan() * 2.0 / PI => |a| { a: f64 ~ HalfCauchy(3.0); }
    half_student: |x| 2.0 * known::StudentsT::new(0.0, 2.0, 3.0).unwrap().cdf(x) - 1.0 => |a| { a: f64 ~ HalfStudentT(3.0, 2.0); }
    inverse_gamma: continuous(known::InverseGamma::new(2.5, 3.0).unwrap()) => |a| { a: f64 ~ InverseGamma(2.5, 3.0); }
    weibull: continuous(known::Weibull::new(1.7, 3.0).unwrap()) => |a| { a: f64 ~ Weibull(1.7, 3.0); }
    von_mises_at_the_seam: von_mises(3.0, 2.0) => |a| { a: f64 ~ VonMises(3.0, 2.0); }
    broad_von_mises: von_mises(-1.0, 0.5) => |a| { a: f64 ~ VonMises(-1.0, 0.5); }
    circular: |x| x / TAU => |a| { #[circular] a: f64 ~ Uniform(0.0, 2.0 * PI); }
    bernoulli: counts(known::Bernoulli::new(0.3).unwrap()) => |a| { a: bool ~ Bernoulli(0.3); }
    categorical: counts(known::Categorical::new(&[0.2, 0.5, 0.3]).unwrap()) => |a| { a: i64 ~ Categorical([0.2, 0.5, 0.3]); }
    discrete_uniform: |x: f64| (x.floor() + 4.0) / 9.0 => |a| { a: i64 ~ DiscreteUniform(-3, 5); }
}

macro_rules! observations {
    ($($test:ident: $cdf:expr => |$one:ident| { $($line:tt)* })*) => {$(
        mod $test {
            use super::*;

            pasoa_tests::with_source! { SOURCE =>
                #[pasoa_model]
                fn subject() {
                    prior! { a: f64 ~ Uniform(0.5, 1.0); }
                    design! { x: f64 in 0.5..=1.0; }
                    likelihood! {
                        let $one = a * x;
                        $($line)*
                    }
                }
            }

            #[test]
            fn text_gives_the_same_numbers() {
                assert_twins(&Subject {}, SOURCE, &[]);
            }

            #[test]
            fn sampler_and_density_agree() {
                let model = Subject {};
                let mut rng = Rng::new(1);
                let cdf = $cdf;
                let params = subject::Params { a: 1.0 };
                let design = subject::Design { x: 1.0 };
                let draws = (0..DRAWS).map(|_| model.simulate(&params, &design, &mut rng).unwrap().to_values()[0]);
                let points = check_draws(draws.collect(), &cdf, 1.0);
                check_density(&points, &cdf, &|y| model.log_likelihood(&params, &design, &Record::from_values(&[y])).unwrap());
            }
        }
    )*};
}

observations! {
    seen_normal: |y| phi((y - 1.0) / 2.0) => |one| { y: f64 ~ Normal(one, 2.0); }
    seen_log_normal: |y: f64| phi((y.ln() - 1.0) / 0.7) => |one| { y: f64 ~ LogNormal(one, 0.7); }
    seen_logit_normal: |y: f64| phi(((y / (1.0 - y)).ln() - 1.0) / 1.5) => |one| { y: f64 ~ LogitNormal(one, 1.5); }
    seen_student: continuous(known::StudentsT::new(1.0, 2.0, 3.0).unwrap()) => |one| { y: f64 ~ StudentT(3.0, one, 2.0); }
    seen_gamma: continuous(known::Gamma::new(2.5, 3.0).unwrap()) => |one| { y: f64 ~ Gamma(2.5 * one, 3.0); }
    seen_exponential: continuous(known::Exp::new(0.4).unwrap()) => |one| { y: f64 ~ Exponential(0.4 * one); }
    seen_weibull: continuous(known::Weibull::new(1.7, 3.0).unwrap()) => |one| { y: f64 ~ Weibull(1.7, 3.0 * one); }
    seen_inverse_gaussian: inverse_gaussian(2.0, 3.0) => |one| { y: f64 ~ InverseGaussian(2.0 * one, 3.0); }
    seen_beta: continuous(known::Beta::new(0.6, 2.5).unwrap()) => |one| { y: f64 ~ Beta(0.6, 2.5 * one); }
    seen_von_mises: von_mises(2.5, 1.5) => |one| { y: f64 ~ VonMises(2.5 * one, 1.5); }
    seen_narrow_von_mises: von_mises(0.5, 40.0) => |one| { y: f64 ~ VonMises(0.5, 40.0 * one); }
    seen_ordered_logistic: |y: f64| if y < 0.0 { 0.0 } else { 1.0 / (1.0 + (1.0 - [-0.5, 0.7, 2.0, f64::INFINITY][y as usize]).exp()) } => |one| { y: i64 ~ OrderedLogistic(one, [-0.5, 0.7, 2.0]); }
    seen_with_a_choice: |y| 0.8 * phi(y - 1.0) + 0.2 * phi(y / 5.0) => |one| { let wild: bool ~ Bernoulli(0.2); y: f64 ~ Normal([one, 0.0][wild], [1.0, 5.0][wild]); }
    censored_weibull: censored(continuous(known::Weibull::new(1.7, 3.0).unwrap()), 1.5, 4.0) => |one| { y: f64 ~ Weibull(1.7, 3.0 * one).censored(1.5, 4.0); }
    censored_inverse_gaussian: censored(inverse_gaussian(2.0, 3.0), 0.8, 3.0) => |one| { y: f64 ~ InverseGaussian(2.0 * one, 3.0).censored(0.8, 3.0); }
    seen_uniform: |y| (y + 2.0) / 5.0 => |one| { y: f64 ~ Uniform(-2.0, 3.0 * one); }
    seen_truncated_normal: truncated(|y| phi((y - 1.0) / 2.0), -1.0, 2.0) => |one| { y: f64 ~ TruncatedNormal(one, 2.0, -1.0, 2.0); }
    seen_ex_gaussian: ex_gaussian(1.0, 0.5, 2.0) => |one| { y: f64 ~ ExGaussian(one, 0.5, 2.0); }
    seen_short_ex_gaussian: ex_gaussian(0.0, 2.0, 0.01) => |one| { y: f64 ~ ExGaussian(0.0, 2.0 * one, 0.01); }
    seen_beta_binomial: beta_binomial(25, 0.6, 2.5) => |one| { y: i64 ~ BetaBinomial(25, 0.6, 2.5 * one); }
    shifted_log_normal: |y: f64| phi((y - 3.0).ln() / 0.7) => |one| { y: f64 ~ LogNormal(0.0, 0.7).shifted(2.0 * one).shifted(1.0); }
    shifted_beta: |y| known::Beta::new(2.0, 3.0).unwrap().cdf(y + 2.0) => |one| { y: f64 ~ Beta(2.0, 3.0).shifted(-2.0 * one); }
    truncated_gamma: truncated(continuous(known::Gamma::new(2.5, 3.0).unwrap()), 0.4, 1.2) => |one| { y: f64 ~ Gamma(2.5, 3.0).truncated(0.4 * one, 1.2); }
    truncated_beta: truncated(continuous(known::Beta::new(0.6, 2.5).unwrap()), 0.2, 0.7) => |one| { y: f64 ~ Beta(0.6, 2.5 * one).truncated(0.2, 0.7); }
    truncated_far_in_a_tail: |y: f64| -(-1000.0 * (y - 2.0)).exp_m1() => |one| { y: f64 ~ Normal(-998.0 * one, 1.0).truncated(2.0, f64::INFINITY); }
    truncated_to_a_sliver: |y| (y - 2.0) / 3.0 => |one| { y: f64 ~ StudentT(3.0, 0.0, 1e20 * one).truncated(2.0, 5.0); }
    truncated_and_then_shifted: truncated(|y| phi(y - 2.0), 2.0, 3.5) => |one| { y: f64 ~ Normal(0.0, 1.0).truncated(0.0, 1.5).shifted(2.0 * one); }
    shifted_truncated_and_censored: censored(truncated(|y: f64| 1.0 - (2.0 - y).exp(), 2.5, 6.0), 3.0, 4.0) => |one| { y: f64 ~ Exponential(1.0).shifted(2.0 * one).truncated(2.5, 6.0).censored(3.0, 4.0); }
    censored_ex_gaussian: censored(ex_gaussian(1.0, 0.5, 2.0), 1.2, 4.0) => |one| { y: f64 ~ ExGaussian(one, 0.5, 2.0).censored(1.2, 4.0); }
    censored_beta: censored(continuous(known::Beta::new(0.6, 2.5).unwrap()), 0.05, 0.4) => |one| { y: f64 ~ Beta(0.6, 2.5 * one).censored(0.05, 0.4); }
    mixed_families: |y: f64| 0.3 * ((y + 2.0) / 8.0).min(1.0) + 0.7 * phi((y - 1.0).max(0.0).ln() / 0.4) => |one| {
        let guesses: bool ~ Bernoulli(0.3);
        y: f64 ~ if guesses { Uniform(-2.0, 6.0) } else { LogNormal(0.0, 0.4).shifted(one) };
    }
    mixed_counts: |y| 0.4 * counts(known::Binomial::new(0.5, 2).unwrap())(y) + 0.6 * counts(known::Poisson::new(4.5).unwrap())(y) => |one| {
        let few: bool ~ Bernoulli(0.4);
        y: i64 ~ if few { Binomial(2, 0.5) } else { Poisson(4.5 * one) };
    }
    censored_branches: censored(|y| phi(y - 1.0), 0.5, 2.0) => |one| { y: f64 ~ (if one < 0.7 { Exponential(1.0) } else { Normal(one, 1.0) }).censored(0.5, 2.0); }
    seen_bernoulli: counts(known::Bernoulli::new(0.3).unwrap()) => |one| { y: bool ~ Bernoulli(0.3 * one); }
    seen_binomial: counts(known::Binomial::new(0.7, 400).unwrap()) => |one| { y: i64 ~ Binomial(400, 0.7 * one); }
    seen_poisson: counts(known::Poisson::new(4.5).unwrap()) => |one| { y: i64 ~ Poisson(4.5 * one); }
    seen_negative_binomial: counts(known::NegativeBinomial::new(2.0, 0.25).unwrap()) => |one| { y: i64 ~ NegativeBinomial(6.0 * one, 2.0); }
    seen_categorical: counts(known::Categorical::new(&[0.2, 0.5, 0.3]).unwrap()) => |one| { y: i64 ~ Categorical([0.2, 0.5 * one, 0.8 - 0.5 * one]); }
    censored_normal: censored(|y| phi(y - 1.0), 0.5, 2.0) => |one| { y: f64 ~ Normal(one, 1.0).censored(0.5, 2.0); }
    censored_log_normal: censored(|y| phi(y.ln() - 1.0), 0.0, 4.0) => |one| { y: f64 ~ LogNormal(one, 1.0).censored(0.0, 4.0); }
    censored_student: censored(continuous(known::StudentsT::new(1.0, 2.0, 3.0).unwrap()), -1.0, 2.0) => |one| { y: f64 ~ StudentT(3.0, one, 2.0).censored(-1.0, 2.0); }
    censored_gamma: censored(continuous(known::Gamma::new(2.5, 3.0).unwrap()), 0.4, 1.2) => |one| { y: f64 ~ Gamma(2.5 * one, 3.0).censored(0.4, 1.2); }
}

pasoa_tests::with_source! { JOINT =>
    #[pasoa_model]
    fn joint() {
        prior! {
            shares: [f64; 3] ~ Dirichlet([0.7, 2.0, 3.0]);
            pair: [f64; 2] ~ MultivariateNormal([1.0, -1.0], [[2.0, 0.9], [0.9, 1.0]]);
            top: f64 ~ Uniform(1.0, 3.0);
            below: f64 ~ Uniform(0.0, top);
        }
        design! { x: f64 in 0.0..=1.0; }
        likelihood! { y: f64 ~ Normal(x * (shares[0] + pair[0] + below), 1.0); }
    }
}

#[test]
fn joint_and_dependent_priors_agree_with_their_marginals_and_densities() {
    let model = Joint {};
    let mut rng = Rng::new(1);
    let direct: Vec<Vec<f64>> =
        (0..DRAWS).map(|_| model.sample_prior(&mut rng).unwrap().to_values()).collect();
    for (draws, slack) in [(direct, 1.0), (moved(&model), 1.5)] {
        let of = |figure: &dyn Fn(&[f64]) -> f64| {
            draws.iter().map(|draw| figure(draw)).collect::<Vec<_>>()
        };
        check_draws(of(&|draw| draw[0]), &continuous(known::Beta::new(0.7, 5.0).unwrap()), slack);
        check_draws(of(&|draw| draw[2]), &continuous(known::Beta::new(3.0, 2.7).unwrap()), slack);
        check_draws(of(&|draw| draw[3] - draw[4]), &|x| phi((x - 2.0) / 1.2f64.sqrt()), slack);
        check_draws(of(&|draw| draw[5]), &|x| (x - 1.0) / 2.0, slack);
        check_draws(of(&|draw| draw[6] / draw[5]), &|x| x, slack);
        assert_mean(&of(&|draw| (draw[3] - 1.0) * (draw[4] + 1.0)), 0.9, 0.06);
    }
    let ln_gamma = statrs::function::gamma::ln_gamma;
    let dirichlet =
        ln_gamma(5.7) - ln_gamma(0.7) - ln_gamma(2.0) - ln_gamma(3.0) - 0.3 * 0.2f64.ln()
            + 0.3f64.ln()
            + 2.0 * 0.5f64.ln();
    // The gap from the mean is (1, 1), and the covariance has determinant 1.19.
    let normal = -0.5 * (1.2 / 1.19 + 1.19f64.ln()) - TAU.ln();
    let params = joint::Params { shares: [0.2, 0.3, 0.5], pair: [2.0, 0.0], top: 2.5, below: 1.0 };
    approx::assert_relative_eq!(
        model.log_prior(&params).unwrap(),
        dirichlet + normal - 5f64.ln(),
        max_relative = 1e-12
    );
    assert_eq!(
        model.log_prior(&joint::Params { below: 2.6, ..params }).unwrap(),
        f64::NEG_INFINITY
    );
}

#[test]
fn joint_priors_give_the_same_numbers_from_text() {
    assert_twins(&Joint {}, JOINT, &[]);
}

pasoa_tests::with_source! { TOGETHER =>
    #[pasoa_model]
    fn together() {
        prior! { a: f64 ~ Uniform(0.5, 1.0); }
        design! { x: f64 in 0.5..=1.0; }
        likelihood! {
            counts: [i64; 3] ~ Multinomial(12, [0.2, 0.5 * a * x, 0.8 - 0.5 * a * x]);
            pair: [f64; 2] ~ MultivariateNormal([a, -x], [[2.0, 0.9 * a], [0.9 * a, 1.0]]);
        }
    }
}

#[test]
fn joint_observations_agree_with_their_marginals_and_densities() {
    assert_twins(&Together {}, TOGETHER, &[]);
    let model = Together {};
    let params = together::Params { a: 1.0 };
    let design = together::Design { x: 1.0 };
    let mut rng = Rng::new(1);
    let draws: Vec<_> =
        (0..DRAWS).map(|_| model.simulate(&params, &design, &mut rng).unwrap()).collect();
    let of = |figure: &dyn Fn(&together::Observation) -> f64| {
        draws.iter().map(figure).collect::<Vec<_>>()
    };
    for (place, chance) in [0.2, 0.5, 0.3].into_iter().enumerate() {
        check_draws(
            of(&|draw| draw.counts[place] as f64),
            &counts(known::Binomial::new(chance, 12).unwrap()),
            1.0,
        );
    }
    check_draws(of(&|draw| draw.pair[0] - draw.pair[1]), &|x| phi((x - 2.0) / 1.2f64.sqrt()), 1.0);
    assert_mean(&of(&|draw| (draw.pair[0] - 1.0) * (draw.pair[1] + 1.0)), 0.9, 0.06);

    let file = pasoa::ModelFile::parse(TOGETHER).unwrap();
    let ln_density =
        |values: [f64; 5]| file.log_likelihood(&vec![1.0], &vec![1.0], &values.to_vec());
    // 12! / (2! 6! 4!) ways, and a gap of (1, 1) from the mean.
    let multinomial = (13_860.0 * 0.2f64.powi(2) * 0.5f64.powi(6) * 0.3f64.powi(4)).ln();
    let normal = -0.5 * (1.2 / 1.19 + 1.19f64.ln()) - TAU.ln();
    approx::assert_relative_eq!(
        ln_density([2.0, 6.0, 4.0, 2.0, 0.0]).unwrap(),
        multinomial + normal,
        max_relative = 1e-12
    );
    // What is missing is summed out.
    let marginals = (924.0 * 0.5f64.powi(12)).ln() - 0.5 - 0.5 * TAU.ln();
    approx::assert_relative_eq!(
        ln_density([f64::NAN, 6.0, f64::NAN, f64::NAN, 0.0]).unwrap(),
        marginals,
        max_relative = 1e-12
    );
    let short = ln_density([2.0, 6.0, 3.0, 0.0, 0.0]).unwrap_err();
    assert!(short.to_string().contains("add up to the 12 trials, not 11"), "{short}");
}
