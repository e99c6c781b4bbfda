//! Estimates how much a solution magnifies the errors of earlier steps.
//!
//! Holding each step's error down is not enough where neighbouring solutions fly apart, as they do
//! near a blow-up or in chaos. So a lane carries a perturbation e along, by de/dt = (∂f/∂y) e. It
//! starts as large as the state, and is scaled up again whenever it has shrunk, since new errors
//! are made all the time.

use super::sensitivity::Jacobian;
use super::system::{Point, System};
use crate::graph::Expr;

/// The midpoint rule follows the perturbation only while its second-order term is below this share.
/// In a longer step, a fast decay would look like growth.
const MOST_CORRECTION: f64 = 0.05;

/// The `perturbation` after a `step`, and its size beside the `peaks` of the state. Where the step
/// is too long to tell, it stays as it was, and its size is 0. The scalars of `from` are all lanes.
pub(super) fn carried<'g>(
    system: &System,
    (from, step): (&Point<'g>, Expr<'g>),
    perturbation: &[Expr<'g>],
    peaks: &[Expr<'g>],
) -> (Vec<Expr<'g>>, Expr<'g>) {
    let zero = step.graph.constant(0.0);
    let jacobian = Jacobian::new(&system.derivative, from);
    let change = |of: &[Expr<'g>], step: Expr<'g>| {
        Vec::from_iter(
            jacobian.total(of, vec![zero; of.len()]).into_iter().map(|slope| step * slope),
        )
    };
    let first = change(perturbation, step);
    let second = change(&first, 0.5 * step);
    let end = Vec::from_iter((0..peaks.len()).map(|i| perturbation[i] + first[i] + second[i]));
    let norm = |values: &[Expr<'g>]| {
        let share = |(value, &peak): (&Expr<'g>, &Expr<'g>)| {
            value.abs() * (1.0 / (peak + f64::MIN_POSITIVE))
        };
        values.iter().zip(peaks).map(share).fold(zero, Expr::max)
    };
    let size = norm(&end);
    let is_followed = norm(&second).lt(MOST_CORRECTION * size);
    let scale = (1.0 / size).max(1.0);
    let next = |i: usize| {
        is_followed.select(end[i] * scale, size.eq(0.0).select(peaks[i], perturbation[i]))
    };
    ((0..peaks.len()).map(next).collect(), is_followed.select(size, 0.0))
}
