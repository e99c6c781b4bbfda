//! The likelihood: traced observation sites, or a user's own code.

use std::ops::Range;
use std::sync::Arc;

use crate::backends::Function;
use crate::distributions::{Family, Observed};
use crate::graph::{Expr, Graph, Inputs};
use crate::rng::Rng;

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

pub(crate) enum Source {
    Traced(Box<Sites>),
    ByHand(Arc<dyn Likelihood>),
}

/// One scalar observation, with its places among the outputs of [`Sites::arguments`].
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) family: Family,
    pub(crate) arguments: Range<usize>,
    /// Whether the two censoring bounds follow the arguments.
    pub(crate) censored: bool,
}

impl Site {
    pub(crate) fn observed<'a, 'g>(&self, outputs: &'a [Expr<'g>]) -> Observed<'a, 'g> {
        Observed {
            family: self.family,
            arguments: &outputs[self.arguments.clone()],
            bounds: self.bounds(outputs),
        }
    }

    pub(super) fn bounds<T: Copy>(&self, outputs: &[T]) -> Option<[T; 2]> {
        self.censored.then(|| [outputs[self.arguments.end], outputs[self.arguments.end + 1]])
    }
}

pub(crate) struct Sites {
    pub(crate) sites: Vec<Site>,
    /// The model proper: from θ (lanes) and a design (shared) to every distribution's arguments.
    pub(crate) arguments: Function,
    /// Which of those depend on θ.
    pub(crate) varies: Vec<bool>,
    /// From θ and noise (lanes) and a design (shared) to the observation.
    pub(crate) sampler: Function,
    /// From a design to the choices among parameters that it makes.
    pub(super) switches: Function,
    pub(super) widths: [usize; 2],
}

impl Sites {
    pub(super) fn new(
        sites: Vec<Site>,
        arguments: Function,
        [parameters, designs]: [usize; 2],
    ) -> Self {
        let graph = Graph::default();
        let lanes = graph.lanes(0..parameters + sites.len());
        let outputs = arguments.inline(&graph, &lanes, &graph.shared(0..designs));
        let draws: Vec<_> = sites
            .iter()
            .zip(&lanes[parameters..])
            .map(|(site, &score)| site.observed(&outputs).draw(score))
            .collect();
        Self {
            sampler: Function::new(&graph, lanes.len(), designs, &draws),
            varies: arguments.depends_on(Inputs::Lanes),
            widths: [parameters, designs],
            switches: arguments.switches().into(),
            sites,
            arguments,
        }
    }
}
