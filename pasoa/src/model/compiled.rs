//! A model in the engine's form.

use std::sync::{Arc, OnceLock};

use serde::Serialize;

use super::data::row::Row;
use super::likelihood::fisher_terms::FisherTerms;
use super::likelihood::functions::Functions;
use super::likelihood::row_density::RowDensities;
use super::likelihood::solves::Solves;
use super::likelihood::source::Source;
use super::prior::joint::JointPrior;
use super::prior::roles::{self, Probe};
use super::schema::field::Field;
use super::schema::id::Id;
use super::schema::layout::Layout;
use super::space::decision::DecisionProblem;
use super::space::design_space::Space;
use super::state::current::State;
use super::state::dynamics::Dynamics;
use super::state::ties::Ties;
use super::state::trail::Trail;
use crate::backends::{Backend, Columns, Device, Function};
use crate::error::Error;
use crate::graph::{Expr, Graph};
use crate::options::Evaluations;
use crate::rng::Rng;
use crate::text;

/// A model in the engine's form. Clones are cheap.
#[derive(Clone)]
pub struct Definition(pub(super) Arc<Compiled>);

impl Definition {
    /// The name of each scalar parameter, in order: `rate`, `sources[1][0]`.
    pub fn parameter_names(&self) -> &[String] {
        &self.0.parameters.names
    }

    /// The name of each scalar of a design, in order.
    pub fn design_names(&self) -> &[String] {
        &self.0.designs.names
    }

    /// The name of each scalar of an observation, in order.
    pub fn observation_names(&self) -> &[String] {
        &self.0.observations.names
    }
}

impl std::fmt::Debug for Definition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Definition").field("name", &self.0.name).finish_non_exhaustive()
    }
}

/// A model constant and its present value.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Constant {
    pub(crate) name: String,
    pub(crate) doc: String,
    pub(crate) value: serde_json::Value,
}

/// All that the engine knows of a model. Parameters, designs and observations are flat `f64`s here.
#[derive(Clone)]
pub(crate) struct Compiled {
    pub(crate) name: String,
    pub(crate) doc: String,
    pub(crate) constants: Vec<Constant>,
    pub(crate) parameters: Layout,
    /// The parameters and then the derived quantities: all that is reported.
    pub(crate) quantities: Layout,
    /// From θ to the derived quantities.
    pub(super) derived: Function,
    pub(crate) designs: Layout,
    /// The place in a design of its subject's `Id`.
    pub(crate) id_place: Option<usize>,
    /// The choices that are made afresh for each row, and summed out.
    pub(crate) unobserved: Vec<Field>,
    pub(crate) observations: Layout,
    pub(crate) prior: JointPrior,
    pub(crate) space: Space,
    pub(crate) decision: Option<DecisionProblem>,
    pub(crate) source: Source,
    pub(crate) dynamics: Arc<Dynamics>,
    pub(crate) ties: Ties,
    pub(super) densities: RowDensities,
    /// Whether any part of the model calls a solver or a function from outside. Each evaluation is
    /// then costly, and most of all for wild parameters.
    pub(crate) has_calls: bool,
    pub(crate) solves: Solves,
    pub(crate) functions: Functions,
    /// A hash of the model as it is written, with every digit of its constants. A likelihood that
    /// is written by hand has none.
    pub(crate) source_hash: Option<u128>,
    /// The same model with twice the steps in every `rk4`, if it has any.
    pub(crate) finer: Option<Arc<Self>>,
    /// See [`Self::fisher_terms`].
    pub(super) fisher_terms: [OnceLock<FisherTerms>; 2],
    /// See [`Self::probed`].
    pub(super) probed: OnceLock<Arc<Self>>,
}

impl Compiled {
    /// The fields of a row.
    pub(crate) fn row_fields(&self) -> impl Iterator<Item = &Field> {
        self.designs.fields.iter().chain(&self.observations.fields)
    }

    /// The field of each scalar of a row.
    pub(crate) fn row_scalars(&self) -> impl Iterator<Item = &Field> {
        self.designs.scalars().chain(self.observations.scalars())
    }

    /// The first line of a new notebook.
    pub(crate) fn csv_header(&self) -> String {
        text::csv_line(self.row_fields().flat_map(|field| field.names_under(field.heading())))
    }

    /// The name of each scalar of a row.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        self.designs.names.iter().chain(&self.observations.names).map(String::as_str)
    }

    /// The place in a row of the scalar that an `error` is about, if it begins with its name.
    pub(crate) fn column_blamed(&self, error: &Error) -> Option<usize> {
        let message = error.to_string();
        let name = message.strip_prefix('`')?.split('`').next()?;
        self.columns().position(|column| column == name)
    }

    /// A stand-in for reading files whose rows are designs alone.
    pub(crate) fn without_observations(&self) -> Self {
        Self { observations: Layout::default(), ..self.clone() }
    }

    /// What `describe --json` prints.
    pub(crate) fn describe(&self) -> serde_json::Value {
        let mut described = serde_json::json!({
            "name": self.name,
            "doc": self.doc,
            "constants": self.constants,
            "parameters": self.parameters.fields,
            "derived": self.derived_fields(),
            "state": self.dynamics.parts,
            "designs": self.designs.fields,
            "requirements": self.space.requirements,
            "cost": self.space.cost,
            "unobserved": self.unobserved,
            "observations": self.observations.fields,
            "csv_header": self.csv_header(),
        });
        if let Some(decision) = &self.decision {
            described["decision"] = decision.describe();
        }
        if !self.functions.is_empty() {
            described["functions"] =
                serde_json::json!(self.functions.signatures().collect::<Vec<_>>());
        }
        described
    }

    /// Some draws of θ, and the inputs of some first rows, which are always the same. The hidden
    /// state and the observations are NaN in them. The designs are allowed ones, unless those are
    /// too rare to find.
    pub(crate) fn typical_inputs(&self) -> (Columns, Vec<f64>) {
        const DRAWS: usize = 16;
        const ROWS: usize = 8;
        const TRIES: usize = 1024;
        let mut rng = Rng::new(0);
        let theta = self
            .prior
            .sample(DRAWS, &mut rng)
            .unwrap_or_else(|_| Columns::new(DRAWS, self.parameters.len()));
        let mut draw_setting = || -> Vec<f64> {
            let design = self.space.axes.iter().map(|axis| axis.value(rng.uniform()));
            design.chain(self.dynamics.first_known.iter().copied()).collect()
        };
        let mut rows = Vec::new();
        for _ in 0..ROWS {
            let mut tries = std::iter::repeat_with(&mut draw_setting).take(TRIES);
            let allowed = tries.find(|setting| self.space.may_allow(setting));
            rows.extend(allowed.unwrap_or_else(&mut draw_setting));
            rows.extend(vec![f64::NAN; self.observations.len()]);
        }
        (theta.beside(&Columns::from_fn(DRAWS, self.dynamics.hidden(), |_, _| f64::NAN)), rows)
    }

    /// The same model, whose parameters' roles take in what its functions from outside do. The graph
    /// can't show that, so they are evaluated at a few points, the first time that this is called.
    pub(crate) fn probed(self: &Arc<Self>) -> Arc<Self> {
        if self.functions.is_empty() {
            return Arc::clone(self);
        }
        if let Some(known) = self.probed.get() {
            return Arc::clone(known);
        }
        // The cell is not locked meanwhile, since a function may call pasoa in turn.
        let (theta, rows) = self.typical_inputs();
        let probe = Probe { theta: &theta, rows: &rows };
        let coordinates = roles::coordinates(&self.prior.sites, &self.source, Some(probe));
        self.functions.find_linear_arguments();
        let prior = JointPrior::new(self.prior.sites.clone(), &coordinates);
        let probed = Self { prior, ..Self::clone(self) };
        Arc::clone(self.probed.get_or_init(|| Arc::new(probed)))
    }

    pub(crate) fn evaluations(&self) -> Evaluations {
        match (self.functions.is_empty(), self.solves.is_empty()) {
            (false, _) => Evaluations::Outside,
            (_, false) => Evaluations::Solved,
            _ => Evaluations::Cheap,
        }
    }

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
        State { known: self.dynamics.first_known.clone(), ..State::default() }
    }

    /// Whose design this is, if the model has an `Id`.
    pub(crate) fn subject_of(&self, design: &[f64]) -> Option<Id> {
        self.id_place.map(|place| Id::of(design[place]))
    }

    /// Whether some parameters are each subject's own.
    pub(crate) fn is_population(&self) -> bool {
        self.prior.hierarchy.is_some()
    }

    /// Whether subjects have parameters or a state of their own.
    pub(crate) fn tells_subjects_apart(&self) -> bool {
        self.is_population() || self.dynamics.is_by_subject()
    }

    /// The `state` as this `subject` finds it, with their own parts as their latest row left them.
    pub(crate) fn state_for(&self, state: &State, subject: Option<Id>) -> State {
        let Some((subjects, subject)) = state.subjects.as_ref().zip(subject) else {
            return state.clone();
        };
        let mut own = subjects.get(&subject).cloned().unwrap_or_else(|| self.first_state());
        for (place, &is_own) in self.dynamics.is_own.iter().enumerate() {
            if !is_own {
                own.known[place] = state.known[place];
            }
        }
        State { subjects: Some(Arc::clone(subjects)), ..own }
    }

    /// The terms of a row's expected Fisher information: all of them, or only those that are
    /// `about_effects`. It is `None` for a likelihood that is written by hand.
    pub(crate) fn fisher_terms(&self, about_effects: bool) -> Option<&FisherTerms> {
        let Source::Traced(sites) = &self.source else { return None };
        let build = || {
            let is_own = Vec::from_iter(self.parameters.scalars().map(|field| field.each));
            FisherTerms::of_row(sites, |lane| !about_effects || is_own.get(lane) != Some(&false))
        };
        Some(self.fisher_terms[usize::from(about_effects)].get_or_init(build))
    }

    /// After a `row` that was run in this `state`.
    pub(crate) fn state_after(&self, state: &State, row: &Row) -> State {
        if self.dynamics.parts.is_empty() {
            return State::default();
        }
        let subject = self.subject_of(&row.design);
        let state = self.state_for(state, subject);
        let inputs = [&row.design[..], &state.known, &row.observation].concat();
        let mut after = State {
            known: self.dynamics.next_known.at(&[], &inputs),
            trail: if self.dynamics.hidden() == 0 {
                Trail::default()
            } else {
                state.trail.then(inputs)
            },
            subjects: None,
        };
        if let Some(subject) = subject.filter(|_| self.dynamics.is_by_subject()) {
            let mut subjects = state.subjects.unwrap_or_default();
            Arc::make_mut(&mut subjects).insert(subject, after.clone());
            after.subjects = Some(subjects);
        }
        after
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

    pub(crate) fn derived_fields(&self) -> &[Field] {
        &self.quantities.fields[self.parameters.fields.len()..]
    }

    /// θ, with a further column for each derived scalar.
    pub(crate) fn with_derived(&self, theta: Columns) -> Columns {
        if self.derived_fields().is_empty() {
            return theta;
        }
        theta.beside(&self.derived.values(&theta, &[]))
    }

    /// The same for one θ.
    pub(crate) fn quantities_at(&self, theta: &[f64]) -> Vec<f64> {
        [theta, &self.derived.at(theta, &[])].concat()
    }

    pub(crate) fn has_derived_target(&self) -> bool {
        self.derived_fields().iter().any(|field| field.target)
    }

    /// Whether designs are about less than all of θ.
    pub(crate) fn has_targets(&self) -> bool {
        self.prior.has_nuisance() || self.has_derived_target()
    }

    /// Whether a field of the quantities is a target or, where there is none, a parameter.
    pub(crate) fn aims_at(&self, field: &Field) -> bool {
        match self.has_targets() {
            true => field.target,
            false => self.parameters.fields.iter().any(|own| own.name == field.name),
        }
    }

    /// The quantities that it [aims at](Self::aims_at), and their places among all.
    pub(crate) fn aims(&self) -> (Layout, Vec<usize>) {
        self.quantities.part(|field| self.aims_at(field))
    }

    /// The targets' places among the quantities. None if designs are about all of θ.
    pub(crate) fn target_columns(&self) -> Vec<usize> {
        let marked =
            self.quantities.spans().filter(|(field, _)| field.target && self.has_targets());
        marked.flat_map(|(_, span)| span).collect()
    }

    /// `None` for the vector back end, for a likelihood that is written by hand, and for a model
    /// that has calls.
    pub(crate) fn device(&self, backend: Backend) -> Option<Device> {
        Device::of(backend).filter(|_| self.has_gradients() && !self.has_calls)
    }
}
