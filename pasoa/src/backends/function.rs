//! A subgraph that any back end can evaluate and differentiate.

use std::sync::OnceLock;

use super::backend::Backend;
use super::columns::Columns;
use super::simd::machine;
use super::simd::program::Program;
use super::{reference, tensor};
use crate::graph::{Expr, Graph, Inputs, Subgraph};
use crate::threads::checkpoint;

/// It keeps the programs that have been compiled from it.
#[derive(Debug)]
pub(crate) struct Function {
    subgraph: Subgraph,
    program: OnceLock<Program>,
    /// For each of [`Inputs`].
    adjoints: [OnceLock<Box<Function>>; 2],
}

impl From<Subgraph> for Function {
    fn from(subgraph: Subgraph) -> Self {
        Self { subgraph, program: OnceLock::new(), adjoints: Default::default() }
    }
}

impl std::ops::Deref for Function {
    type Target = Subgraph;

    fn deref(&self) -> &Subgraph {
        &self.subgraph
    }
}

impl Function {
    /// Keeps what `outputs` need, as a function of `lanes` columns and `shared` numbers.
    pub(crate) fn new(graph: &Graph, lanes: usize, shared: usize, outputs: &[Expr<'_>]) -> Self {
        Subgraph::new(graph, lanes, shared, outputs).into()
    }

    /// The `f64` reference, for one lane.
    pub(crate) fn at(&self, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
        checkpoint();
        reference::run(self, lanes, shared)
    }

    /// The operations that run for each lane, as a measure of its cost.
    pub(crate) fn work(&self) -> usize {
        let program = self.program();
        program.per_block.len() + program.per_row.len() + self.outputs.len()
    }

    /// The `f64` reference gradient of the outputs' sum.
    pub(crate) fn gradient_at(&self, inputs: Inputs, lanes: &[f64], shared: &[f64]) -> Vec<f64> {
        self.adjoint(inputs).at(&[lanes, &vec![1.0; self.outputs.len()]].concat(), shared)
    }

    pub(super) fn program(&self) -> &Program {
        self.program.get_or_init(|| Program::new(self))
    }

    fn adjoint(&self, inputs: Inputs) -> &Self {
        self.adjoints[inputs as usize]
            .get_or_init(|| Box::new(self.subgraph.adjoint(inputs).into()))
    }

    /// Evaluates every lane. `shared` may hold several rows of inputs, whose outputs are summed.
    pub(crate) fn eval(
        &self,
        backend: Backend,
        lanes: &Columns,
        shared: &[f64],
        out: &mut Columns,
    ) {
        checkpoint();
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
        checkpoint();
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
}
