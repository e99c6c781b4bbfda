//! Runs a function that has calls: vector arithmetic and calls take turns.
//!
//! A callee gets all that is wanted of it in a stage at once, over all rows. That is how rows
//! that differ only in their time come to share the solution of an ODE.

use std::sync::Arc;

use super::columns::Columns;
use super::simd::machine;
use super::simd::program::Program;
use super::simd::slices::add_scaled;
use crate::graph::{Batch, StagedCall, Subgraph, shared_rows};

/// Rows are taken together while their arguments and results come to at most this many numbers.
const MOST_NUMBERS: usize = 1 << 23;

#[derive(Debug)]
pub(super) struct Staged {
    stages: Vec<Stage>,
    last: Program,
    /// How many outputs of calls are read.
    results: usize,
}

#[derive(Debug)]
struct Stage {
    arguments: Program,
    /// The calls of each callee.
    groups: Vec<Vec<StagedCall>>,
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
            stage.arguments.work() + calls.sum::<usize>()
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
        let widest = self.stages.iter().map(|stage| stage.arguments.outputs.len()).max();
        let numbers = out.len() * (self.results + widest.unwrap_or(0));
        let rows: Vec<&[f64]> = shared_rows(self.last.shared, shared).collect();
        for rows in rows.chunks((MOST_NUMBERS / numbers.max(1)).max(1)) {
            let mut results = vec![Columns::new(out.len(), self.results); rows.len()];
            for stage in &self.stages {
                stage.run(inputs, rows, &mut results);
            }
            for (row, results) in rows.iter().zip(&results) {
                run_beside(&self.last, inputs, results, row, out);
                visit(out);
            }
        }
    }

    /// Writes the outputs, summed over the rows of `shared`.
    pub(super) fn run(&self, inputs: &[(&Columns, usize)], shared: &[f64], sums: &mut Columns) {
        sums.fill(0.0);
        self.run_each(inputs, shared, &mut sums.clone(), |terms| {
            (0..terms.width())
                .for_each(|column| add_scaled(&mut sums[column], 1.0, &terms[column]));
        });
    }
}

impl Stage {
    fn new(arguments: &Subgraph, calls: Vec<StagedCall>) -> Self {
        let mut groups: Vec<Vec<StagedCall>> = Vec::new();
        for own in calls {
            let is_alike = |other: &StagedCall| Arc::ptr_eq(&other.call.callee, &own.call.callee);
            match groups.iter_mut().find(|group| is_alike(&group[0])) {
                Some(group) => group.push(own),
                None => groups.push(vec![own]),
            }
        }
        Self { arguments: Program::new(arguments), groups }
    }

    /// Fills in this stage's part of each row's `results`.
    fn run(&self, inputs: &[(&Columns, usize)], rows: &[&[f64]], results: &mut [Columns]) {
        let lanes = results[0].len();
        let arguments_of = |(row, results): (&&[f64], &Columns)| {
            let mut arguments = Columns::new(lanes, self.arguments.outputs.len());
            run_beside(&self.arguments, inputs, results, row, &mut arguments);
            arguments
        };
        let arguments: Vec<Columns> = rows.iter().zip(&*results).map(arguments_of).collect();
        // Derivatives come last in a graph. Finite differences evaluate the values too, in the same call.
        for group in self.groups.iter().rev() {
            let wanted = || (0..rows.len()).flat_map(|row| group.iter().map(move |own| (row, own)));
            let batch = |(row, own): (usize, &StagedCall)| -> Batch<'_> {
                own.call.arguments.iter().map(|&place| &arguments[row][place]).collect()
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
