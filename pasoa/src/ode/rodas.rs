//! The Rosenbrock method Rodas5P (Steinebach, 2023), which is L-stable and of order 5. Its stages solve
//!
//! (I / (γ h) - J) kᵢ = f(t + αᵢ h, y + Σⱼ aᵢⱼ kⱼ) + Σⱼ cᵢⱼ kⱼ / h + γᵢ h ∂f/∂t, with J = ∂f/∂y.
//!
//! It needs no Newton iteration, so every lane does the same work.

use super::linear::Factors;
use super::method::{Attempt, Polynomial, combination};
use super::sensitivity::Jacobian;
use super::system::{Point, System};
use crate::graph::Expr;

const GAMMA: f64 = 0.21193756319429014;
/// For each stage after the first: αᵢ, γᵢ, the aᵢⱼ and the cᵢⱼ.
const ALPHAS: [f64; 7] =
    [0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0];
const GAMMAS: [f64; 7] = [
    -0.42387512638858027,
    -0.3384627126235924,
    1.8046452872882734,
    2.325825639765069,
    0.0,
    0.0,
    0.0,
];
/// The weights of the stages in the solution. The last three stages have the first few as their aᵢⱼ.
const B: [f64; 8] = [
    -7.502846399306121,
    2.561846144803919,
    -11.627539656261098,
    -0.18268767659942256,
    0.030198172008377946,
    1.0,
    1.0,
    1.0,
];
#[rustfmt::skip]
const A: [&[f64]; 7] = [
    &[3.0],
    &[2.849394379747939, 0.45842242204463923],
    &[-6.954028509809101, 2.489845061869568, -10.358996098473584],
    &[2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    &B, &B, &B,
];
#[rustfmt::skip]
const C: [&[f64]; 7] = [
    &[-14.155112264123755],
    &[-17.97296035885952, -2.859693295451294],
    &[147.12150275711716, -1.41221402718213, 71.68940251302358],
    &[165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    &[24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
      -0.6610691825249471],
    &[30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
      -19.097331116725623, -28.087943162872662],
    &[37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
      -40.06618937091002, -54.66780262877968, -9.48861652309627],
];
/// The weights of the stages in each bend of the polynomial.
#[rustfmt::skip]
const H: [[f64; 8]; 3] = [
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
];

/// The scalars of `from` are all lanes.
pub(super) fn attempt<'g>(system: &System, from: &Point<'g>, step: Expr<'g>) -> Attempt<'g> {
    let scalars = || 0..from.state.len();
    let jacobian = Jacobian::new(&system.derivative, from);
    let in_time = jacobian.in_time();
    let per_step = 1.0 / step;
    let factors = Factors::new(&jacobian, system.block, per_step * (1.0 / GAMMA));
    let forcing = |gamma: f64, i: usize| match gamma {
        0.0 => step.graph.constant(0.0),
        _ => in_time[i].times(gamma * step),
    };

    let slopes = from.evaluate(&system.derivative);
    let mut stages =
        vec![factors.solve(scalars().map(|i| slopes[i] + forcing(GAMMA, i)).collect())];
    for stage in 0..ALPHAS.len() {
        let state = scalars().map(|i| from.state[i] + combination(A[stage], &stages, i));
        let point = from.moved(from.time + ALPHAS[stage] * step, state.collect());
        let slopes = system.derivative_at_stage(&point);
        let right_side = |i: usize| {
            slopes[i] + per_step * combination(C[stage], &stages, i) + forcing(GAMMAS[stage], i)
        };
        stages.push(factors.solve(scalars().map(right_side).collect()));
    }
    let polynomial = |i: usize| Polynomial {
        start: from.state[i],
        change: combination(&B, &stages, i),
        bends: H.map(|weights| combination(&weights, &stages, i)),
    };
    let polynomials: Vec<_> = scalars().map(polynomial).collect();
    let midway = factors.solve(defects(system, from, step, &polynomials));
    Attempt {
        end: polynomials.iter().map(|own| own.start + own.change).collect(),
        errors: scalars().map(|i| stages[7][i].abs().max(midway[i].abs())).collect(),
        polynomials,
        gaps: None,
    }
}

/// How far the polynomials are from obeying the equations, halfway through the step.
///
/// A stiff scalar is drawn back to its slow course at the end of a step of any length, so the error
/// there says nothing of the polynomial. The defect over I / (γ h) - J is its distance from that course.
fn defects<'g>(
    system: &System,
    from: &Point<'g>,
    step: Expr<'g>,
    polynomials: &[Polynomial<Expr<'g>>],
) -> Vec<Expr<'g>> {
    let value = |&Polynomial { start, change, bends }: &Polynomial<Expr<'g>>| {
        start + 0.5 * change + 0.25 * bends[0] + 0.125 * bends[1] + 0.0625 * bends[2]
    };
    let slope = |own: &Polynomial<Expr<'g>>| {
        (own.change + 0.25 * (own.bends[1] + own.bends[2])) * (1.0 / step)
    };
    let midway = from.moved(from.time + 0.5 * step, polynomials.iter().map(value).collect());
    let wanted = system.derivative_at_stage(&midway);
    wanted.into_iter().zip(polynomials).map(|(wanted, own)| wanted - slope(own)).collect()
}
