//! Recorded rows, arranged so that their summed log likelihood is quick to evaluate.

use std::sync::Arc;

use super::row::Row;
use super::sequence::Sequence;
use crate::backends::{Columns, slices};
use crate::graph::Inputs;
use crate::model::compiled::Compiled;
use crate::model::likelihood::curvature::Curvature;
use crate::model::likelihood::row_density::{Edges, RowDensity};
use crate::model::likelihood::solves::Solved;
use crate::model::likelihood::source::Source;
use crate::model::prior::roles::Split;

/// Rows that share one density function, or a hidden state.
#[derive(Clone)]
pub(crate) enum Group {
    Independent { density: Arc<RowDensity>, values: Vec<f64> },
    Sequence(Sequence),
}

#[derive(Clone, Default)]
pub(crate) struct Data(Vec<Group>);

impl Data {
    pub(crate) fn of<'a>(model: &Compiled, rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut data = Self::default();
        rows.into_iter().for_each(|row| data.push(model, row));
        data
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn groups(&self) -> &[Group] {
        &self.0
    }

    /// One row, whose log likelihood slopes towards its support from outside.
    pub(crate) fn sloped(model: &Compiled, row: &Row) -> Self {
        let mut data = Self::default();
        data.push_with(model, row, Edges::Sloped);
        data
    }

    pub(crate) fn push(&mut self, model: &Compiled, row: &Row) {
        self.push_with(model, row, Edges::Sheer);
    }

    fn push_with(&mut self, model: &Compiled, row: &Row, edges: Edges) {
        if row.is_blank() {
            return;
        }
        let density = model.densities.get(&model.source, row, edges);
        if model.dynamics.hidden() > 0 {
            self.push_in_sequence(model, row, density);
        } else {
            self.push_independent(row, density);
        }
    }

    fn push_in_sequence(&mut self, model: &Compiled, row: &Row, density: Arc<RowDensity>) {
        let owner =
            |row: &Row| model.subject_of(&row.design).filter(|_| model.dynamics.is_by_subject());
        let known = self.0.iter_mut().find_map(|group| match group {
            Group::Sequence(own) if owner(&own.rows[0].0) == owner(row) => Some(own),
            _ => None,
        });
        match known {
            Some(sequence) => sequence.push(row, density),
            None => self.0.push(Group::Sequence(Sequence::new(&model.dynamics, row, density))),
        }
    }

    fn push_independent(&mut self, row: &Row, density: Arc<RowDensity>) {
        let known = self.0.iter_mut().find_map(|group| match group {
            Group::Independent { density: own, values } if own.kind == density.kind => Some(values),
            _ => None,
        });
        match known {
            Some(values) => values.extend(row.inputs()),
            None => self.0.push(Group::Independent { density, values: row.inputs() }),
        }
    }

    /// Why one of these rows is undefined at `theta`, if any is.
    pub(crate) fn fault(&self, model: &Compiled, theta: &[f64]) -> Option<String> {
        let at = |lanes: &[f64], inputs: &[f64]| {
            (!model.is_defined(lanes, inputs)).then(|| model.fault(lanes, inputs))
        };
        let in_row = |row: &Row| at(&model.carry_one(&row.state, theta), &row.inputs());
        self.0.iter().find_map(|group| match group {
            Group::Independent { density, values } => {
                density.function.rows(values).find_map(|row| at(theta, row))
            }
            Group::Sequence(sequence) => sequence.rows.iter().find_map(|(row, _)| in_row(row)),
        })
    }

    /// For each θ, how the solves of these rows go.
    pub(crate) fn solves(&self, model: &Compiled, theta: &Columns) -> Vec<Solved> {
        let mut outcomes = vec![Solved::default(); theta.len()];
        let mut add = |lanes: &Columns, inputs: &[f64]| {
            let found = model.solves.outcomes(lanes, inputs);
            outcomes.iter_mut().zip(found).for_each(|(outcome, found)| outcome.add(found));
        };
        for group in self.0.iter().filter(|_| !model.solves.is_empty()) {
            match group {
                Group::Independent { values, .. } => add(theta, values),
                Group::Sequence(sequence) => {
                    sequence.visit(theta, |lanes, stop| add(lanes, stop.inputs))
                }
            }
        }
        outcomes
    }

    /// Whether some row is impossible at `theta`, whatever the others make of it.
    pub(crate) fn rules_out(&self, theta: &[f64]) -> bool {
        self.0.iter().any(|group| group.each_at(theta).contains(&f64::NEG_INFINITY))
    }

    /// Marks the scalars of θ that these rows read.
    pub(crate) fn mark_read(&self, read: &mut [bool]) {
        for group in &self.0 {
            match group {
                Group::Independent { density, .. } => {
                    density.read.iter().for_each(|&i| read[i] = true)
                }
                Group::Sequence(sequence) => sequence.mark_read(read),
            }
        }
    }

    /// The operations that one particle's likelihood takes.
    pub(crate) fn work(&self) -> usize {
        let work = |group: &Group| match group {
            Group::Independent { density, values } => {
                density.function.work() * density.function.rows(values).count()
            }
            Group::Sequence(sequence) => sequence.work(),
        };
        self.0.iter().map(work).sum()
    }

    /// The curvature of each kind of row, and those rows' values. `None` if any is unknown.
    pub(crate) fn curvatures<'a>(
        &'a self,
        model: &Compiled,
        split: Split,
    ) -> Option<Vec<(&'a Curvature, &'a [f64])>> {
        let Source::Traced(traced) = &model.source else { return None };
        let of = |group: &'a Group| match group {
            Group::Independent { density, values } => {
                Some((density.curvature(&model.prior, traced, split)?, &values[..]))
            }
            Group::Sequence(_) => None,
        };
        self.0.iter().map(of).collect()
    }

    /// For one θ, by the `f64` reference unless there is a hidden state.
    pub(crate) fn at(&self, theta: &[f64]) -> f64 {
        self.0.iter().map(|group| group.at(theta)).sum()
    }

    /// Each lane's log likelihood, NaN where arguments are invalid. `scratch` is overwritten.
    pub(crate) fn ln_likelihood(&self, theta: &Columns, scratch: &mut Columns, out: &mut [f64]) {
        out.fill(0.0);
        for group in &self.0 {
            match group {
                Group::Independent { density, values } => {
                    density.function.eval(theta, values, scratch);
                    out.iter_mut().zip(&scratch[0]).for_each(|(sum, term)| *sum += term);
                }
                Group::Sequence(sequence) => sequence.add_ln_likelihood(theta, scratch, out),
            }
        }
    }

    /// The same, in memory of its own.
    pub(crate) fn ln_likelihoods(&self, theta: &Columns) -> Vec<f64> {
        let mut logs = vec![0.0; theta.len()];
        self.ln_likelihood(theta, &mut Columns::default(), &mut logs);
        logs
    }

    /// The same, but -∞ where arguments are invalid.
    pub(crate) fn defined_ln_likelihoods(&self, theta: &Columns) -> Vec<f64> {
        let mut logs = self.ln_likelihoods(theta);
        slices::rule_out_undefined(&mut logs);
        logs
    }

    /// Adds `power` times the gradient in θ to the first columns of `out`.
    pub(crate) fn add_gradient(&self, theta: &Columns, power: f64, out: &mut Columns) {
        let cotangents = Columns::from_fn(theta.len(), 1, |_, _| power);
        let mut gradient = Columns::default();
        for group in &self.0 {
            let read = match group {
                Group::Independent { density, values } => {
                    density.function.pullback(
                        Inputs::Lanes,
                        (theta, values),
                        &cotangents,
                        &mut gradient,
                    );
                    &density.read
                }
                Group::Sequence(sequence) => {
                    gradient = sequence.gradient(theta, power);
                    &(0..gradient.width()).collect()
                }
            };
            for &column in read {
                out[column].iter_mut().zip(&gradient[column]).for_each(|(sum, term)| *sum += term);
            }
        }
    }
}

impl Group {
    fn at(&self, theta: &[f64]) -> f64 {
        let Self::Sequence(sequence) = self else { return self.each_at(theta).iter().sum() };
        let mut total = [0.0];
        sequence.add_ln_likelihood(&Columns::one(theta), &mut Columns::default(), &mut total);
        total[0]
    }

    /// Each row's log likelihood.
    fn each_at(&self, theta: &[f64]) -> Vec<f64> {
        match self {
            Self::Independent { density, values } => density
                .function
                .rows(values)
                .map(|row| density.function.at(theta, row)[0])
                .collect(),
            Self::Sequence(sequence) => sequence.each_at(theta),
        }
    }
}
