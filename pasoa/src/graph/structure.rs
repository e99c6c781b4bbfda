//! What a function's graph says about how it uses its inputs.

use std::collections::BTreeSet;

use super::expr::{Expr, Graph, Id, Node};
use super::op::Op;
use super::subgraph::Subgraph;

/// How a node depends on the lanes.
#[derive(Clone)]
enum Form {
    /// A sum or a choice of these lanes, with coefficients that no lane reaches.
    Linear(BTreeSet<usize>),
    /// Any function of one lane.
    Curved(usize),
    Tangled,
}

impl Form {
    fn only_lane(&self) -> Option<usize> {
        match self {
            Self::Linear(lanes) if lanes.len() == 1 => lanes.first().copied(),
            Self::Curved(lane) => Some(*lane),
            _ => None,
        }
    }

    fn is_fixed(&self) -> bool {
        matches!(self, Self::Linear(lanes) if lanes.is_empty())
    }

    fn of(op: Op, operands: &[&Self]) -> Self {
        let keeps_linear = match op {
            Op::Add | Op::Sub | Op::Neg => true,
            Op::Mul => operands.iter().any(|operand| operand.is_fixed()),
            Op::Div => operands[1].is_fixed(),
            Op::Select => operands[0].is_fixed(),
            _ => false,
        };
        Self::joined(keeps_linear, operands)
    }

    fn joined(keeps_linear: bool, operands: &[&Self]) -> Self {
        let mut lanes = BTreeSet::new();
        let mut linear = keeps_linear;
        for operand in operands {
            match operand {
                Self::Linear(more) => lanes.extend(more),
                Self::Curved(lane) => {
                    lanes.insert(*lane);
                    linear = false;
                }
                Self::Tangled => return Self::Tangled,
            }
        }
        match lanes.first() {
            Some(&lane) if !linear && lanes.len() == 1 => Self::Curved(lane),
            Some(_) if !linear => Self::Tangled,
            _ => Self::Linear(lanes),
        }
    }
}

impl Subgraph {
    /// The lane columns that the chosen outputs read, in order.
    pub(crate) fn lanes_read(&self, chosen: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut needed = vec![false; self.nodes.len()];
        for (place, &id) in self.outputs.iter().enumerate() {
            needed[id] |= chosen(place);
        }
        let mut columns = Vec::new();
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if !needed[id] {
                continue;
            }
            node.operands().iter().for_each(|&operand| needed[operand] = true);
            if let Node::Lane(column) = node {
                columns.push(*column);
            }
        }
        columns.sort_unstable();
        columns
    }

    /// For each output, whether it depends on a `chosen` lane.
    pub(crate) fn reads(&self, chosen: impl Fn(usize) -> bool) -> Vec<bool> {
        self.reaches(|node| matches!(*node, Node::Lane(column) if chosen(column)))
    }

    /// For each output, whether it depends on a `chosen` shared input.
    pub(crate) fn reads_shared(&self, chosen: impl Fn(usize) -> bool) -> Vec<bool> {
        self.reaches(|node| matches!(*node, Node::Shared(place) if chosen(place)))
    }

    /// For each output, the last of the shared inputs that it depends on.
    pub(crate) fn last_shared_read(&self) -> Vec<Option<usize>> {
        self.fold(|node, last: &[Option<usize>]| match *node {
            Node::Shared(place) => Some(place),
            _ => node.operands().iter().filter_map(|&id| last[id]).max(),
        })
    }

    fn reaches(&self, is_source: impl Fn(&Node) -> bool) -> Vec<bool> {
        self.fold(|node, reached: &[bool]| {
            is_source(node) || node.operands().iter().any(|&id| reached[id])
        })
    }

    /// For each lane, how many lanes it multiplies as a common factor, as `tau` does in
    /// `tau * z[group]`. A factor that also reads shared inputs is a shape, and does not count.
    pub(crate) fn lanes_multiplied(&self) -> Vec<usize> {
        let mut partners = vec![BTreeSet::<usize>::new(); self.lanes];
        let mut forms: Vec<Form> = Vec::with_capacity(self.nodes.len());
        let mut reads_shared: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let operands: Vec<&Form> = node.operands().iter().map(|&id| &forms[id]).collect();
            if let Node::Apply(Op::Mul, [left, right, _]) = *node {
                for (factor, other) in [(left, right), (right, left)] {
                    if let (Some(lane), Form::Linear(lanes)) =
                        (forms[factor].only_lane(), &forms[other])
                        && !reads_shared[factor]
                    {
                        partners[lane].extend(lanes.iter().filter(|&&other| other != lane));
                    }
                }
            }
            let reads = node.operands().iter().any(|&id| reads_shared[id]);
            reads_shared.push(reads || matches!(node, Node::Shared(_)));
            forms.push(match *node {
                Node::Lane(column) => Form::Linear([column].into()),
                Node::Apply(op, _) => Form::of(op, &operands),
                _ => Form::joined(false, &operands),
            });
        }
        partners.iter().map(BTreeSet::len).collect()
    }

    /// Each output's degree as a polynomial in the `marked` lanes, while the others are held. Any
    /// higher power, and anything that is no polynomial, counts as 2.
    pub(crate) fn degrees(&self, marked: &[bool]) -> Vec<u8> {
        const CURVED: u8 = 2;
        self.fold(|node, degrees: &[u8]| {
            let of_any_function =
                CURVED * u8::from(node.operands().iter().any(|&id| degrees[id] > 0));
            let (op, operands) = match *node {
                Node::Apply(op, operands) => (op, operands),
                Node::Lane(column) => return u8::from(marked[column]),
                _ => return of_any_function,
            };
            let [a, b, c] = operands.map(|id| degrees[id]);
            match op {
                Op::Add | Op::Sub | Op::Neg => a.max(b),
                Op::Mul | Op::Times => CURVED.min(a + b),
                Op::Div if b == 0 => a,
                Op::Select if a == 0 => b.max(c),
                _ => of_any_function,
            }
        })
    }

    /// The tests of equality among shared inputs that choose between lanes. An index into an
    /// array of parameters is a chain of them.
    fn switch_nodes(&self) -> BTreeSet<Id> {
        let mut reads_lanes = Vec::with_capacity(self.nodes.len());
        let mut switches = BTreeSet::new();
        for node in &self.nodes {
            let reads = matches!(node, Node::Lane(_))
                || node.operands().iter().any(|&operand| reads_lanes[operand]);
            if let Node::Apply(Op::Select, [condition, ..]) = *node
                && reads
                && !reads_lanes[condition]
                && matches!(self.nodes[condition], Node::Apply(Op::Equal, _))
            {
                switches.insert(condition);
            }
            reads_lanes.push(reads);
        }
        switches
    }

    /// From the shared inputs to the switches that [`Self::switched`] takes.
    pub(crate) fn switches(&self) -> Self {
        Self::cut(&self.nodes, 0, self.shared, self.switch_nodes().into_iter().collect())
    }

    /// This function in two steps, for when only its shared inputs from `first_late` on will change.
    /// The first does all that it can without those, and its outputs are the lanes of the second.
    pub(crate) fn hoisted(&self, first_late: usize) -> [Self; 2] {
        let mut is_late = Vec::with_capacity(self.nodes.len());
        let mut reads_lanes = Vec::with_capacity(self.nodes.len());
        let mut needed_late = BTreeSet::from_iter(self.outputs.iter().copied());
        for node in &self.nodes {
            let any = |marks: &[bool]| node.operands().iter().any(|&operand| marks[operand]);
            let late = any(&is_late) || matches!(*node, Node::Shared(place) if place >= first_late);
            reads_lanes.push(any(&reads_lanes) || matches!(node, Node::Lane(_)));
            is_late.push(late);
            needed_late.extend(node.operands().iter().filter(|_| late));
        }
        let handed =
            Vec::from_iter(needed_late.into_iter().filter(|&id| reads_lanes[id] && !is_late[id]));
        let mut nodes = self.nodes.clone();
        for (column, &id) in handed.iter().enumerate() {
            nodes[id] = Node::Lane(column);
        }
        let second = Self::cut(&nodes, handed.len(), self.shared, self.outputs.clone());
        [Self::cut(&self.nodes, self.lanes, first_late, handed), second]
    }

    /// This function with its `shared` inputs as constants. It reads only the lanes that they choose.
    pub(crate) fn given(&self, shared: &[f64]) -> Self {
        let graph = Graph::default();
        let shared: Vec<_> = shared.iter().map(|&value| graph.constant(value)).collect();
        let outputs = self.inline(&graph, &graph.lanes(0..self.lanes), &shared);
        Self::new(&graph, self.lanes, 0, &outputs)
    }

    /// This function for rows that set its switches so. It reads only the lanes that they choose.
    pub(crate) fn switched(&self, settings: &[bool]) -> Self {
        let mut nodes = self.nodes.clone();
        for (id, &on) in self.switch_nodes().into_iter().zip(settings) {
            nodes[id] = Node::Constant(f64::from(on).to_bits());
        }
        let unfolded = Self::cut(&nodes, self.lanes, self.shared, self.outputs.clone());
        let graph = Graph::default();
        let outputs: Vec<Expr<'_>> =
            unfolded.inline(&graph, &graph.lanes(0..self.lanes), &graph.shared(0..self.shared));
        Self::new(&graph, self.lanes, self.shared, &outputs)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backends::Function;

    /// lane 0 times whichever of lanes 1 to 3 the shared input names.
    fn scaled_choice() -> Function {
        let graph = Graph::default();
        let lanes = graph.lanes(0..4);
        let index = graph.shared(0..1)[0];
        let chosen = index.eq(0.0).select(lanes[1], index.eq(1.0).select(lanes[2], lanes[3]));
        Function::new(&graph, 4, 1, &[lanes[0].exp() * chosen])
    }

    #[test]
    fn a_switched_function_reads_only_the_chosen_lane() {
        let function = scaled_choice();
        for index in 0..3 {
            let shared = [index as f64];
            let settings: Vec<bool> = Function::from(function.switches())
                .at(&[], &shared)
                .iter()
                .map(|&on| on != 0.0)
                .collect();
            let switched = Function::from(function.switched(&settings));
            let lanes = [0.5, 2.0, 3.0, 5.0];
            assert_eq!(switched.lanes_read(|_| true), [0, index + 1]);
            assert_eq!(switched.at(&lanes, &shared), function.at(&lanes, &shared));
        }
    }

    #[test]
    fn the_two_steps_of_a_hoisted_function_give_its_value() {
        let function = scaled_choice();
        let [first, second] = function.hoisted(0).map(Function::from);
        let lanes = [0.5, 2.0, 3.0, 5.0];
        let handed = first.at(&lanes, &[]);
        assert!(handed.contains(&0.5f64.exp()));
        assert_eq!(second.at(&handed, &[1.0]), function.at(&lanes, &[1.0]));
    }

    #[test]
    fn a_product_is_affine_in_one_side() {
        assert_eq!(scaled_choice().degrees(&[false, true, true, true]), [1]);
        assert_eq!(scaled_choice().degrees(&[true, false, false, false]), [2]);
    }

    #[test]
    fn a_common_factor_is_found() {
        assert_eq!(scaled_choice().lanes_multiplied(), [3, 0, 0, 0]);
    }
}
