//! A self-contained piece of a graph, which any back end can evaluate and differentiate.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::graph::{Expr, Graph, Id, Node};
use super::program::Program;
use super::{derivative, machine, tensor};

/// What evaluates the model and its gradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// Vector instructions, chosen at run time.
    Simd,
    /// dfdx tensors and autodiff on the CPU.
    Dfdx,
    /// dfdx on a CUDA device. Needs the `cuda` feature.
    Cuda,
}

impl Backend {
    /// Says why this back end can't run here, if it can't.
    pub(crate) fn check(self) -> Result<(), String> {
        if self == Self::Cuda { tensor::check_cuda() } else { Ok(()) }
    }
}

/// The inputs to differentiate in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Inputs {
    Lanes,
    Shared,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub(super) nodes: Vec<Node>,
    pub(super) outputs: Vec<Id>,
    pub(super) lanes: usize,
    pub(super) shared: usize,
    program: OnceLock<Program>,
    adjoints: [OnceLock<Box<Function>>; 2],
}

impl Function {
    /// Keeps what `outputs` need, as a function of `lanes` columns and `shared` numbers.
    pub(crate) fn new(graph: &Graph, lanes: usize, shared: usize, outputs: &[Expr<'_>]) -> Self {
        let outputs = outputs.iter().map(|output| output.id).collect();
        Self::cut(&graph.nodes.borrow(), lanes, shared, outputs)
    }

    pub(super) fn cut(all: &[Node], lanes: usize, shared: usize, outputs: Vec<Id>) -> Self {
        let mut needed = vec![false; all.len()];
        for &output in &outputs {
            needed[output] = true;
        }
        for id in (0..all.len()).rev() {
            for &operand in all[id].operands() {
                needed[operand] |= needed[id];
            }
        }
        let (mut nodes, mut renamed) = (Vec::new(), vec![0; all.len()]);
        for id in (0..all.len()).filter(|&id| needed[id]) {
            renamed[id] = nodes.len();
            nodes.push(match all[id] {
                Node::Apply(op, operands) => Node::Apply(op, operands.map(|id| renamed[id])),
                input => input,
            });
        }
        let outputs = outputs.iter().map(|&output| renamed[output]).collect();
        Self {
            nodes,
            outputs,
            lanes,
            shared,
            program: OnceLock::new(),
            adjoints: Default::default(),
        }
    }

    /// The operations that run for each lane, as a measure of its cost.
    pub(crate) fn work(&self) -> usize {
        let program = self.program();
        program.per_block.len() + program.per_row.len() + self.outputs.len()
    }

    pub(super) fn fold<T: Copy>(&self, mut node: impl FnMut(Node, &[T]) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(self.nodes.len());
        for &each in &self.nodes {
            values.push(node(each, &values));
        }
        self.outputs.iter().map(|&id| values[id]).collect()
    }

    /// Replays this function inside another graph.
    pub(crate) fn inline<'g>(
        &self,
        graph: &'g Graph,
        lanes: &[Expr<'g>],
        shared: &[Expr<'g>],
    ) -> Vec<Expr<'g>> {
        self.fold(|node, values| match node {
            Node::Constant(bits) => graph.constant(f64::from_bits(bits)),
            Node::Lane(column) => lanes[column],
            Node::Shared(place) => shared[place],
            Node::Apply(op, ids) => graph.apply(op, &ids.map(|id| values[id])[..op.arity()]),
        })
    }

    /// For each output, whether it depends on `inputs`.
    pub(crate) fn depends_on(&self, inputs: Inputs) -> Vec<bool> {
        self.fold(|node, depends: &[bool]| match node {
            Node::Lane(_) => inputs == Inputs::Lanes,
            Node::Shared(_) => inputs == Inputs::Shared,
            _ => node.operands().iter().any(|&id| depends[id]),
        })
    }

    /// The `f64` reference, for one lane.
    pub(crate) fn at(&self, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
        self.fold(|node, values| match node {
            Node::Constant(bits) => f64::from_bits(bits),
            Node::Lane(column) => lanes[column],
            Node::Shared(place) => shared[place],
            Node::Apply(op, ids) => op.apply(ids.map(|id| values[id])),
        })
    }

    /// The `f64` reference gradient of the outputs' sum.
    pub(crate) fn gradient_at(&self, inputs: Inputs, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
        self.adjoint(inputs).at(&[lanes, &vec![1.0; self.outputs.len()]].concat(), shared)
    }

    pub(super) fn program(&self) -> &Program {
        self.program.get_or_init(|| Program::new(self))
    }

    /// The pullback, as a function with one more lane column for each output's cotangent.
    fn adjoint(&self, inputs: Inputs) -> &Self {
        self.adjoints[inputs as usize].get_or_init(|| {
            let graph = Graph::default();
            let width = self.lanes + self.outputs.len();
            let (columns, shared) = (graph.lanes(0..width), graph.shared(0..self.shared));
            let (lanes, cotangents) = columns.split_at(self.lanes);
            let outputs = self.inline(&graph, lanes, &shared);
            let inputs = if inputs == Inputs::Lanes { lanes } else { &shared };
            let gradient = derivative::gradient(&graph, &outputs, cotangents, inputs);
            Box::new(Self::new(&graph, width, self.shared, &gradient))
        })
    }

    /// Evaluates every lane. `shared` may hold several rows of inputs, whose outputs are summed.
    pub(crate) fn eval(
        &self,
        backend: Backend,
        lanes: &Columns,
        shared: &[f64],
        out: &mut Columns,
    ) {
        out.reshape(lanes.len(), self.outputs.len());
        match backend {
            Backend::Simd => machine::run(self.program(), &[(lanes, self.lanes)], shared, out),
            _ => tensor::run(backend, self, lanes, shared, None, out),
        }
    }

    /// [`Self::eval`] into new columns.
    pub(crate) fn values(&self, backend: Backend, lanes: &Columns, shared: &[f64]) -> Columns {
        let mut out = Columns::default();
        self.eval(backend, lanes, shared, &mut out);
        out
    }

    /// Each lane's gradient of Σ output · cotangent, summed over the rows of `shared`.
    pub(crate) fn pullback(
        &self,
        backend: Backend,
        inputs: Inputs,
        (lanes, shared): (&Columns, &[f64]),
        cotangents: &Columns,
        out: &mut Columns,
    ) {
        out.reshape(lanes.len(), if inputs == Inputs::Lanes { self.lanes } else { self.shared });
        match backend {
            Backend::Simd => machine::run(
                self.adjoint(inputs).program(),
                &[(lanes, self.lanes), (cotangents, self.outputs.len())],
                shared,
                out,
            ),
            _ => tensor::run(backend, self, lanes, shared, Some((inputs, cotangents)), out),
        }
    }

    pub(crate) fn rows<'a>(&self, shared: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        rows(self.shared, shared)
    }
}

/// The rows of `shared`: one empty row for a function with no shared inputs.
#[inline(always)]
pub(super) fn rows(width: usize, shared: &[f64]) -> impl Iterator<Item = &[f64]> {
    (0..shared.len().checked_div(width).unwrap_or(1))
        .map(move |row| &shared[row * width..][..width])
}
