//! Every observation family against a fine quadrature: its direct sum, and the bound with its gradient.

use std::f64::consts::PI;

use super::criterion::direct::{Direct, Sample};
use super::criterion::minibatch::GROUPS;
use super::{Bound, Pool, Size};
use crate::backends::{Backend, Columns};
use crate::math::mean_and_error;
use crate::model::{Compiled, Model, Source, compile};
use crate::pasoa_model;
use crate::posterior::Weighted;
use crate::rng::Seed;

/// The prior is uniform on these values, so that only y needs integrating.
const ATOMS: [f64; 3] = [0.6, 1.0, 1.7];

/// Where an observation lives, for the quadrature.
#[derive(Clone, Copy)]
enum Support {
    Counts(usize),
    /// A coarse grid that is enough for a normal with an sd near 1, as one of a pair.
    Grid,
    /// y = link(t) for t in this range, with atoms at its ends if it is censored.
    Line {
        link: fn(f64) -> f64,
        ends: fn(f64) -> [f64; 2],
        censored: bool,
    },
}

impl Support {
    /// Values, and the weight of each one's density.
    fn nodes(self, design: f64) -> Vec<(f64, f64)> {
        const STEPS: usize = 3000;
        let (link, ends, censored) = match self {
            Self::Counts(most) => return (0..=most).map(|count| (count as f64, 1.0)).collect(),
            Self::Grid => return (-30..=30).map(|step| (0.4 * f64::from(step), 0.4)).collect(),
            Self::Line { link, ends, censored } => (link, ends, censored),
        };
        let [low, high] = ends(design);
        let at = |step: f64| link(low + (high - low) * step / STEPS as f64);
        let inside = (0..STEPS)
            .map(|step| step as f64)
            .map(|step| (at(step + 0.5), (at(step + 0.501) - at(step + 0.499)) * 500.0));
        inside
            .chain([low, high].map(|end| (link(end), 1.0)).into_iter().filter(|_| censored))
            .collect()
    }
}

/// The exact EIG. With several observations, the grid is their product.
fn quadrature(model: &Compiled, supports: &[Support], design: f64) -> f64 {
    let grid = supports.iter().fold(vec![(Vec::new(), 1.0)], |grid, support| {
        let nodes = support.nodes(design);
        grid.iter()
            .flat_map(|(ys, weight)| {
                nodes.iter().map(move |&(y, own)| ([&ys[..], &[y]].concat(), weight * own))
            })
            .collect::<Vec<_>>()
    });
    let terms = grid.into_iter().map(|(ys, weight)| {
        // Counts with the wrong total are no outcome.
        let Ok(row) = model.row(vec![design], ys) else { return 0.0 };
        let densities = ATOMS.map(|theta| model.ln_likelihood(&[theta], &row).unwrap().exp());
        let marginal = densities.iter().sum::<f64>() / 3.0;
        densities
            .iter()
            .filter(|&&density| density > 1e-300)
            .map(|density| weight * density * (density / marginal).ln() / 3.0)
            .sum::<f64>()
    });
    terms.sum()
}

fn check(model: &impl Model, supports: &[Support], design: f64) {
    let model = compile(model).unwrap();
    let exact = quadrature(&model, supports, design);
    let atoms = Weighted::equal(Columns::from_fn(ATOMS.len(), 1, |atom, _| ATOMS[atom]));
    let is_plain = matches!(&model.source, Source::Traced(sites) if sites.is_plain());
    for backend in Backend::available().filter(|_| supports.len() == 1 && is_plain) {
        // So many copies that the sample may have the most nodes.
        let sample = Sample::new(&model, &atoms.thinned(768), true);
        let sum = Direct::new(&model, 1, backend).unwrap().sum(&sample, &[design]).unwrap();
        approx::assert_relative_eq!(sum.score.value(), exact, max_relative = 0.015);
    }
    let slope = (quadrature(&model, supports, design + 1e-4)
        - quadrature(&model, supports, design - 1e-4))
        / 2e-4;
    let mut rng = Seed(1).rng();
    let pool = Pool::new(
        Columns::from_fn(300_000, 1, |_, _| ATOMS[rng.below(3)]),
        Size { rows: 256, contrastive: 2048 },
    );
    let bound = Bound::new(&model, 1, Backend::Simd);
    let estimate = |index: usize| {
        let mut gradient = [0.0];
        let minibatch = pool.minibatch(&bound, Seed(2).at(index));
        (bound.estimate(&minibatch, &[design], Some(&mut gradient)).score.value(), gradient[0])
    };
    let (values, gradients): (Vec<f64>, Vec<f64>) = (0..300).map(estimate).unzip();
    // The allowance is for the bound's own bias at this L, and for the pool's shares of the atoms.
    for (what, found, wanted) in [("value", &values, exact), ("gradient", &gradients, slope)] {
        let (mean, error) = mean_and_error(found);
        assert!(
            (mean - wanted).abs() < 4.0 * error + 0.004 * wanted.abs() + 5e-4,
            "{what}: {mean} ± {error} for {wanted}"
        );
        assert!(
            4.0 * error < 0.15 * wanted.abs(),
            "the {what} {wanted} is lost in the noise {error}"
        );
    }
    match &model.source {
        Source::Traced(sites) if !sites.has_pair_terms() => {
            check_devices_on_average(&model, design)
        }
        _ => check_devices(&model, design, Size { rows: 64, contrastive: 96 }, false),
    }
}

/// Without pair terms the host takes its gradient over a few draws, and a device over all of them.
fn check_devices_on_average(model: &Compiled, design: f64) {
    let mut rng = Seed(3).rng();
    let atoms = Columns::from_fn(10_000, 1, |_, _| ATOMS[rng.below(3)]);
    let pool = Pool::new(atoms, Size { rows: 64, contrastive: 96 });
    let on_host = Bound::new(model, 1, Backend::Simd);
    for backend in Backend::available().skip(1) {
        let on_device = Bound::new(model, 1, backend);
        let gap = |index: usize| {
            let minibatch = pool.minibatch(&on_host, Seed(4).at(index));
            let [host, device] = [&on_host, &on_device].map(|bound| {
                let mut gradient = [0.0];
                [
                    bound.estimate(&minibatch, &[design], Some(&mut gradient)).score.value(),
                    gradient[0],
                ]
            });
            approx::assert_relative_eq!(host[0], device[0], max_relative = 1e-4, epsilon = 1e-6);
            host[1] - device[1]
        };
        let (mean, error) = mean_and_error(&Vec::from_iter((0..40).map(gap)));
        assert!(mean.abs() < 4.0 * error + 1e-6 && error < 0.01, "{mean} ± {error}");
    }
}

/// A device works in `f64` throughout, so the tolerance is that of the vector pair kernels.
fn check_devices(model: &Compiled, design: f64, size: Size, has_targets: bool) {
    let mut rng = Seed(3).rng();
    let mut atoms = |count: usize| Columns::from_fn(count, 1, |_, _| ATOMS[rng.below(3)]);
    let on_host = Bound::new(model, 1, Backend::Simd);
    let mut minibatch = Pool::new(atoms(10_000), size).minibatch(&on_host, Seed(4));
    if has_targets {
        minibatch.draws = atoms((1 + GROUPS) * size.contrastive);
    }
    let estimate = |bound: &Bound| {
        let mut gradient = [0.0];
        [bound.estimate(&minibatch, &[design], Some(&mut gradient)).score.value(), gradient[0]]
    };
    for backend in Backend::available().skip(1) {
        let found = estimate(&Bound::new(model, 1, backend));
        approx::assert_relative_eq!(
            found[..],
            estimate(&on_host)[..],
            max_relative = 1e-4,
            epsilon = 1e-6
        );
    }
}

#[pasoa_model]
fn ramp() {
    prior! { theta: f64 ~ Uniform(0.5, 2.0); }
    design! { x: f64 in 0.0..=2.0; }
    likelihood! { y: f64 ~ Normal(theta * x, 0.2 + 0.1 * theta * x); }
}

#[test]
fn a_device_sums_over_several_tiles_and_over_groups_of_targets() {
    check_devices(&compile(&Ramp {}).unwrap(), 0.8, Size { rows: 256, contrastive: 2400 }, true);
}

macro_rules! families {
    ($($test:ident at $design:literal on $supports:expr => |$theta:ident, $x:ident| { $($lines:tt)* })*) => {$(
        mod $test {
            use super::*;

            #[pasoa_model]
            fn subject() {
                prior! { $theta: f64 ~ Uniform(0.0, 2.0); }
                design! { $x: f64 in 0.0..=5.0; }
                likelihood! { $($lines)* }
            }

            #[test]
            fn sums_and_gradients_match() {
                check(&Subject::default(), &$supports, $design);
            }
        }
    )*};
}

const fn line(link: fn(f64) -> f64, ends: fn(f64) -> [f64; 2], censored: bool) -> Support {
    Support::Line { link, ends, censored }
}

fn sigmoid(t: f64) -> f64 {
    1.0 / (1.0 + (-t).exp())
}

const REAL: Support = line(f64::sinh, |_| [-9.0, 9.0], false);
const POSITIVE: Support = line(f64::exp, |_| [-25.0, 7.0], false);
const BINARY: Support = Support::Counts(1);

families! {
    normal at 1.0 on [REAL] => |a, x| { y: f64 ~ Normal(a * x * x, 0.5 + 0.2 * a * x); }
    log_normal at 1.0 on [POSITIVE] => |a, x| { y: f64 ~ LogNormal(a * x, 0.5); }
    logit_normal at 1.0 on [line(sigmoid, |_| [-9.0, 9.0], false)] => |a, x| { y: f64 ~ LogitNormal(a * x, 0.7); }
    student at 1.0 on [REAL] => |a, x| { y: f64 ~ StudentT(2.0 + a * x, a * x, 0.5); }
    gamma at 1.0 on [POSITIVE] => |a, x| { y: f64 ~ Gamma(1.0 + 4.0 * a * x, 2.0 / a); }
    exponential at 1.0 on [POSITIVE] => |a, x| { y: f64 ~ Exponential(pow(a, 2.0 * x)); }
    weibull at 1.0 on [POSITIVE] => |a, x| { y: f64 ~ Weibull(1.0 + a * x, pow(a, x)); }
    inverse_gaussian at 1.0 on [POSITIVE] => |a, x| { y: f64 ~ InverseGaussian(pow(a, 2.0 * x), 2.0 + 3.0 * a * x); }
    beta at 1.0 on [line(sigmoid, |_| [-15.0, 15.0], false)] => |a, x| { y: f64 ~ Beta(1.0 + 4.0 * x * a * a, 1.0 + 2.0 * x / a); }
    von_mises at 1.0 on [line(|t| t, |_| [-PI, PI], false)] => |a, x| { y: f64 ~ VonMises(2.0 * a * x, 1.0 + a * x); }
    ordered_logistic at 1.0 on [Support::Counts(3)] => |a, x| { y: i64 ~ OrderedLogistic(3.0 * x * (a - 1.0), [-1.0, 0.0, a]); }
    multinomial at 1.0 on [Support::Counts(6); 3] => |a, x| { y: [i64; 3] ~ Multinomial(6, softmax([0.0, a * x, 2.0 * x * (1.0 - a)])); }
    multivariate_normal at 1.0 on [Support::Grid; 2] => |a, x| { y: [f64; 2] ~ MultivariateNormal([a * x, -a], [[1.0, 0.4 * x], [0.4 * x, 1.0]]); }
    unknown_covariance at 1.0 on [Support::Grid; 2] => |a, x| { y: [f64; 2] ~ MultivariateNormal([2.0 * a * x, 0.0], [[a + x, 0.4 * a * x], [0.4 * a * x, 1.0]]); }
    censored_weibull at 1.0 on [line(|t| t, |_| [0.3, 1.5], true)] => |a, x| { y: f64 ~ Weibull(1.0 + a, pow(a, x)).censored(0.3, 1.5); }
    censored_inverse_gaussian at 1.0 on [line(|t| t, |_| [0.3, 1.5], true)] => |a, x| { y: f64 ~ InverseGaussian(pow(a, x), 3.0 * x).censored(0.3, 1.5); }
    ex_gaussian at 1.0 on [REAL] => |a, x| { y: f64 ~ ExGaussian(a * x, 0.5, 0.3 + 0.3 * a * x); }
    beta_binomial at 1.0 on [Support::Counts(12)] => |a, x| { y: i64 ~ BetaBinomial(12, 4.0 * pow(a, 2.0 * x), 3.0); }
    censored_beta at 1.0 on [line(|t| t, |_| [0.3, 0.7], true)] => |a, x| { y: f64 ~ Beta(4.0 * pow(a, 2.0 * x), 3.0).censored(0.3, 0.7); }
    truncated at 1.0 on [line(|t| t, |_| [0.0, 2.0], false)] => |a, x| { y: f64 ~ TruncatedNormal(a * x * x, 0.8, 0.0, 2.0); }
    shifted at 1.0 on [REAL] => |a, x| { y: f64 ~ LogNormal(0.0, 0.5).shifted(a * x); }
    branches at 1.0 on [REAL] => |a, x| {
        let wild: bool ~ Bernoulli(0.2);
        y: f64 ~ if wild { StudentT(3.0, 0.0, 2.0) } else { Normal(a * x * x, 0.5) };
    }
    chained at 1.0 on [BINARY, REAL] => |a, x| {
        hit: bool ~ Bernoulli(sigmoid(2.0 * x * (a - 1.0)));
        y: f64 ~ Normal(if hit { a * x } else { -a }, 1.0);
    }
    bernoulli at 1.0 on [BINARY] => |a, x| { y: bool ~ Bernoulli(sigmoid(3.0 * x * (a - 1.0))); }
    small_binomial at 1.0 on [Support::Counts(3)] => |a, x| { y: i64 ~ Binomial(3, sigmoid(2.0 * x * (a - 1.0))); }
    binomial at 0.5 on [Support::Counts(30)] => |a, x| { y: i64 ~ Binomial(30, sigmoid(x * a)); }
    binomial_of_unknown_size at 0.3 on [Support::Counts(20)] => |a, x| { y: i64 ~ Binomial(floor(10.0 * a + 0.5), x); }
    poisson at 1.0 on [Support::Counts(80)] => |a, x| { y: i64 ~ Poisson(4.0 * a * x); }
    negative_binomial at 1.0 on [Support::Counts(300)] => |a, x| { y: i64 ~ NegativeBinomial(4.0 * a * x, 5.0 * a * x); }
    categorical at 1.0 on [Support::Counts(2)] => |a, x| {
        let p = exp(-a * x);
        y: i64 ~ Categorical([p * p, 2.0 * p * (1.0 - p), (1.0 - p) * (1.0 - p)]);
    }
    censored_normal at 1.0 on [line(|t| t, |_| [0.5, 1.2], true)] => |a, x| { y: f64 ~ Normal(a * x * x, 0.3).censored(0.5, 1.2); }
    mostly_censored_like_ces at 4.0 on [line(sigmoid, |_| [-2.0, 2.0], true)] => |a, x| {
        y: f64 ~ LogitNormal(a * x * x * (a - 0.3), 0.4 * a * (1.0 + x)).censored(sigmoid(-2.0), sigmoid(2.0));
    }
    censored_student at 1.0 on [line(|t| t, |_| [0.0, 2.0], true)] => |a, x| { y: f64 ~ StudentT(3.0, a * x, 0.5).censored(0.0, 2.0); }
    censored_gamma at 0.5 on [line(|t| t, |_| [1.0, 6.0], true)] => |a, x| { y: f64 ~ Gamma(1.0 + 4.0 * a * x, 1.0).censored(1.0, 6.0); }
    censored_by_the_design at 0.5 on [line(|t| t, |x| [0.0, x], true)] => |a, x| { y: f64 ~ Exponential(a * a).censored(0.0, x); }
    more_choices_than_are_enumerated at 0.7 on [BINARY, BINARY, BINARY, BINARY, line(|t| t, |_| [0.5, 1.2], true)] => |a, x| {
        y: [bool; 4] ~ Bernoulli(sigmoid(x * (a - 1.0)));
        z: f64 ~ Normal(a * x, 0.4).censored(0.5, 1.2);
    }
}

/// Its density is flat, so a derivative along each draw's path would be 0.
#[pasoa_model]
fn window() {
    prior! { theta: f64 ~ Uniform(0.0, 1.0); }
    design! { x: f64 in 0.0..=1.0; }
    likelihood! { y: f64 ~ Uniform(theta * x, theta * x + 1.0); }
}

#[test]
fn the_gradient_counts_the_values_that_cross_a_moving_bound() {
    let model = compile(&Window {}).unwrap();
    let mut rng = Seed(1).rng();
    let size = Size { rows: 256, contrastive: 2048 };
    let pool = Pool::new(Columns::from_fn(300_000, 1, |_, _| rng.uniform()), size);
    let bound = Bound::new(&model, 1, Backend::Simd);
    let estimate = |index: usize| {
        let mut gradient = [0.0];
        let minibatch = pool.minibatch(&bound, Seed(2).at(index));
        (bound.estimate(&minibatch, &[0.6], Some(&mut gradient)).score.value(), gradient[0])
    };
    let (values, gradients): (Vec<f64>, Vec<f64>) = (0..200).map(estimate).unzip();
    // The information is the entropy of a trapezoid, which is x / 2.
    for (found, wanted) in [(values, 0.3), (gradients, 0.5)] {
        let (mean, error) = mean_and_error(&found);
        assert!(
            (mean - wanted).abs() < 4.0 * error && error < 0.02,
            "{mean} ± {error} for {wanted}"
        );
    }
}

/// A right answer lowers the next threshold.
#[pasoa_model]
fn staircase() {
    prior! { theta: f64 ~ Uniform(0.0, 2.0); }
    state! { let mut bonus = 0.0; }
    design! { x: f64 in -2.0..=2.0; }
    likelihood! { right: bool ~ Bernoulli(sigmoid(3.0 * (theta + bonus - x))); }
    update! { bonus += theta * x * right; }
}

/// Of three rows, by a sum over their eight outcomes.
fn staircase_information(designs: [f64; 3]) -> f64 {
    let chance = |theta: f64, outcome: usize| {
        let mut bonus = 0.0;
        let each = designs.iter().enumerate().map(|(row, x)| {
            let right = (outcome >> row & 1) as f64;
            let p = 1.0 / (1.0 + (-3.0 * (theta + bonus - x)).exp());
            bonus += theta * x * right;
            right * p + (1.0 - right) * (1.0 - p)
        });
        each.product::<f64>()
    };
    let term = |outcome: usize| {
        let chances = ATOMS.map(|theta| chance(theta, outcome));
        let marginal = chances.iter().sum::<f64>() / 3.0;
        chances.iter().map(|p| p * (p / marginal).ln() / 3.0).sum::<f64>()
    };
    (0..8).map(term).sum()
}

#[test]
fn a_plans_gradient_passes_through_its_discrete_outcomes() {
    let model = compile(&Staircase {}).unwrap();
    let designs = [0.5, 1.6, 1.0];
    let mut rng = Seed(1).rng();
    let theta = Columns::from_fn(100_000, 1, |_, _| ATOMS[rng.below(3)]);
    let pool =
        Pool::new(model.carry(&model.first_state(), theta), Size { rows: 256, contrastive: 1024 });
    let estimate = |bound: &Bound, index: usize| {
        let mut gradient = [0.0; 3];
        let minibatch = pool.minibatch(bound, Seed(2).at(index));
        let value = bound.estimate(&minibatch, &designs, Some(&mut gradient)).score.value();
        [gradient[0], gradient[1], gradient[2], value]
    };
    let bound = Bound::new(&model, 3, Backend::Simd);
    let estimates: Vec<_> = (0..300).map(|index| estimate(&bound, index)).collect();
    let slope = |place: usize| {
        let at = |step: f64| {
            staircase_information(std::array::from_fn(|i| {
                designs[i] + step * f64::from(i == place)
            }))
        };
        (at(1e-5) - at(-1e-5)) / 2e-5
    };
    for (place, wanted) in
        [slope(0), slope(1), slope(2), staircase_information(designs)].into_iter().enumerate()
    {
        let (mean, error) =
            mean_and_error(&estimates.iter().map(|each| each[place]).collect::<Vec<_>>());
        assert!(
            (mean - wanted).abs() < 4.0 * error && error < 0.005,
            "{place}: {mean} ± {error} for {wanted}"
        );
    }
    // A device differentiates every pair, where the vector back end picks a few at random.
    for backend in Backend::available().skip(1) {
        let bound = Bound::new(&model, 3, backend);
        let own: Vec<_> = (0..16).map(|index| estimate(&bound, index)).collect();
        for place in 0..4 {
            let gaps = own.iter().zip(&estimates).map(|(own, other)| own[place] - other[place]);
            let (gap, error) = mean_and_error(&gaps.collect::<Vec<_>>());
            assert!(gap.abs() < 4.0 * error + 1e-9 && error < 0.005, "{place}: {gap} ± {error}");
        }
    }
}
