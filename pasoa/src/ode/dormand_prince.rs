//! The explicit Runge-Kutta pair of orders 5 and 4 of Dormand and Prince (1980), with the continuous
//! extension of order 4 that Hairer, Nørsett and Wanner (1993, section II.6) give.

use super::method::{Attempt, Polynomial, combination};
use super::system::{Point, System};
use crate::graph::Expr;

/// The time of each stage after the first, as a share of the step.
const C: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The weights of the earlier stages in each. The last stage is at the solution.
const A: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The weights of the stages in the error estimate, and in the polynomial's highest term.
const E: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339_200.0,
    22.0 / 525.0,
    -0.025,
];
const D: [f64; 7] = [
    12_715_105_075.0 / 11_282_082_432.0,
    0.0,
    -87_487_479_700.0 / 32_700_410_799.0,
    10_690_763_975.0 / 1_880_347_072.0,
    -701_980_252_875.0 / 199_316_789_632.0,
    1_453_857_185.0 / 822_651_844.0,
    -69_997_945.0 / 29_380_423.0,
];

pub(super) fn attempt<'g>(system: &System, from: &Point<'g>, step: Expr<'g>) -> Attempt<'g> {
    let scalars = || 0..from.state.len();
    let mut states = vec![from.state.clone()];
    let mut slopes = vec![system.derivative_at_stage(from)];
    for (share, weights) in C.into_iter().zip(A) {
        let moved = |i: usize| from.state[i] + step * combination(weights, &slopes, i);
        let stage = from.moved(from.time + share * step, scalars().map(moved).collect());
        slopes.push(system.derivative_at_stage(&stage));
        states.push(stage.state);
    }
    let [.., before_end, end] = &states[..] else { unreachable!("there are seven stages") };
    let polynomial = |i: usize| {
        let change = end[i] - from.state[i];
        let first = step * slopes[0][i] - change;
        let third = step * combination(&D, &slopes, i);
        let second = change - step * slopes[6][i] - first - third;
        Polynomial { start: from.state[i], change, bends: [first, second, third] }
    };
    let state_gaps = scalars().map(|i| end[i] - before_end[i]).collect();
    let slope_gaps = scalars().map(|i| step * (slopes[6][i] - slopes[5][i])).collect();
    Attempt {
        end: end.clone(),
        errors: scalars().map(|i| step * combination(&E, &slopes, i)).collect(),
        polynomials: scalars().map(polynomial).collect(),
        gaps: Some([state_gaps, slope_gaps]),
    }
}
