//! One subject's rows and effects, and the density of those effects given the shared parameters.

use std::sync::Arc;

use crate::backends::{Columns, slices};
use crate::model::{Compiled, Data, Hierarchy, Id, Row, Visit};
use crate::posterior::approximation::gaussian::Gaussian;

#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) id: Id,
    /// The coordinates of their effects, with a lane for each particle.
    pub(crate) effects: Arc<Columns>,
    pub(crate) history: Arc<History>,
}

#[derive(Clone, Default)]
pub(crate) struct History {
    pub(crate) rows: Vec<Row>,
    pub(crate) data: Data,
}

impl History {
    pub(super) fn push(&mut self, model: &Compiled, row: &Row) {
        self.rows.push(row.clone());
        self.data.push(model, row);
    }
}

/// What all subjects' densities have in common.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub(super) model: &'a Compiled,
    pub(super) hierarchy: &'a Hierarchy,
    /// The prior's width along each of the model's coordinates.
    pub(super) widths: &'a [f64],
}

impl<'a> Context<'a> {
    /// `None` unless the `model` is a population.
    pub(super) fn new(model: &'a Compiled, widths: &'a [f64]) -> Option<Self> {
        Some(Self { model, hierarchy: model.prior.hierarchy.as_ref()?, widths })
    }
}

/// A row that is being tempered in.
#[derive(Clone, Copy)]
pub(super) struct Newest<'a> {
    pub(super) row: &'a Row,
    pub(super) data: &'a Data,
    pub(super) power: f64,
}

/// p(effects | shared) p(the subject's rows | effects, shared), with any newest row at its power.
#[derive(Clone)]
pub(super) struct SubjectTarget<'a> {
    pub(super) context: Context<'a>,
    pub(super) history: &'a History,
    pub(super) newest: Option<Newest<'a>>,
    /// The mean and the covariance of the effects over all particles.
    pub(super) overall: Gaussian,
}

impl<'a> SubjectTarget<'a> {
    /// The subject's particles have these `weights`.
    pub(super) fn new(context: Context<'a>, subject: &'a Subject, weights: &[f64]) -> Self {
        let overall = Gaussian::weighted(&subject.effects, weights);
        Self { context, history: &subject.history, newest: None, overall }
    }

    /// The first columns of `shared` and of `effects` are coordinates. The result has θ, and then
    /// the effects' log prior density.
    pub(super) fn theta(&self, shared: &Columns, effects: &Columns) -> Columns {
        let hierarchy = self.context.hierarchy;
        hierarchy.density.values(&hierarchy.joined(shared, effects), &[])
    }

    /// The log density without the newest row, at what [`Self::theta`] gives.
    pub(super) fn ln_past(&self, theta: &Columns) -> Vec<f64> {
        let mut logs = self.history.data.defined_ln_likelihoods(theta);
        slices::add_scaled(&mut logs, 1.0, &theta[theta.width() - 1]);
        slices::rule_out_undefined(&mut logs);
        logs
    }

    pub(super) fn ln_density(&self, theta: &Columns) -> Vec<f64> {
        let mut logs = self.ln_past(theta);
        if let Some(newest) = self.newest.filter(|newest| newest.power > 0.0) {
            let ln_likelihoods = newest.data.defined_ln_likelihoods(theta);
            slices::add_scaled(&mut logs, newest.power, &ln_likelihoods);
        }
        logs
    }

    /// Every row, with its power.
    pub(super) fn visits(&self) -> Vec<Visit> {
        let past = self.history.rows.iter().map(|row| Visit::recorded(row, 1.0));
        past.chain(self.newest.map(|newest| Visit::recorded(newest.row, newest.power))).collect()
    }

    pub(super) fn first_row(&self) -> Option<&Row> {
        self.history.rows.first().or(self.newest.map(|newest| newest.row))
    }
}
