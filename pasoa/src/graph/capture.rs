//! Lifts a closure's body out of the graph in which it was traced.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::expr::{Expr, Graph, Id, Node};
use super::subgraph::Subgraph;

/// A function of some variables, and the values that it takes from its surroundings.
pub(crate) struct Capture<'g> {
    /// Its lanes are the variables, and then the `captured` values.
    pub(crate) function: Subgraph,
    pub(crate) captured: Vec<Expr<'g>>,
}

impl Graph {
    /// A new input that stands for an argument of a closure. Only a [`Capture`] may read it.
    pub(crate) fn variable(&self) -> Expr<'_> {
        self.add(Node::Lane(usize::MAX - self.len()))
    }

    /// The `outputs` as a function of the `variables`, of which the first is the oldest. Whatever
    /// does not depend on a variable is captured, unless it is a constant.
    pub(crate) fn capture<'g>(
        &'g self,
        variables: &[Expr<'g>],
        outputs: &[Expr<'g>],
    ) -> Capture<'g> {
        let all = self.nodes.borrow();
        let mut inside: HashSet<Id> = variables.iter().map(|variable| variable.id).collect();
        let later = variables[0].id..all.len();
        for id in later.clone() {
            if all[id].operands().iter().any(|operand| inside.contains(operand)) {
                inside.insert(id);
            }
        }
        let mut needed: BTreeSet<Id> = outputs.iter().map(|output| output.id).collect();
        for id in later.rev() {
            if needed.contains(&id) && inside.contains(&id) {
                needed.extend(all[id].operands());
            }
        }

        let mut captured = Vec::new();
        let mut nodes: Vec<Node> = (0..variables.len()).map(Node::Lane).collect();
        let mut renamed: HashMap<Id, Id> = variables.iter().map(|own| own.id).zip(0..).collect();
        for id in needed {
            if renamed.contains_key(&id) {
                continue;
            }
            if inside.contains(&id) || matches!(all[id], Node::Constant(_)) {
                nodes.push(all[id].renamed(|operand| renamed[&operand]));
            } else {
                nodes.push(Node::Lane(variables.len() + captured.len()));
                captured.push(self.at(id));
            }
            renamed.insert(id, nodes.len() - 1);
        }
        let outputs = outputs.iter().map(|output| renamed[&output.id]).collect();
        let function = Subgraph::cut(&nodes, variables.len() + captured.len(), 0, outputs);
        Capture { function, captured }
    }
}
