//! Splits a function at its calls, so that a back end only has to run plain arithmetic.

use std::collections::HashMap;

use super::call::{Call, Callee};
use super::expr::{Id, Node};
use super::subgraph::Subgraph;

/// The calls that wait only for those of earlier stages.
pub(crate) struct Stage {
    /// It gives their arguments. Its lanes are the whole function's, and then the results of
    /// earlier stages.
    pub(crate) arguments: Subgraph,
    pub(crate) calls: Vec<StagedCall>,
}

#[derive(Debug)]
pub(crate) struct StagedCall {
    /// Its arguments are places among the outputs of [`Stage::arguments`].
    pub(crate) call: Call,
    /// Each of its outputs that is read, and the place of that among all results.
    pub(crate) results: Vec<(usize, usize)>,
}

impl Subgraph {
    pub(crate) fn has_calls(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Call(_)))
    }

    /// The stages in order, and the function from the lanes and all results to the outputs.
    pub(crate) fn stages(&self) -> (Vec<Stage>, Self) {
        let mut plain = self.nodes.clone();
        let mut results: HashMap<Id, Vec<(usize, usize)>> = HashMap::new();
        let mut width = self.lanes;
        for node in &mut plain {
            if let Node::Output(call, index) = *node {
                results.entry(call).or_default().push((index, width - self.lanes));
                *node = Node::Lane(width);
                width += 1;
            }
        }
        let stage = |calls: Vec<(Id, &Call)>| {
            let mut arguments = Vec::new();
            let mut places = HashMap::new();
            let mut place_of = |id: Id| {
                *places.entry(id).or_insert_with(|| {
                    arguments.push(id);
                    arguments.len() - 1
                })
            };
            let staged = |(id, call): (Id, &Call)| StagedCall {
                call: call.renamed(&mut place_of),
                results: results.remove(&id).unwrap_or_default(),
            };
            let calls = calls.into_iter().map(staged).collect();
            Stage { arguments: Self::cut(&plain, width, self.shared, arguments), calls }
        };
        let stages = self.calls_by_depth().into_iter().map(stage).collect();
        (stages, Self::cut(&plain, width, self.shared, self.outputs.clone()))
    }

    /// The calls, grouped by the length of the longest chain of calls before each.
    fn calls_by_depth(&self) -> Vec<Vec<(Id, &Call)>> {
        let mut depths: Vec<usize> = Vec::with_capacity(self.nodes.len());
        let mut groups: Vec<Vec<(Id, &Call)>> = Vec::new();
        for (id, node) in self.nodes.iter().enumerate() {
            let mut depth = node.operands().iter().map(|&id| depths[id]).max().unwrap_or(0);
            if let Node::Call(call) = node {
                groups.resize_with(groups.len().max(depth + 1), Vec::new);
                groups[depth].push((id, call));
                depth += 1;
            }
            depths.push(depth);
        }
        groups
    }

    /// A function of the same inputs, which gives the status of each call of a `chosen` callee.
    pub(crate) fn statuses(&self, chosen: impl Fn(&dyn Callee) -> bool) -> Self {
        let mut nodes = self.nodes.clone();
        for (id, call) in
            self.calls_by_depth().into_iter().flatten().filter(|(_, call)| chosen(&*call.callee))
        {
            nodes.push(Node::Output(id, call.callee.outputs() - 1));
        }
        Self::cut(&nodes, self.lanes, self.shared, (self.nodes.len()..nodes.len()).collect())
    }
}
