//! A [`Likelihood`] in ordinary Rust, as calls in a graph.
//!
//! A prediction may have any length, so it can't be the result of a call. Each call takes θ, a
//! design and some more numbers, makes the prediction, and goes on to use it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::backends::{Columns, Function};
use crate::error::Error;
use crate::graph::{Batch, BatchKey, Callee, Expr, Graph};
use crate::model::schema::field::Kind;
use crate::outside::BlackBox;
use crate::rng::Rng;
use crate::threads::fail;

/// Budgets count a call as this many operations.
const WORK: usize = 100;

/// A likelihood in ordinary Rust. Slices hold the declared scalars in order.
///
/// The design search compares every simulated observation with every prediction, so put the
/// expensive work in `predict` and keep `log_density` cheap.
pub trait Likelihood: Send + Sync {
    /// Whatever the observation's distribution depends on: a solver's output, say.
    fn predict(&self, params: &[f64], design: &[f64]) -> Vec<f64>;

    /// One observation, given a prediction.
    fn simulate(&self, prediction: &[f64], rng: &mut Rng) -> Vec<f64>;

    /// The log density, with every constant. NaN in `observation` is a missing value.
    fn log_density(&self, prediction: &[f64], observation: &[f64]) -> f64;
}

#[derive(Clone)]
pub(crate) struct ByHand {
    /// The scalars of θ, and of a design.
    pub(crate) widths: [usize; 2],
    /// From θ and noise (lanes) and a design (shared) to the observation.
    pub(crate) sampler: Function,
    differenced: Arc<BlackBox>,
    density: Arc<dyn Callee>,
    draw: Arc<dyn Callee>,
}

impl ByHand {
    /// The model has these `parameters`, and so many scalars in its designs and observations.
    pub(crate) fn new(
        likelihood: Arc<dyn Likelihood>,
        parameters: &[Kind],
        designs: usize,
        observations: usize,
    ) -> Self {
        let widths = [parameters.len(), designs];
        let code = Arc::new(Code { likelihood, widths, observations });
        let mut are_real: Vec<bool> = parameters.iter().map(|&kind| kind == Kind::Real).collect();
        are_real.resize(parameters.len() + designs + observations, false);
        let black_box = |results: usize, method: fn(&Code, &[Batch<'_>]) -> Vec<Vec<f64>>| {
            let code = Arc::clone(&code);
            let evaluate = move |batches: &[Batch<'_>]| method(&code, batches);
            BlackBox::new("likelihood", are_real.clone(), results, WORK, evaluate)
        };
        let differenced = black_box(1, Code::ln_densities);
        let draw = black_box(observations, Code::draws).callee();

        let graph = Graph::default();
        let lanes = graph.lanes(0..parameters.len() + observations);
        let (theta, scores) = lanes.split_at(parameters.len());
        let values = call(&draw, [theta, &graph.shared(0..designs), scores]);
        Self {
            widths,
            sampler: Function::new(&graph, lanes.len(), designs, &values),
            density: differenced.callee(),
            differenced,
            draw,
        }
    }

    /// Sets the scale of the density's finite differences from draws of the prior.
    pub(crate) fn set_scales(&self, theta: &Columns) {
        let sample: Vec<_> = (0..self.widths[0]).map(|column| theta[column].to_vec()).collect();
        self.differenced.set_scales(&sample);
    }

    /// Of `values`, which are NaN where they are missing.
    pub(crate) fn ln_density<'g>(
        &self,
        theta: &[Expr<'g>],
        design: &[Expr<'g>],
        values: &[Expr<'g>],
    ) -> Expr<'g> {
        call(&self.density, [theta, design, values])[0]
    }

    /// The observation that these normal `scores` stand for.
    pub(crate) fn draws<'g>(
        &self,
        theta: &[Expr<'g>],
        design: &[Expr<'g>],
        scores: &[Expr<'g>],
    ) -> Vec<Expr<'g>> {
        call(&self.draw, [theta, design, scores])
    }
}

/// The results of a call, without its status.
fn call<'g>(callee: &Arc<dyn Callee>, arguments: [&[Expr<'g>]; 3]) -> Vec<Expr<'g>> {
    let arguments = arguments.concat();
    let mut outputs = arguments[0].graph.call(callee, &arguments);
    outputs.pop();
    outputs
}

struct Code {
    likelihood: Arc<dyn Likelihood>,
    widths: [usize; 2],
    observations: usize,
}

impl Code {
    /// The scalars of a batch that predictions depend on, and the others.
    fn split<'a, 'b>(&self, batch: &'a Batch<'b>) -> (&'a [&'b [f64]], &'a [&'b [f64]]) {
        batch.split_at(self.widths[0] + self.widths[1])
    }

    /// That of each lane in turn.
    fn predictions(&self, batch: &Batch<'_>) -> impl Iterator<Item = Vec<f64>> {
        let (inputs, _) = self.split(batch);
        let mut point = Vec::new();
        (0..batch[0].len()).map(move |lane| {
            let (theta, design) = gather(inputs, lane, &mut point).split_at(self.widths[0]);
            self.likelihood.predict(theta, design)
        })
    }

    /// A bound compares each of many observations with the same predictions, so batches that differ
    /// only in their observations share those.
    fn ln_densities(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let mut groups: HashMap<BatchKey<'_>, Vec<usize>> = HashMap::new();
        for (number, batch) in batches.iter().enumerate() {
            groups.entry(BatchKey(self.split(batch).0.to_vec())).or_default().push(number);
        }
        let blank = |batch: &Batch<'_>| vec![0.0; 2 * batch[0].len()];
        let mut outputs: Vec<Vec<f64>> = batches.iter().map(blank).collect();
        let mut seen = Vec::new();
        for group in groups.values() {
            for (lane, prediction) in self.predictions(&batches[group[0]]).enumerate() {
                for &number in group {
                    let seen = gather(self.split(&batches[number]).1, lane, &mut seen);
                    outputs[number][lane] = self.likelihood.log_density(&prediction, seen);
                }
            }
        }
        outputs
    }

    /// The first score of each lane seeds its random numbers.
    fn draws(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let count = self.observations;
        let of_batch = |batch: &Batch<'_>| {
            let seeds = self.split(batch).1[0];
            let mut outputs = vec![0.0; (count + 1) * seeds.len()];
            for (lane, prediction) in self.predictions(batch).enumerate() {
                let mut rng = Rng::new(seeds[lane].to_bits());
                let values = self.likelihood.simulate(&prediction, &mut rng);
                if values.len() != count {
                    let found = values.len();
                    fail(Error::Model(format!("`simulate` returned {found} values, not {count}")));
                }
                for (output, value) in values.into_iter().enumerate() {
                    outputs[output * seeds.len() + lane] = value;
                }
            }
            outputs
        };
        batches.iter().map(of_batch).collect()
    }
}

/// One `lane` of these `columns`, written to a `buffer`.
fn gather<'a>(columns: &[&[f64]], lane: usize, buffer: &'a mut Vec<f64>) -> &'a [f64] {
    buffer.clear();
    buffer.extend(columns.iter().map(|column| column[lane]));
    buffer
}
