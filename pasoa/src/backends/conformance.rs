//! One suite for every back end: each is held to the `f64` reference and to finite differences.

use fearless_simd::Level;
use proptest::prelude::*;

use super::backend::Backend;
use super::columns::Columns;
use super::function::Function;
use super::pairs::{Kernel, OWN, Pairs, Scratch, Slopes, Term, WEIGHT};
use super::simd::machine;
use super::simd::program::Program;
use super::tensor::{Device, Grid, Rows, Way};
use crate::graph::{Expr, Graph, Inputs, Op};
use crate::math::{Law, special};
use crate::rng::Rng;

const SMOOTH: [Op; 30] = {
    use Op::*;
    [
        Add,
        Sub,
        Mul,
        Div,
        Min,
        Max,
        Times,
        Select,
        Neg,
        Abs,
        Sqrt,
        Exp,
        ExpM1,
        Ln,
        Ln1p,
        Sin,
        Cos,
        Atan,
        Tanh,
        Sigmoid,
        Softplus,
        NormalCdf,
        LnNormalCdf,
        NormalQuantile,
        LnGamma,
        LnCdf(Law::Gamma),
        LnTail(Law::Gamma),
        LnCdf(Law::Student),
        Quantile(Law::Gamma),
        Quantile(Law::Student),
    ]
};
const UNDIFFERENTIATED: [Op; 10] = [
    Op::Digamma,
    Op::MulAdd,
    Op::Gap,
    Op::GapAdd,
    Op::Less,
    Op::LessEqual,
    Op::Equal,
    Op::Floor,
    Op::Stop,
    Op::Chain,
];

fn function(
    lanes: usize,
    shared: usize,
    body: impl for<'g> Fn(&[Expr<'g>], &[Expr<'g>]) -> Expr<'g>,
) -> Function {
    let graph = Graph::default();
    Function::new(&graph, lanes, shared, &[body(&graph.lanes(0..lanes), &graph.shared(0..shared))])
}

fn single(op: Op) -> Function {
    function(3, 0, |x, _| x[0].graph.apply(op, &x[..op.arity()]))
}

fn close(found: f64, wanted: f64, tolerance: f64) -> bool {
    found == wanted
        || (found.is_nan() && wanted.is_nan())
        || (found - wanted).abs() <= tolerance * (wanted.abs() + 1e-2)
}

/// Every instruction set that this machine has, from the baseline up.
fn levels() -> Vec<Level> {
    #[cfg(target_arch = "x86_64")]
    let between =
        [Level::new().as_sse4_2().map(Level::Sse4_2), Level::new().as_avx2().map(Level::Avx2)];
    #[cfg(not(target_arch = "x86_64"))]
    let between: [Option<Level>; 0] = [];
    [Level::baseline(), Level::new()].into_iter().chain(between.into_iter().flatten()).collect()
}

fn check_values(function: &Function, lanes: &Columns, shared: &[f64], label: &str) {
    let mut results = Vec::new();
    for backend in Backend::available() {
        let mut out = Columns::default();
        function.eval_on(backend, lanes, shared, &mut out);
        results.push((format!("{backend:?}"), out));
    }
    for level in levels() {
        let mut out = Columns::new(lanes.len(), 1);
        machine::run_at(
            level,
            &Program::new(function),
            &[(lanes, lanes.width())],
            shared,
            &mut out,
        );
        results.push((format!("{level:?}"), out));
    }
    for lane in 0..lanes.len() {
        let wanted: f64 =
            function.rows(shared).map(|row| function.at(&lanes.lane(lane), row)[0]).sum();
        for (backend, out) in &results {
            assert!(
                close(out[0][lane], wanted, 1e-11),
                "{label} on {backend} at {:?}: {} for {wanted}",
                lanes.lane(lane),
                out[0][lane]
            );
        }
    }
}

/// Each lane's gradient of twice the output, by the call that the engine makes on this back end.
fn doubled_gradient(
    function: &Function,
    backend: Backend,
    inputs: Inputs,
    (lanes, shared): (&Columns, &[f64]),
) -> Columns {
    let mut out = Columns::new(lanes.len(), function.adjoint(inputs).outputs.len());
    let Some(device) = Device::of(backend) else {
        let cotangents = Columns::from_fn(lanes.len(), 1, |_, _| 2.0);
        function.pullback(inputs, (lanes, shared), &cotangents, &mut out);
        return out;
    };
    let lanes = device.upload_columns(lanes, function.lanes, Way::Across);
    let slopes = function.pull(&device, inputs, (&lanes, &Rows::one(shared)), &[Grid::Number(2.0)]);
    device.download_columns(&slopes, &mut out);
    out
}

fn check_gradients(function: &Function, lanes: &Columns, shared: &[f64], label: &str) {
    for (backend, inputs) in Backend::available()
        .flat_map(|backend| [(backend, Inputs::Lanes), (backend, Inputs::Shared)])
    {
        let out = doubled_gradient(function, backend, inputs, (lanes, shared));
        for (lane, place) in
            (0..lanes.len()).flat_map(|lane| (0..out.width()).map(move |place| (lane, place)))
        {
            let at = |shift: f64| {
                let mut all = [lanes.lane(lane), shared.to_vec()];
                all[inputs as usize][place] += shift;
                function.at(&all[0], &all[1])[0]
            };
            let found = out[place][lane] / 2.0;
            let reference = function.gradient_at(inputs, &lanes.lane(lane), shared)[place];
            assert!(
                close(found, reference, 1e-8),
                "{label} on {backend:?}: {found} for {reference}"
            );
            assert!(
                close(found, (at(1e-6) - at(-1e-6)) / 2e-6, 1e-5),
                "{label} on {backend:?}: {found} is not the slope"
            );
        }
    }
}

#[test]
fn every_operation_matches_the_reference_over_many_decades() {
    let mut rng = Rng::new(1);
    let lanes =
        Columns::from_fn(700, 3, |_, _| rng.normal() * 10f64.powf(6.0 * rng.uniform() - 4.0));
    for op in SMOOTH.into_iter().chain(UNDIFFERENTIATED) {
        check_values(&single(op), &lanes, &[], &format!("{op:?}"));
    }
}

#[test]
fn every_operation_matches_the_reference_at_the_edges() {
    let edges = [0.0, 1.0, -1.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1e-300, -800.0, 800.0];
    let lanes = Columns::from_fn(81, 3, |lane, column| {
        edges[if column == 0 { lane % 9 } else { lane / 9 }]
    });
    for op in SMOOTH.into_iter().chain(UNDIFFERENTIATED) {
        check_values(&single(op), &lanes, &[], &format!("{op:?}"));
    }
}

#[test]
fn every_derivative_matches_finite_differences() {
    let mut rng = Rng::new(2);
    let lanes = Columns::from_fn(40, 3, |_, column| {
        (0.05 + 0.9 * rng.uniform()) * [1.0, 4.0, 1.0][column] + [0.0, 0.5, 0.0][column]
    });
    for op in SMOOTH {
        check_gradients(&single(op), &lanes, &[], &format!("{op:?}"));
    }
}

#[test]
fn rows_beyond_one_tile_are_all_summed() {
    let mut rng = Rng::new(3);
    let wave = function(1, 2, |x, row| (x[0] * row[0]).map(Op::Sin) + row[1]);
    let lanes = Columns::from_fn(3000, 1, |_, _| rng.normal());
    let rows: Vec<f64> = (0..2 * (2 * wave.tile(lanes.len()) + 1)).map(|_| rng.uniform()).collect();
    check_values(&wave, &lanes, &rows, "tiles");
}

#[test]
fn an_untaken_branch_poisons_neither_value_nor_gradient() {
    let branching = function(1, 1, |x, d| {
        (x[0] * d[0]).gt(0.0).select((x[0] * d[0]).sqrt().ln() * d[0], (x[0] * d[0]).square())
    });
    let lanes = Columns::from_fn(9, 1, |lane, _| lane as f64 - 4.5);
    check_values(&branching, &lanes, &[0.7], "branch");
    check_gradients(&branching, &lanes, &[0.7], "branch");
    assert!(branching.gradient_at(Inputs::Shared, &[-2.0], &[0.7])[0].is_finite());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    /// Exercises staging, fusion and register reuse.
    #[test]
    fn random_programs_match_the_reference(steps in prop::collection::vec((0..7usize, any::<u16>(), any::<u16>()), 1..60), len in 1..600usize) {
        let random = function(2, 2, |lanes, shared| {
            let mut values = [lanes, shared].concat();
            for &(op, a, b) in &steps {
                let a = values[a as usize % values.len()];
                let b = values[b as usize % values.len()];
                values.push(match op {
                    0 => (a + b) * 0.5,
                    1 => a * b,
                    2 => (a - b) * 0.5,
                    3 => (a * b + a) * 0.5,
                    4 => a.map(Op::Tanh),
                    5 => ((a - b).square() + b) * 0.2,
                    _ => a.map(Op::Cos) * b,
                });
            }
            values[values.len() - 1] + values[values.len() / 2] + 3.0
        });
        let mut rng = Rng::new(len as u64);
        check_values(&random, &Columns::from_fn(len, 2, |_, _| 2.0 * rng.uniform() - 1.0), &[0.3, -0.8, 0.5, 0.1, -0.2, 0.9], "rows");
        check_gradients(&random, &Columns::from_fn(3, 2, |_, _| rng.uniform()), &[0.3, -0.8], "random");
    }

    /// The pair kernels' bound: each row's ln(1 + S) is within 10⁻⁴ of the `f64` value.
    #[test]
    fn pair_kernels_match_scalar_sums(choice in 0..5usize, rows in 1..9usize, draws in 1..70usize, seed in any::<u64>()) {
        use Term::*;
        let terms: &[Term] = [&[Gaussian][..], &[Gaussian, Gaussian], &[Student, Product], &[Product, LnGamma], &[Gaussian, Product]][choice];
        check_pairs(terms, rows, draws, &mut Rng::new(seed));
    }
}

fn check_pairs(terms: &[Term], count: usize, contrastive: usize, rng: &mut Rng) {
    let width: usize = terms.iter().map(|term| term.columns()).sum();
    let pair = function(width, 2 + 2 * terms.len(), |draw, row| {
        let mut rest = draw;
        let values = terms.iter().enumerate().map(|(i, term)| {
            term.value(row[2 + 2 * i], row[3 + 2 * i], rest.split_off(..term.columns()).unwrap())
        });
        draw[0].graph.sum(values) - row[OWN]
    });
    // Counts make some rows share an outcome, and a second term is sometimes switched off.
    let counts = terms[0] == Term::Product;
    let rows = Columns::from_fn(count, 2 + 2 * terms.len(), |_, column| match column {
        3 => 1.0,
        5 => rng.below(2) as f64,
        2 | 4 if counts => rng.below(2) as f64,
        _ => 0.1 + rng.uniform(),
    });
    let draws = Columns::from_fn(contrastive, width, |_, _| 0.3 + rng.uniform());
    let loss = |rows: &Columns, draws: &Columns, row: usize| {
        (0..contrastive)
            .map(|l| pair.at(&draws.lane(l), &rows.lane(row))[0].exp())
            .sum::<f64>()
            .ln_1p()
    };

    let mut sums = vec![0.0; count];
    let mut slopes =
        Slopes { rows: Columns::new(count, rows.width()), draws: Columns::new(contrastive, width) };
    let pairs = Pairs {
        rows: &rows,
        draws: &draws,
        row_range: 0..count,
        draw_range: 0..contrastive,
        sign: 1.0,
    };
    Kernel::new(terms, &vec![true; width]).run(
        &pairs,
        &mut Scratch::default(),
        &mut sums,
        Some(&mut slopes),
    );
    for (row, sum) in sums.iter().enumerate() {
        assert!((sum.ln_1p() - loss(&rows, &draws, row)).abs() < 1e-4);
    }
    let slope = |in_draws: bool, column: usize| {
        let at = |shift: f64| {
            let mut moved = [rows.clone(), draws.clone()];
            moved[usize::from(in_draws)][column][0] += shift;
            -(0..count).map(|row| rows[WEIGHT][row] * loss(&moved[0], &moved[1], row)).sum::<f64>()
        };
        (at(1e-5) - at(-1e-5)) / 2e-5
    };
    for column in 0..width {
        assert!(
            close(slopes.draws[column][0], slope(true, column), 1e-3),
            "{terms:?}, draw column {column}"
        );
    }
    for column in if counts { vec![OWN] } else { vec![OWN, 2] } {
        assert!(
            close(slopes.rows[column][0], slope(false, column), 1e-3),
            "{terms:?}, row column {column}"
        );
    }
}

#[test]
fn the_gaussian_kernel_resolves_a_thin_posterior_far_from_zero() {
    // One sd is a hundredth of the spacing of f32 numbers near 1000.
    let rows = Columns::from_fn(1, 4, |_, column| [0.0, 1.0, 1_000.123_456_7, 1.0][column]);
    let draws = Columns::from_fn(1, 3, |_, column| [1_000.123_457_7, 1e6, 0.0][column]);
    let mut sums = [0.0];
    let pairs = Pairs { rows: &rows, draws: &draws, row_range: 0..1, draw_range: 0..1, sign: 1.0 };
    Kernel::new(&[Term::Gaussian], &[true; 3]).run(
        &pairs,
        &mut Scratch::default(),
        &mut sums,
        None,
    );
    approx::assert_relative_eq!(sums[0], (-0.5f64).exp(), max_relative = 1e-4);
}

#[test]
fn tails_and_quantiles_match_an_independent_library() {
    use statrs::distribution::{
        Binomial, ContinuousCDF, DiscreteCDF, Gamma, NegativeBinomial, Poisson, StudentsT,
    };
    for score in [-4.0, -1.3, -0.01, 0.4, 2.2, 4.0] {
        let p = special::normal_cdf(score);
        for shape in [0.05, 0.7, 1.0, 3.5, 400.0] {
            let x = Law::Gamma.quantile(score, shape, 0.0);
            assert!(
                x < 1e-14 || close(Gamma::new(shape, 1.0).unwrap().cdf(x), p, 1e-7),
                "Gamma({shape}) at {score}"
            );
            let x = Law::Student.quantile(score, 1.0 + shape, 0.0);
            assert!(
                close(StudentsT::new(0.0, 1.0, 1.0 + shape).unwrap().cdf(x), p, 1e-7),
                "StudentT({shape}) at {score}"
            );
        }
        let brackets = |k: f64, cdf: &dyn Fn(u64) -> f64| {
            cdf(k as u64) >= p && (k == 0.0 || cdf(k as u64 - 1) < p)
        };
        for mean in [0.2, 7.0, 59.0, 3000.0] {
            assert!(brackets(Law::Poisson.quantile(score, mean, 0.0), &|k| Poisson::new(mean)
                .unwrap()
                .cdf(k)));
            assert!(brackets(Law::Binomial.quantile(score, 4000.0, mean / 4000.0), &|k| {
                Binomial::new(mean / 4000.0, 4000).unwrap().cdf(k)
            }));
            let wanted = NegativeBinomial::new(2.5, 2.5 / (2.5 + mean)).unwrap();
            assert!(brackets(Law::NegativeBinomial.quantile(score, mean, 2.5), &|k| wanted.cdf(k)));
        }
    }
}
