//! Estimates how much a solution magnifies the errors of earlier steps.
//!
//! Holding each step's error down is not enough where neighbouring solutions fly apart, as they do
//! near a blow-up or in chaos. So a lane carries a perturbation e along, by de/dt = (∂f/∂y) e. It
//! starts as large as the state, and is scaled up again whenever it has shrunk, since new errors
//! are made all the time.

use super::sensitivity::Jacobian;
use super::system::{Point, System};
use crate::graph::Expr;

/// The `perturbation` after a `step`, and its size beside the `peaks` of the state. The scalars of
/// `from` are all lanes.
pub(super) fn carried<'g>(
    system: &System,
    (from, step): (&Point<'g>, Expr<'g>),
    perturbation: &[Expr<'g>],
    peaks: &[Expr<'g>],
) -> (Vec<Expr<'g>>, Expr<'g>) {
    let zero = step.graph.constant(0.0);
    let jacobian = Jacobian::new(&system.derivative, from);
    let moved = |by: &[Expr<'g>], step: Expr<'g>| -> Vec<Expr<'g>> {
        let slopes = jacobian.total(by, vec![zero; by.len()]);
        slopes.into_iter().zip(perturbation).map(|(slope, &own)| own + step * slope).collect()
    };
    // The midpoint rule is enough, since only the order of magnitude matters.
    let end = moved(&moved(perturbation, 0.5 * step), step);
    let shares = end.iter().zip(peaks).map(|(own, &peak)| own.abs() / (peak + f64::MIN_POSITIVE));
    let size = shares.fold(zero, Expr::max);
    let is_lost = size.eq(0.0);
    let scale = (1.0 / size).max(1.0);
    (end.iter().zip(peaks).map(|(&own, &peak)| is_lost.select(peak, own * scale)).collect(), size)
}
