//! Differentiation, as more nodes in the same graph.

use std::collections::{BTreeMap, HashMap};

use super::expr::{Expr, Graph, Id, Node};
use super::op::Op;
use crate::math::Law;
use crate::math::special::LN_SQRT_2PI;

/// The derivative of `op` in operand `place`, or `None` where it is always zero.
fn partial<'g>(op: Op, operands: [Expr<'g>; 3], place: usize) -> Option<Expr<'g>> {
    let [a, b, _] = operands;
    let graph = a.graph;
    let out = graph.apply(op, &operands[..op.arity()]);
    let ln_bell = || -0.5 * a.square() - LN_SQRT_2PI;
    Some(match (op, place) {
        (Op::Less | Op::LessEqual | Op::Equal | Op::Floor | Op::Stop, _) | (Op::Select, 0) => {
            return None;
        }
        // Digamma is taken as flat, since only a design's gradient meets it. The others only occur
        // in lowered programs, which are not differentiated.
        (Op::Digamma | Op::MulAdd | Op::Gap | Op::GapAdd, _) => return None,
        (Op::Add, _) | (Op::Sub, 0) => graph.constant(1.0),
        (Op::Sub | Op::Neg, _) => graph.constant(-1.0),
        (Op::Mul | Op::Times | Op::Chain, _) => operands[1 - place],
        (Op::Div, 0) => 1.0 / b,
        (Op::Div, _) if a.value() == Some(1.0) => -out.square(),
        (Op::Div, _) => -out / b,
        (Op::Min, 0) => a.lt(b),
        (Op::Min, _) => a.ge(b),
        (Op::Max, 0) => a.gt(b),
        (Op::Max, _) => a.le(b),
        (Op::Select, 1) => 1.0 - a.eq(0.0),
        (Op::Select, _) => a.eq(0.0),
        (Op::Abs, _) => a.gt(0.0) - a.lt(0.0),
        (Op::Sqrt, _) => 0.5 / out,
        (Op::Exp, _) => out,
        (Op::ExpM1, _) => out + 1.0,
        (Op::Ln, _) => 1.0 / a,
        (Op::Ln1p, _) => 1.0 / (1.0 + a),
        (Op::Sin, _) => a.map(Op::Cos),
        (Op::Cos, _) => -a.map(Op::Sin),
        (Op::Atan, _) => 1.0 / (1.0 + a.square()),
        (Op::Tanh, _) => 1.0 - out.square(),
        (Op::Sigmoid, _) => out * (1.0 - out),
        (Op::Softplus, _) => a.sigmoid(),
        (Op::NormalCdf, _) => ln_bell().exp(),
        // Far in the tail the difference of logs cancels, and the asymptote is exact to 10⁻¹².
        (Op::LnNormalCdf, _) => a.lt(-1e3).select(-a - 1.0 / a, (ln_bell() - out).exp()),
        (Op::NormalQuantile, _) => (0.5 * out.square() + LN_SQRT_2PI).exp(),
        (Op::LnGamma, _) => a.map(Op::Digamma),
        (Op::Quantile(law), _) if law.is_discrete() || (place == 2 && law != Law::Beta) => {
            return None;
        }
        // Incomplete gamma and beta functions have no closed derivative in their shape.
        (Op::LnCdf(law) | Op::LnTail(law) | Op::Quantile(law), _) => {
            let is_positive_law = matches!(law, Law::Gamma | Law::InverseGaussian | Law::Beta);
            let positive = place > 0 || (is_positive_law && op != Op::Quantile(law));
            let step = 1e-5 * (operands[place].abs() + f64::from(!positive));
            let at = |shift: Expr<'g>| {
                let mut moved = operands;
                moved[place] = moved[place] + shift;
                graph.apply(op, &moved[..op.arity()])
            };
            (at(step) - at(-step)) / (2.0 * step)
        }
    })
}

/// Finds the derivatives of nodes in their operands.
struct Partials<'a, 'g> {
    graph: &'g Graph,
    nodes: &'a [Node],
    /// For each call, the places of the arguments that vary, and the outputs of its derivative.
    jacobians: HashMap<Id, (Vec<usize>, Vec<Expr<'g>>)>,
}

impl<'a, 'g> Partials<'a, 'g> {
    fn new(graph: &'g Graph, nodes: &'a [Node]) -> Self {
        Self { graph, nodes, jacobians: HashMap::new() }
    }

    /// The derivatives of a call's output with this `index`, in each argument that `varies`.
    fn of_output(
        &mut self,
        id: Id,
        index: usize,
        varies: impl Fn(Id) -> bool,
    ) -> Vec<(Id, Expr<'g>)> {
        let Node::Call(call) = &self.nodes[id] else { unreachable!("an output is of a call") };
        let values = call.callee.outputs() - 1;
        if index == values || !call.arguments.iter().copied().any(&varies) {
            return Vec::new();
        }
        let graph = self.graph;
        let (places, slopes) = self.jacobians.entry(id).or_insert_with(|| {
            let places = (0..call.arguments.len()).filter(|&place| varies(call.arguments[place]));
            let places: Vec<usize> = places.collect();
            let arguments: Vec<_> = call.arguments.iter().map(|&id| graph.at(id)).collect();
            let slopes = graph.call(&call.callee.derivative(&places), &arguments);
            (places, slopes)
        });
        let pairs = places.iter().zip(slopes.chunks(values));
        pairs.map(|(&place, slopes)| (call.arguments[place], slopes[index])).collect()
    }

    /// A node's derivative in each operand that `varies`, unless it is always zero. Those of a
    /// call's output are in the call's arguments.
    fn of(&mut self, id: Id, varies: impl Fn(Id) -> bool) -> Vec<(Id, Expr<'g>)> {
        match self.nodes[id] {
            Node::Apply(op, operands) => {
                let values = operands.map(|id| self.graph.at(id));
                let places = (0..op.arity()).filter(|&place| varies(operands[place]));
                let slope = |place: usize| Some((operands[place], partial(op, values, place)?));
                places.filter_map(slope).collect()
            }
            Node::Output(call, index) => self.of_output(call, index, varies),
            _ => Vec::new(),
        }
    }
}

/// The gradient of Σ outputᵢ · cotangentᵢ in each of `inputs`.
pub(super) fn gradient<'g>(
    graph: &'g Graph,
    outputs: &[Expr<'g>],
    cotangents: &[Expr<'g>],
    inputs: &[Expr<'g>],
) -> Vec<Expr<'g>> {
    let nodes = graph.nodes.borrow().clone();
    let mut varies = vec![false; nodes.len()];
    for input in inputs {
        varies[input.id] = true;
    }
    for (id, node) in nodes.iter().enumerate() {
        varies[id] |= node.operands().iter().any(|&operand| varies[operand]);
    }
    let zero = graph.constant(0.0);
    let mut adjoints = vec![zero; nodes.len()];
    for (output, &cotangent) in outputs.iter().zip(cotangents) {
        adjoints[output.id] = adjoints[output.id] + cotangent;
    }
    let mut partials = Partials::new(graph, &nodes);
    for id in (0..nodes.len()).rev() {
        let adjoint = adjoints[id];
        if adjoint.id == zero.id {
            continue;
        }
        for (operand, slope) in partials.of(id, |operand| varies[operand]) {
            adjoints[operand] = match slope.value() {
                Some(-1.0) => adjoints[operand] - adjoint,
                Some(finite) if finite.is_finite() => adjoints[operand] + adjoint * slope,
                _ => adjoints[operand] + adjoint.with(Op::Chain, slope),
            };
        }
    }
    inputs.iter().map(|input| adjoints[input.id]).collect()
}

/// A node's derivatives that are not always zero, by the input's number.
pub(crate) type Tangent<'g> = BTreeMap<usize, Expr<'g>>;

/// Each output's derivatives in the numbered `inputs`, by forward mode, which suits many outputs
/// that each read few inputs. `None` if that takes more than `budget` products.
pub(crate) fn tangents<'g>(
    graph: &'g Graph,
    outputs: &[Expr<'g>],
    inputs: &[(usize, Expr<'g>)],
    mut budget: usize,
) -> Option<Vec<Tangent<'g>>> {
    let nodes = graph.nodes.borrow().clone();
    let mut readers = vec![0; nodes.len()];
    outputs.iter().for_each(|output| readers[output.id] += 1);
    for (id, node) in nodes.iter().enumerate().rev() {
        for &operand in node.operands() {
            readers[operand] += usize::from(readers[id] > 0);
        }
    }
    let mut tangents = vec![Tangent::new(); nodes.len()];
    for &(number, input) in inputs {
        tangents[input.id].insert(number, graph.constant(1.0));
    }
    let mut partials = Partials::new(graph, &nodes);
    for (id, node) in nodes.iter().enumerate().filter(|&(id, _)| readers[id] > 0) {
        let mut tangent = match *node {
            // A running sum hands its derivatives on, or a long one would take quadratic time.
            Node::Apply(Op::Add, [sum, ..]) if readers[sum] == 1 => {
                std::mem::take(&mut tangents[sum])
            }
            Node::Apply(..) | Node::Output(..) => Tangent::new(),
            _ => continue,
        };
        for (operand, slope) in partials.of(id, |operand| !tangents[operand].is_empty()) {
            budget = budget.checked_sub(tangents[operand].len())?;
            for (&number, &inner) in &tangents[operand] {
                let term = match slope.value() {
                    Some(finite) if finite.is_finite() => inner * slope,
                    _ => inner.with(Op::Chain, slope),
                };
                tangent.entry(number).and_modify(|sum| *sum = *sum + term).or_insert(term);
            }
        }
        tangents[id] = tangent;
    }
    Some(outputs.iter().map(|output| tangents[output.id].clone()).collect())
}
