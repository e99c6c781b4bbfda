//! Code that the graph can't look into, and its derivatives, as functions that a graph can call.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::differences::{self, Spread, Varied};
use super::linearity::Lines;
use crate::graph::{Batch, Callee, Digest, Memo};

/// It does what [`Callee::evaluate`] says.
type Evaluate = dyn Fn(&[Batch<'_>]) -> Vec<Vec<f64>> + Send + Sync;

/// What a function and all its derivatives have in common.
pub(crate) struct BlackBox {
    name: String,
    /// For each scalar of the arguments, whether there is a derivative in it.
    are_real: Vec<bool>,
    /// The scalars of its result.
    results: usize,
    /// The operations that budgets count for one evaluation. They count and never time, so that a
    /// seed gives the same answer however slow the code is.
    work: usize,
    /// One for each scalar of the arguments, once the model has been put together.
    spreads: OnceLock<Vec<Spread>>,
    lines: OnceLock<Lines>,
    /// For each of those scalars, whether the function is linear in it, once that has been found.
    are_linear: OnceLock<Vec<bool>>,
    evaluate: Box<Evaluate>,
}

impl BlackBox {
    pub(crate) fn new(
        name: &str,
        are_real: Vec<bool>,
        results: usize,
        work: usize,
        evaluate: impl Fn(&[Batch<'_>]) -> Vec<Vec<f64>> + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            name: name.to_owned(),
            are_real,
            results,
            work,
            spreads: OnceLock::new(),
            lines: OnceLock::new(),
            are_linear: OnceLock::new(),
            evaluate: Box::new(evaluate),
        })
    }

    /// It runs the code for every point that it is given.
    pub(crate) fn callee(self: &Arc<Self>) -> Arc<dyn Callee> {
        Term::new(self, Form::Code)
    }

    /// It runs the code only for points that it has not met lately.
    pub(super) fn remembering_callee(self: &Arc<Self>) -> Arc<dyn Callee> {
        Term::new(self, Form::Remembered(Arc::new(Memo::new(self.callee()))))
    }

    /// Sets the scale of the finite differences from a `sample` of each scalar of the arguments.
    pub(crate) fn set_scales(&self, sample: &[Vec<f64>]) {
        self.spreads.get_or_init(|| sample.iter().map(|values| Spread::of(values)).collect());
        self.lines.get_or_init(|| Lines::within(sample));
    }

    /// Finds the arguments that it is linear in, through its own `callee`, unless they are known.
    pub(super) fn find_linear_arguments(&self, callee: &dyn Callee) {
        let Some(lines) = self.lines.get() else { return };
        if self.are_linear.get().is_none() {
            // The cell is not locked meanwhile, since a function may call pasoa in turn.
            let found = lines.linear(&self.are_real, callee);
            self.are_linear.get_or_init(|| found);
        }
    }

    /// It is `None` for an argument that has no derivative.
    fn varied(&self, place: usize) -> Option<Varied> {
        let known = self.spreads.get().and_then(|all| all.get(place).copied());
        let spread = known.unwrap_or(Spread::UNKNOWN);
        let is_linear = self.are_linear.get().is_some_and(|all| all[place]);
        self.are_real[place].then_some(Varied { place, spread, is_linear })
    }
}

/// The function or one of its derivatives.
struct Term {
    function: Arc<BlackBox>,
    form: Form,
    derivatives: Mutex<HashMap<Vec<usize>, Arc<dyn Callee>>>,
}

#[derive(Clone)]
enum Form {
    /// The code itself.
    Code,
    Remembered(Arc<Memo>),
    /// The derivative of another form, in the arguments at these places.
    Derivative {
        of: Arc<Term>,
        places: Vec<usize>,
    },
}

impl Term {
    fn new(function: &Arc<BlackBox>, form: Form) -> Arc<Self> {
        Arc::new(Self { function: Arc::clone(function), form, derivatives: Mutex::default() })
    }

    fn order(&self) -> i32 {
        match &self.form {
            Form::Derivative { of, .. } => 1 + of.order(),
            _ => 0,
        }
    }

    fn undifferentiated(&self) -> &Self {
        match &self.form {
            Form::Derivative { of, .. } => of.undifferentiated(),
            _ => self,
        }
    }
}

impl Callee for Term {
    fn outputs(&self) -> usize {
        match &self.form {
            Form::Derivative { of, places } => places.len() * (of.outputs() - 1) + 1,
            _ => self.function.results + 1,
        }
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        match &self.form {
            Form::Code => (self.function.evaluate)(batches),
            Form::Remembered(memo) => memo.evaluate(batches),
            Form::Derivative { of, places } => {
                self.function.find_linear_arguments(self.undifferentiated());
                let varied = places.iter().map(|&place| self.function.varied(place));
                differences::evaluate(&**of, &Vec::from_iter(varied), self.order(), batches)
            }
        }
    }

    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee> {
        let mut known = self.derivatives.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || -> Arc<dyn Callee> {
            // A copy, since this one holds its derivatives and so they can't hold it.
            let of = Self::new(&self.function, self.form.clone());
            Self::new(&self.function, Form::Derivative { of, places: places.to_vec() })
        };
        Arc::clone(known.entry(places.to_vec()).or_insert_with(new))
    }

    fn remembers(&self) -> bool {
        true
    }

    fn work(&self) -> usize {
        match &self.form {
            Form::Derivative { of, places } => 2 * places.len() * of.work(),
            _ => self.function.work,
        }
    }

    fn digest(&self) -> u64 {
        Digest::EMPTY.text("function").text(&self.function.name).0
    }
}
