//! The solution of a system as a function that a graph can call and differentiate.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::events::just_after;
use super::sensitivity::Jacobian;
use super::solver::{Reading, Solver};
use super::system::{Equations, Point, System};
use crate::backends::{Columns, Function};
use crate::graph::{Batch, Callee, Digest, Expr, Graph, Subgraph};

/// Its arguments are a time and then the parameters.
pub(crate) struct Solution {
    solver: Arc<Solver>,
    /// From the solver's [`Point`] at that time to the outputs: the state, or derivatives of it.
    outputs: Subgraph,
    /// The same, from the time, the state, the parameters, and the rates of change of so many scalars.
    reader: Function,
    rates: usize,
    digest: u64,
    derivatives: Mutex<HashMap<Vec<usize>, Arc<Self>>>,
}

impl Solution {
    pub(crate) fn of(equations: &Equations) -> Self {
        let system = System::new(equations);
        let graph = Graph::default();
        let point = Point::of_lanes(&graph, system.size(), system.parameters);
        let state = || point.function(&point.state);
        Self::new(Arc::new(Solver::new(system)), state(), &state(), equations.digest())
    }

    /// `read` gives the `outputs` too, from a point that may be followed by some rates of change.
    fn new(solver: Arc<Solver>, outputs: Subgraph, read: &Subgraph, digest: u64) -> Self {
        let graph = Graph::default();
        let lanes = graph.lanes(0..read.lanes - 1);
        // A reading at the time of an event comes after it.
        let scalars = [&[lanes[0], just_after(lanes[0])], &lanes[1..]].concat();
        let reader = Function::new(&graph, lanes.len(), 0, &read.inline(&graph, &scalars, &[]));
        Self {
            solver,
            rates: read.lanes - outputs.lanes,
            outputs,
            reader,
            digest,
            derivatives: Mutex::default(),
        }
    }

    fn differentiate(&self, places: &[usize]) -> Self {
        let system = &self.solver.system;
        let size = system.size();
        let chosen: Vec<usize> = places.iter().filter_map(|place| place.checked_sub(1)).collect();
        let graph = Graph::default();
        let whole = Point::of_lanes(&graph, size * (1 + chosen.len()), system.parameters);
        let point = whole.moved(whole.time, whole.state[..size].to_vec());
        let jacobian = Jacobian::new(&self.outputs, &point);

        let mut outputs: Vec<Expr<'_>> = Vec::new();
        let mut read = Vec::new();
        let mut lanes = whole.scalars().len();
        if places.contains(&0) {
            outputs = jacobian.total(&point.evaluate(&system.derivative), jacobian.in_time());
            // A stiff system's own derivative magnifies the state's error many times. So the rates
            // are read from the step's polynomial, and the equations serve only for higher orders.
            read = jacobian.total(&graph.lanes(lanes..lanes + size), jacobian.in_time());
            lanes += size;
        }
        for (&parameter, slopes) in chosen.iter().zip(whole.state[size..].chunks(size)) {
            outputs.extend(jacobian.total(slopes, jacobian.in_parameter(parameter)));
        }
        read.extend_from_slice(&outputs[read.len()..]);
        let read = Subgraph::new(&graph, lanes, 0, &read);
        let digest = places.iter().fold(Digest(self.digest), |all, &place| all.word(place as u64));
        Self::new(self.solver.extended(&chosen), whole.function(&outputs), &read, digest.0)
    }
}

impl Callee for Solution {
    fn outputs(&self) -> usize {
        self.outputs.outputs.len() + 1
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let size = self.solver.system.size();
        let blank = |batch: &Batch<'_>| vec![0.0; Callee::outputs(self) * batch[0].len()];
        let mut all: Vec<Vec<f64>> = batches.iter().map(blank).collect();
        let mut values = Columns::default();
        self.solver.read(batches, &mut |Reading { batch, lanes, states, times, trajectory }| {
            let parameters = &trajectory.parameters;
            let rates = trajectory.rates(&times[0], self.rates);
            let parts = [
                (times, 1),
                (states, size),
                (parameters, parameters.width()),
                (&rates, self.rates),
            ];
            self.reader.eval_parts(&parts, &[], &mut values);
            let sources = (0..values.width()).map(|column| &values[column]).chain([&states[size]]);
            for (output, source) in all[batch].chunks_mut(batches[batch][0].len()).zip(sources) {
                output[lanes.clone()].copy_from_slice(source);
            }
        });
        all
    }

    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee> {
        let mut known = self.derivatives.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Arc::new(self.differentiate(places));
        known.entry(places.to_vec()).or_insert_with(new).clone()
    }

    fn can_fail(&self) -> bool {
        true
    }

    fn work(&self) -> usize {
        self.solver.work() + self.reader.work()
    }

    fn digest(&self) -> u64 {
        self.digest
    }
}
