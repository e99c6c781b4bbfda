//! Runs a function that has calls: vector arithmetic and calls take turns.
//!
//! A callee gets all that is wanted of it in a stage at once, over all rows. That is how rows
//! that differ only in their time come to share the solution of an ODE.

use std::cell::RefCell;
use std::sync::Arc;

use super::columns::Columns;
use super::simd::machine;
use super::simd::program::Program;
use super::simd::slices::add_scaled;
use crate::graph::{Batch, Graph, Node, StagedCall, Subgraph, shared_rows};

/// Rows are taken together while their arguments and results come to at most this many numbers.
const MOST_NUMBERS: usize = 1 << 23;
/// A thread keeps the memory for up to this many, since getting it takes longer than a quick call.
const KEPT_NUMBERS: usize = 1 << 19;

/// Columns for each row.
#[derive(Default)]
struct Scratch {
    arguments: Vec<Columns>,
    results: Vec<Columns>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

#[derive(Debug)]
pub(super) struct Staged {
    stages: Vec<Stage>,
    last: Program,
    /// How many outputs of calls are read.
    results: usize,
}

#[derive(Debug)]
struct Stage {
    arguments: Vec<Argument>,
    /// It gives the arguments that are computed.
    program: Program,
    /// The calls of each callee.
    groups: Vec<Vec<StagedCall>>,
}

#[derive(Clone, Copy, Debug)]
enum Argument {
    /// This lane column, as it is.
    Lane(usize),
    /// This output of the stage's program.
    Computed(usize),
}

impl Staged {
    pub(super) fn new(function: &Subgraph) -> Self {
        let (stages, last) = function.stages();
        let stages = stages.into_iter().map(|stage| Stage::new(&stage.arguments, stage.calls));
        Self {
            stages: stages.collect(),
            last: Program::new(&last),
            results: last.lanes - function.lanes,
        }
    }

    pub(super) fn work(&self) -> usize {
        let of_stage = |stage: &Stage| {
            let calls = stage.groups.iter().flatten().map(|own| own.call.callee.work());
            stage.program.work() + calls.sum::<usize>()
        };
        self.stages.iter().map(of_stage).sum::<usize>() + self.last.work()
    }

    /// Writes the outputs of each row of `shared` to `out` in turn, and shows them to `visit`.
    pub(super) fn run_each(
        &self,
        inputs: &[(&Columns, usize)],
        shared: &[f64],
        out: &mut Columns,
        mut visit: impl FnMut(&mut Columns),
    ) {
        let widest = self.stages.iter().map(|stage| stage.arguments.len()).max();
        let numbers = out.len() * (self.results + widest.unwrap_or(0));
        let rows: Vec<&[f64]> = shared_rows(self.last.shared, shared).collect();
        // It is taken out, since a callee may run another such function on this thread.
        let mut scratch = SCRATCH.take();
        for rows in rows.chunks((MOST_NUMBERS / numbers.max(1)).max(1)) {
            let results = shaped(&mut scratch.results, rows.len(), [out.len(), self.results]);
            for stage in &self.stages {
                stage.run(inputs, rows, &mut scratch.arguments, results);
            }
            for (row, results) in rows.iter().zip(&*results) {
                run_beside(&self.last, inputs, results, row, out);
                visit(out);
            }
        }
        if numbers * rows.len() <= KEPT_NUMBERS {
            SCRATCH.set(scratch);
        }
    }

    /// Writes the outputs, summed over the rows of `shared`.
    pub(super) fn run(&self, inputs: &[(&Columns, usize)], shared: &[f64], sums: &mut Columns) {
        sums.fill(0.0);
        let mut terms = sums.clone();
        self.run_each(inputs, shared, &mut terms, |terms| {
            (0..terms.width())
                .for_each(|column| add_scaled(&mut sums[column], 1.0, &terms[column]));
        });
    }
}

impl Stage {
    /// The `function` gives the arguments of the `calls`.
    fn new(function: &Subgraph, calls: Vec<StagedCall>) -> Self {
        let mut groups: Vec<Vec<StagedCall>> = Vec::new();
        for own in calls {
            let is_alike = |other: &StagedCall| Arc::ptr_eq(&other.call.callee, &own.call.callee);
            match groups.iter_mut().find(|group| is_alike(&group[0])) {
                Some(group) => group.push(own),
                None => groups.push(vec![own]),
            }
        }
        let graph = Graph::default();
        let lanes = graph.lanes(0..function.lanes);
        let values = function.inline(&graph, &lanes, &graph.shared(0..function.shared));
        let mut computed = Vec::new();
        let argument = |(&id, value): (&usize, _)| match function.nodes[id] {
            Node::Lane(column) => Argument::Lane(column),
            _ => {
                computed.push(value);
                Argument::Computed(computed.len() - 1)
            }
        };
        let arguments = function.outputs.iter().zip(values).map(argument).collect();
        let rest = Subgraph::new(&graph, function.lanes, function.shared, &computed);
        Self { arguments, program: Program::new(&rest), groups }
    }

    /// Fills in this stage's part of each row's `results`.
    fn run(
        &self,
        inputs: &[(&Columns, usize)],
        rows: &[&[f64]],
        scratch: &mut Vec<Columns>,
        results: &mut [Columns],
    ) {
        let lanes = results[0].len();
        let computed = shaped(scratch, rows.len(), [lanes, self.program.outputs.len()]);
        for ((row, results), out) in rows.iter().zip(&*results).zip(&mut *computed) {
            run_beside(&self.program, inputs, results, row, out);
        }
        let columns = inputs.iter().flat_map(|&(part, width)| (0..width).map(move |i| &part[i]));
        let columns: Vec<&[f64]> = columns.map(|column| &column[..lanes]).collect();
        // Derivatives come last in a graph. Finite differences evaluate the values too, in the same call.
        for group in self.groups.iter().rev() {
            let wanted = || (0..rows.len()).flat_map(|row| group.iter().map(move |own| (row, own)));
            let batch = |(row, own): (usize, &StagedCall)| -> Batch<'_> {
                let values = |&place: &usize| match self.arguments[place] {
                    Argument::Lane(column) if column < columns.len() => columns[column],
                    Argument::Lane(column) => &results[row][column - columns.len()],
                    Argument::Computed(output) => &computed[row][output],
                };
                own.call.arguments.iter().map(values).collect()
            };
            let outputs = group[0].call.callee.evaluate(&Vec::from_iter(wanted().map(batch)));
            for ((row, own), outputs) in wanted().zip(outputs) {
                for &(output, place) in &own.results {
                    results[row][place].copy_from_slice(&outputs[output * lanes..][..lanes]);
                }
            }
        }
    }
}

/// So many of the `spare` columns, with this length and width, and arbitrary contents.
fn shaped(spare: &mut Vec<Columns>, count: usize, [len, width]: [usize; 2]) -> &mut [Columns] {
    spare.resize_with(count.max(spare.len()), Columns::default);
    spare[..count].iter_mut().for_each(|columns| columns.reshape(len, width));
    &mut spare[..count]
}

/// Runs a program whose lanes are the `inputs` and then the `results`.
fn run_beside(
    program: &Program,
    inputs: &[(&Columns, usize)],
    results: &Columns,
    row: &[f64],
    out: &mut Columns,
) {
    machine::run(program, &[inputs, &[(results, results.width())]].concat(), row, out);
}
