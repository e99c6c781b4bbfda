//! The reference back end: one lane at a time, in `f64`.

use crate::graph::{Node, Subgraph};

pub(super) fn run(subgraph: &Subgraph, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
    subgraph.fold(|node, values| match node {
        Node::Constant(bits) => f64::from_bits(bits),
        Node::Lane(column) => lanes[column],
        Node::Shared(place) => shared[place],
        Node::Apply(op, ids) => op.apply(ids.map(|id| values[id])),
    })
}
