//! The bound for a likelihood with unobserved choices. Its log density is no sum of terms, so the
//! graph itself does every pair. It has no gradient in the design.

use super::gains::{Estimate, Gains};
use crate::backends::pairs::{OWN, WEIGHT};
use crate::backends::{Backend, Function};
use crate::design::minibatch::Minibatch;
use crate::graph::Graph;
use crate::model::{Compiled, Sites};

pub(super) struct Mixed {
    /// From a minibatch's rows and the designs to [`OWN`], [`WEIGHT`] and the observations.
    rows: Function,
    /// From those (lanes), and a θ and the designs (shared), to the ratio of likelihoods.
    ratio: Function,
    backend: Backend,
}

impl Mixed {
    /// Each design takes a noise for each scalar observation, and one for the choices.
    pub(super) fn noises(model: &Compiled) -> usize {
        model.observations.len() + 1
    }

    pub(super) fn new(
        model: &Compiled,
        likelihood: &Sites,
        batch: usize,
        backend: Backend,
    ) -> Self {
        let parameters = model.parameters.len();
        let width = model.designs.len();
        let graph = Graph::default();
        let lanes = graph.lanes(0..parameters + batch * Self::noises(model));
        let designs = graph.shared(0..batch * width);
        let mut outputs = vec![graph.constant(0.0); WEIGHT + 1];
        outputs[WEIGHT] = graph.constant(1.0);
        for (design, noise) in
            designs.chunks(width).zip(lanes[parameters..].chunks(Self::noises(model)))
        {
            let mixture = likelihood.at(&graph, &lanes, design);
            let values = mixture.draws_with(noise[0], &noise[1..]);
            outputs[OWN] = outputs[OWN] + mixture.ln_density_of_draws(&values);
            outputs.extend(values);
        }
        let rows = Function::new(&graph, lanes.len(), designs.len(), &outputs);

        let row = graph.lanes(0..outputs.len());
        let inputs = graph.shared(0..parameters + designs.len());
        let (theta, designs) = inputs.split_at(parameters);
        let experiments =
            designs.chunks(width).zip(row[WEIGHT + 1..].chunks(model.observations.len()));
        let logs = experiments.map(|(design, values)| {
            likelihood.at(&graph, theta, design).ln_density_of_draws(values)
        });
        let ratio = (graph.sum(logs) - row[OWN]).exp();
        // A draw with invalid arguments has no likelihood.
        let ratio =
            Function::new(&graph, row.len(), inputs.len(), &[ratio.gt(0.0).select(ratio, 0.0)]);
        Self { rows, ratio, backend }
    }

    /// For one pair.
    pub(super) fn work(&self) -> usize {
        self.ratio.work()
    }

    pub(super) fn estimate(&self, minibatch: &Minibatch, designs: &[f64]) -> Estimate {
        let rows = self.rows.values(self.backend, &minibatch.rows, designs);
        let draws = &minibatch.draws;
        Gains::default().estimate(minibatch, &rows, 1, |part, sums| {
            let mut shared = Vec::new();
            for draw in part.draws {
                shared.extend((0..draws.width()).map(|column| draws[column][draw]));
                shared.extend(designs);
            }
            let own = rows.select(&part.rows.clone().collect::<Vec<_>>());
            let found = self.ratio.values(self.backend, &own, &shared);
            for (row, &sum) in part.rows.zip(&found[0]) {
                sums[row] = if rows[OWN][row].is_finite() { sum } else { f64::NAN };
            }
        })
    }
}
