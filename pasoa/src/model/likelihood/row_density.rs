//! The log likelihood of one kind of row.
//!
//! Rows are of one kind if they are censored or missing in the same places, and index the same
//! parameters. Each kind gets a function of its own, so no row pays for a branch it doesn't take.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::curvature::Curvature;
use super::sites::Sites;
use super::source::Source;
use crate::backends::Function;
use crate::distributions::Reading;
use crate::graph::{Expr, Graph};
use crate::model::data::row::{Row, Seen, Summed};
use crate::model::prior::joint::JointPrior;
use crate::model::prior::roles::Split;

/// A model remembers this many kinds. Studies on one with several indices can meet millions.
const MAX_REMEMBERED: usize = 4096;
/// How steep [`Edges::Sloped`] is, and the greatest distance that it tells apart.
const STEEPNESS: f64 = 1e100;
const FARTHEST: f64 = 1e150;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct RowKind {
    readings: Vec<Reading>,
    summed: Vec<Summed>,
    switches: Vec<bool>,
    edges: Edges,
}

/// What a log likelihood is outside its support.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Edges {
    /// It is -∞.
    Sheer,
    /// It falls with the distance from the support, so steeply that there is still no likelihood
    /// there. But a small enough power of it is a slope, which tempering can climb.
    Sloped,
}

impl RowKind {
    fn seen<'a, 'g>(&'a self, values: &'a [Expr<'g>]) -> Seen<'a, 'g> {
        Seen { values, readings: &self.readings, summed: &self.summed }
    }
}

#[derive(Default)]
pub(crate) struct RowDensities(Mutex<HashMap<RowKind, Arc<RowDensity>>>);

pub(crate) struct RowDensity {
    pub(crate) kind: RowKind,
    /// From θ and the hidden state (lanes), and a setting and observation (shared), to the log likelihood.
    pub(crate) function: Function,
    /// The scalars of θ that it reads.
    pub(crate) read: Vec<usize>,
    /// For each [`Split`].
    curvatures: [OnceLock<Option<Curvature>>; 2],
    extrapolated: OnceLock<Function>,
}

/// A clone starts empty, since curvatures depend on the roles of its own model's parameters.
impl Clone for RowDensities {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl RowDensities {
    pub(crate) fn get(&self, source: &Source, row: &Row, edges: Edges) -> Arc<RowDensity> {
        let switches = match source {
            // A value that is summed over may set the switches in several ways, so they stay open.
            Source::Traced(sites) if !row.has_sums() => sites.switches.at(&[], &row.inputs()),
            _ => Vec::new(),
        };
        let switches = switches.iter().map(|&on| on != 0.0).collect();
        let kind =
            RowKind { readings: row.readings.clone(), summed: row.summed.clone(), switches, edges };
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(density) = known.get(&kind) {
            return Arc::clone(density);
        }
        let density = Arc::new(RowDensity::new(source, kind.clone()));
        if known.len() < MAX_REMEMBERED {
            known.insert(kind, Arc::clone(&density));
        }
        density
    }
}

impl RowDensity {
    fn new(source: &Source, kind: RowKind) -> Self {
        let [parameters, designs] = source.widths();
        let graph = Graph::default();
        let theta = graph.lanes(0..parameters);
        let shared = graph.shared(0..designs + kind.readings.len());
        let (setting, values) = shared.split_at(designs);
        let mut ln_density = match source {
            Source::Traced(sites) => {
                let arguments = sites.arguments.switched(&kind.switches);
                sites.through(&arguments, &theta, setting).ln_density(kind.seen(values))
            }
            Source::ByHand(own) => own.ln_density(&theta, setting, values),
        };
        if kind.edges == Edges::Sloped {
            let outside = -STEEPNESS * ln_density.shortfall().min(FARTHEST);
            ln_density = ln_density.gt(f64::NEG_INFINITY).select(ln_density, outside);
        }
        let function = Function::new(&graph, parameters, shared.len(), &[ln_density]);
        Self {
            read: function.lanes_read(|_| true),
            function,
            kind,
            curvatures: Default::default(),
            extrapolated: OnceLock::new(),
        }
    }

    /// The function where its calls may not be made, as [`Subgraph::extrapolated`] gives it.
    ///
    /// [`Subgraph::extrapolated`]: crate::graph::Subgraph::extrapolated
    pub(crate) fn extrapolated(&self) -> &Function {
        self.extrapolated.get_or_init(|| self.function.extrapolated().into())
    }

    pub(crate) fn curvature(
        &self,
        prior: &JointPrior,
        traced: &Sites,
        split: Split,
    ) -> Option<&Curvature> {
        let build = || {
            let [_, designs] = traced.widths;
            let graph = Graph::default();
            let z = graph.lanes(0..prior.whole.len());
            let shared = graph.shared(0..designs + self.kind.readings.len());
            let theta = prior.charted_values(&z, split);
            let ln_density = self.function.inline(&graph, &theta, &shared)[0];
            let arguments = traced.arguments.switched(&self.kind.switches);
            let mixture = traced.through(&arguments, &theta, &shared[..designs]);
            let terms = mixture.information(self.kind.seen(&shared[designs..]));
            let is_free = |place: usize| prior.whole.coordinates[place].chart(split).is_some();
            Curvature::new(is_free, (&z, shared.len()), ln_density, &terms)
        };
        self.curvatures[split as usize].get_or_init(build).as_ref()
    }
}
