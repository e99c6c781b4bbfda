//! The functions that a model takes from outside, and how the engine spares their calls.

use std::sync::Arc;

use crate::backends::{Columns, Function};
use crate::graph::Subgraph;
use crate::outside::{OutsideFunction, Signature};

#[derive(Clone, Default)]
pub(crate) struct Functions {
    all: Vec<OutsideFunction>,
    /// From θ and a row's inputs to the statuses of the likelihood's calls, which makes those calls.
    calls: Option<Function>,
}

impl Functions {
    /// `likelihood` gives the arguments of the model's sites. The `sample` has draws of θ with its
    /// hidden state, and inputs of some rows.
    pub(crate) fn new(
        all: Vec<OutsideFunction>,
        likelihood: &Subgraph,
        sample: (&Columns, &[f64]),
    ) -> Self {
        set_scales(&all, likelihood, sample);
        Self { all, calls: Some(likelihood.statuses(|_| true).into()) }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub(crate) fn signatures(&self) -> impl Iterator<Item = &Signature> {
        self.all.iter().map(OutsideFunction::signature)
    }

    /// Whether work should be gathered into few calls, and not be spread over threads.
    pub(crate) fn wants_gathering(&self) -> bool {
        self.all.iter().any(OutsideFunction::is_vectorised)
    }

    /// The evaluations of them all since the model was loaded.
    pub(crate) fn evaluations(&self) -> u64 {
        self.all.iter().map(OutsideFunction::evaluations).sum()
    }

    /// Finds the arguments that each of them is linear in.
    pub(crate) fn find_linear_arguments(&self) {
        self.all.iter().for_each(OutsideFunction::find_linear_arguments);
    }

    /// Evaluates them in one call for all these `lanes` in each of the `settings`. Whatever then
    /// asks for those points one by one finds them remembered.
    pub(crate) fn prefetch(&self, lanes: &Columns, settings: impl IntoIterator<Item = Vec<f64>>) {
        let Some(calls) = self.calls.as_ref().filter(|_| self.wants_gathering()) else { return };
        let mut rows = Vec::new();
        for mut setting in settings {
            setting.resize(calls.shared, f64::NAN);
            rows.extend(setting);
        }
        calls.eval_each(lanes, &rows, &mut Columns::default(), |_| {});
    }
}

/// Shows each function the arguments that it gets in the `sample`. Those that come from another
/// call are left out, since loading a model must not run its functions.
fn set_scales(all: &[OutsideFunction], likelihood: &Subgraph, (theta, rows): (&Columns, &[f64])) {
    let Some(first) = likelihood.stages().0.into_iter().next() else { return };
    let arguments = Function::from(first.arguments);
    for function in all {
        let calls =
            first.calls.iter().filter(|own| Arc::ptr_eq(&own.call.callee, &function.callee));
        let calls: Vec<&[usize]> = calls.map(|own| &own.call.arguments[..]).collect();
        let Some(count) = calls.first().map(|places| places.len()) else { continue };
        let mut values = vec![Vec::new(); count];
        arguments.eval_each(theta, rows, &mut Columns::default(), |out| {
            for (own, &place) in calls.iter().flat_map(|places| places.iter().enumerate()) {
                values[own].extend(&out[place]);
            }
        });
        function.set_scales(&values);
    }
}
