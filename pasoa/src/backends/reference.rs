//! The reference back end: one lane at a time, in `f64`.

use crate::graph::Subgraph;

pub(super) fn run(subgraph: &Subgraph, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
    subgraph.interpret(
        [lanes, shared],
        |number| number,
        |op, operands| op.apply(operands),
        |callee, arguments| callee.at(arguments),
    )
}
