//! What the rows so far leave for the next one.

use super::compiled::Compiled;
use super::row::Row;
use super::trail::Trail;
use crate::backends::Columns;
use crate::graph::{Expr, Graph};

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub(crate) known: Vec<f64>,
    /// What any θ's hidden state is worked out from. It stays empty if the model has none.
    pub(super) trail: Trail,
}

impl State {
    /// The `designs`, and then the known state.
    pub(crate) fn setting(&self, designs: &[f64]) -> Vec<f64> {
        [designs, &self.known].concat()
    }
}

impl Compiled {
    /// The scalars of θ and of the hidden state.
    pub(crate) fn lanes(&self) -> usize {
        self.parameters.len() + self.dynamics.hidden()
    }

    /// In a graph: the shared inputs of a batch, as each design and then the known state.
    pub(crate) fn batch_inputs<'g>(
        &self,
        graph: &'g Graph,
        batch: usize,
    ) -> (Vec<Vec<Expr<'g>>>, Vec<Expr<'g>>) {
        let width = self.designs.len();
        let designs = (0..batch).map(|slot| graph.shared(slot * width..(slot + 1) * width));
        (designs.collect(), graph.shared(batch * width..self.batch_width(batch)))
    }

    /// How many those are.
    pub(crate) fn batch_width(&self, batch: usize) -> usize {
        batch * self.designs.len() + self.dynamics.known()
    }

    pub(crate) fn first_state(&self) -> State {
        State { known: self.dynamics.first_known.clone(), trail: Trail::default() }
    }

    /// After a `row` that was run in this `state`.
    pub(crate) fn state_after(&self, state: &State, row: &Row) -> State {
        if self.dynamics.parts.is_empty() {
            return State::default();
        }
        let inputs = [&row.design[..], &state.known, &row.observation].concat();
        State {
            known: self.dynamics.next_known.at(&[], &inputs),
            trail: if self.dynamics.hidden() == 0 {
                Trail::default()
            } else {
                state.trail.then(inputs)
            },
        }
    }

    /// θ, with a further column for each scalar of its hidden state.
    pub(crate) fn carry(&self, state: &State, theta: Columns) -> Columns {
        if self.dynamics.hidden() == 0 {
            return theta;
        }
        state.trail.lanes(&self.dynamics, &theta)
    }

    /// The same for one θ.
    pub(crate) fn carry_one(&self, state: &State, theta: &[f64]) -> Vec<f64> {
        if self.dynamics.hidden() == 0 {
            return theta.to_vec();
        }
        self.carry(state, Columns::one(theta)).lane(0)
    }
}
