//! A subgraph as a list of tensor operations.
//!
//! Tails and quantiles without a closed form have loops that end on their values. The host works
//! those out, in one round trip for all that don't wait on each other.

use super::device::{Device, Fetched};
use super::grid::Grid;
use super::matrix::{Way, common};
use super::rows::Rows;
use super::special::composed;
use crate::graph::{Graph, Id, Node, Op, Subgraph};
use crate::threads::checkpoint;

/// Work is cut into tiles, so that a tensor has at most this many numbers, and so have all the
/// tensors that are alive at once.
const MOST_IN_A_TENSOR: usize = 1 << 18;
const MOST_ALIVE: usize = 1 << 25;

#[derive(Debug)]
pub(in crate::backends) struct Plan {
    /// In the order in which they run. A step's operands come in earlier stages or before it.
    stages: Vec<Vec<Step>>,
    outputs: Vec<Id>,
    /// How often each node is read.
    reads: Vec<usize>,
    tile: usize,
}

#[derive(Debug)]
struct Step {
    id: Id,
    kind: Kind,
    operands: Vec<Id>,
}

#[derive(Debug)]
enum Kind {
    Input(Node),
    /// A comparison of two operands, which picks between two more.
    Choice(Op),
    Arithmetic(Op),
    Host(Op),
}

impl Step {
    /// In a `lowered` graph, every selection is by a comparison, and only selections read one.
    fn new(nodes: &[Node], id: Id) -> Self {
        let operands = nodes[id].operands();
        let (kind, operands) = match nodes[id] {
            Node::Apply(Op::Select, [condition, yes, no]) => match nodes[condition] {
                Node::Apply(test, [a, b, _]) => (Kind::Choice(test), &[a, b, yes, no][..]),
                _ => unreachable!("a condition is a comparison"),
            },
            Node::Apply(op @ (Op::LnCdf(_) | Op::LnTail(_) | Op::Quantile(_)), _) => {
                (Kind::Host(op), operands)
            }
            Node::Apply(op, _) => (Kind::Arithmetic(op), operands),
            ref input => (Kind::Input(input.clone()), operands),
        };
        Self { id, kind, operands: operands.to_vec() }
    }
}

fn lowered(function: &Subgraph) -> Subgraph {
    let graph = Graph::default();
    let lanes = graph.lanes(0..function.lanes);
    let shared = graph.shared(0..function.shared);
    let outputs = function.inline_with(&graph, &lanes, &shared, composed);
    Subgraph::new(&graph, function.lanes, function.shared, &outputs)
}

impl Plan {
    pub(in crate::backends) fn new(function: &Subgraph) -> Self {
        let Subgraph { nodes, outputs, .. } = lowered(function);
        let mut reads = vec![0; nodes.len()];
        outputs.iter().for_each(|&id| reads[id] += 1);
        let mut steps = Vec::new();
        for id in (0..nodes.len()).rev() {
            if reads[id] > 0 {
                let step = Step::new(&nodes, id);
                step.operands.iter().for_each(|&operand| reads[operand] += 1);
                steps.push(step);
            }
        }
        let stages = staged(steps.into_iter().rev(), nodes.len());
        let tile = MOST_IN_A_TENSOR.min(MOST_ALIVE / most_alive(&stages, reads.clone()));
        Self { stages, outputs, reads, tile }
    }

    /// How many places one way a tile may have, beside `others` the other way.
    pub(in crate::backends) fn tile(&self, others: usize) -> usize {
        (self.tile / others.max(1)).max(1)
    }

    /// The outputs, summed over the `rows`.
    pub(in crate::backends) fn run(
        &self,
        device: &Device,
        lanes: &[Grid],
        rows: &Rows,
    ) -> Vec<Grid> {
        if rows.count == 1 {
            return self.run_tile(device, lanes, rows.columns());
        }
        let tile = self.tile(common(lanes.iter().map(Grid::shape)).1);
        let mut sums = vec![Grid::Number(0.0); self.outputs.len()];
        for first in (0..rows.count).step_by(tile) {
            let range = first..rows.count.min(first + tile);
            let terms = self.run_tile(device, lanes, &rows.slice(&range));
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += term.sum(Way::Down, range.len());
            }
        }
        sums
    }

    fn run_tile(&self, device: &Device, lanes: &[Grid], shared: &[Grid]) -> Vec<Grid> {
        checkpoint();
        let mut values =
            Values { grids: vec![Grid::Number(0.0); self.reads.len()], reads: self.reads.clone() };
        for (stage, steps) in self.stages.iter().enumerate() {
            if is_on_host(stage) {
                values.on_host(device, steps);
                continue;
            }
            for Step { id, kind, operands } in steps {
                let mut operand = |place: usize| values.read(operands[place]);
                let grid = match *kind {
                    Kind::Input(Node::Lane(column)) => lanes[column].clone(),
                    Kind::Input(Node::Shared(place)) => shared[place].clone(),
                    Kind::Input(Node::Constant(bits)) => Grid::Number(f64::from_bits(bits)),
                    Kind::Choice(test) => Grid::choose(test, std::array::from_fn(operand)),
                    Kind::Arithmetic(op) if op.arity() == 1 => operand(0).map(op),
                    Kind::Arithmetic(op) => operand(0).with(op, operand(1)),
                    Kind::Input(_) | Kind::Host(_) => unreachable!("{kind:?} is not for a device"),
                };
                values.grids[*id] = grid;
            }
        }
        self.outputs.iter().map(|&id| values.read(id)).collect()
    }
}

/// Stages take turns, starting on the device.
fn is_on_host(stage: usize) -> bool {
    stage % 2 == 1
}

/// Puts each step in the first stage that can take it.
fn staged(steps: impl Iterator<Item = Step>, nodes: usize) -> Vec<Vec<Step>> {
    let mut stages: Vec<Vec<Step>> = Vec::new();
    let mut stage_of = vec![0; nodes];
    for step in steps {
        let needs_host = matches!(step.kind, Kind::Host(_));
        let ready = |&operand: &Id| stage_of[operand] + usize::from(is_on_host(stage_of[operand]));
        let stage = step.operands.iter().map(ready).max().unwrap_or(0) + usize::from(needs_host);
        stage_of[step.id] = stage;
        stages.resize_with(stages.len().max(stage + 1), Vec::new);
        stages[stage].push(step);
    }
    stages
}

/// At least 1.
fn most_alive(stages: &[Vec<Step>], mut reads: Vec<usize>) -> usize {
    let mut alive = 0;
    let mut most = 1;
    for step in stages.iter().flatten() {
        alive += 1;
        most = most.max(alive);
        for &operand in &step.operands {
            reads[operand] -= 1;
            alive -= usize::from(reads[operand] == 0);
        }
    }
    most
}

/// Each node's value, and how many reads of it are still to come.
struct Values {
    grids: Vec<Grid>,
    reads: Vec<usize>,
}

impl Values {
    /// The last read takes the tensor away, so that dfdx may write over it.
    fn read(&mut self, id: Id) -> Grid {
        self.reads[id] -= 1;
        match self.reads[id] {
            0 => std::mem::replace(&mut self.grids[id], Grid::Number(0.0)),
            _ => self.grids[id].clone(),
        }
    }

    fn on_host(&mut self, device: &Device, steps: &[Step]) {
        let operands = steps.iter().flat_map(|step| &step.operands);
        let operands: Vec<Grid> = operands.map(|&id| self.read(id)).collect();
        let fetched = device.download(&operands);
        let mut first = 0;
        let result = |step: &Step| {
            let Kind::Host(op) = step.kind else { unreachable!("{step:?} is not for the host") };
            let own = first..first + op.arity();
            first = own.end;
            let shape = common(operands[own.clone()].iter().map(Grid::shape));
            let at =
                |index: usize| apply(op, &fetched[own.clone()], index / shape.1, index % shape.1);
            ((0..shape.0 * shape.1).map(at).collect::<Vec<f64>>(), shape)
        };
        let results: Vec<_> = steps.iter().map(result).collect();
        for (step, grid) in steps.iter().zip(device.upload(&results)) {
            self.grids[step.id] = grid;
        }
    }
}

fn apply(op: Op, operands: &[Fetched], row: usize, lane: usize) -> f64 {
    op.apply(std::array::from_fn(|place| operands.get(place).unwrap_or(&operands[0]).at(row, lane)))
}
