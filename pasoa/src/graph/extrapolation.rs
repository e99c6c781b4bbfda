//! A function's value at a point where its calls may not be made.
//!
//! There are four points along a path, at 0, 1/2, 1 and -1. Calls are made at the first three, and the
//! parabola through their results stands for the call at the last. All other arithmetic is exact.

use std::ops::{Add, Mul};
use std::sync::Arc;

use super::call::Callee;
use super::expr::{Expr, Graph};
use super::op::Op;
use super::subgraph::Subgraph;

/// Where the known points lie on the path, if the extrapolated one is at -1.
pub(crate) const KNOWN_POINTS: [f64; 3] = [0.0, 0.5, 1.0];

/// The value at -1 of the parabola that has these values at the [`KNOWN_POINTS`].
pub(crate) fn extrapolate<T>([start, middle, end]: [T; 3]) -> T
where
    T: Add<Output = T> + Mul<f64, Output = T>,
{
    start * 6.0 + middle * -8.0 + end * 3.0
}

/// One value at each known point, and then at the extrapolated one.
type Along<'g> = [Expr<'g>; 4];

impl Subgraph {
    /// From the lanes at each known point and then at the extrapolated one, to the outputs there.
    pub(crate) fn extrapolated(&self) -> Self {
        let graph = Graph::default();
        let columns = graph.lanes(0..4 * self.lanes);
        let along = |lane: usize| std::array::from_fn(|point| columns[point * self.lanes + lane]);
        let lanes: Vec<Along<'_>> = (0..self.lanes).map(along).collect();
        let shared: Vec<Along<'_>> =
            graph.shared(0..self.shared).into_iter().map(|value| [value; 4]).collect();
        let outputs = self.interpret(
            [&lanes, &shared],
            |number| [graph.constant(number); 4],
            |op, operands| apply(&graph, op, operands),
            |callee, arguments| call(&graph, callee, arguments),
        );
        let outputs: Vec<Expr<'_>> = outputs.into_iter().map(|[.., beyond]| beyond).collect();
        Self::new(&graph, columns.len(), self.shared, &outputs)
    }
}

fn apply<'g>(graph: &'g Graph, op: Op, operands: [Along<'g>; 3]) -> Along<'g> {
    std::array::from_fn(|point| graph.apply(op, &operands.map(|own| own[point])[..op.arity()]))
}

fn call<'g>(graph: &'g Graph, callee: &Arc<dyn Callee>, arguments: &[Along<'g>]) -> Vec<Along<'g>> {
    let at = |point: usize| {
        let own: Vec<Expr<'g>> = arguments.iter().map(|argument| argument[point]).collect();
        graph.call(callee, &own)
    };
    let results = [0, 1, 2].map(at);
    let along = |output: usize| {
        let [start, middle, end] = results.each_ref().map(|own| own[output]);
        [start, middle, end, extrapolate([start, middle, end])]
    };
    (0..callee.outputs()).map(along).collect()
}
