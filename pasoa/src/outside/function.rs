//! A function from outside, and its derivatives, as functions that a graph can call.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::code::{Signature, Supplied};
use super::differences::{self, Spread};
use super::guarded::Guarded;
use crate::graph::{Batch, Callee, Digest, Memo};

/// Budgets count an evaluation as this many operations. They count and never time, so that a seed
/// gives the same answer however slow the function is.
const WORK: usize = 100_000;

#[derive(Clone)]
pub(crate) struct OutsideFunction {
    shared: Arc<Shared>,
    pub(crate) callee: Arc<dyn Callee>,
}

/// What a function and all its derivatives have in common.
struct Shared {
    guarded: Guarded,
    /// One for each scalar of the arguments, once the model has been put together.
    spreads: OnceLock<Vec<Spread>>,
}

impl OutsideFunction {
    pub(crate) fn new(signature: Signature, code: Supplied) -> Self {
        let shared =
            Arc::new(Shared { guarded: Guarded::new(signature, code), spreads: OnceLock::new() });
        let values = Arc::new(Memo::new(Term::new(&shared, Form::Code)));
        Self { callee: Term::new(&shared, Form::Remembered(values)), shared }
    }

    pub(crate) fn signature(&self) -> &Signature {
        &self.shared.guarded.signature
    }

    pub(crate) fn is_vectorised(&self) -> bool {
        self.shared.guarded.code.0.is_vectorised()
    }

    /// The points at which its code has been evaluated since the model was loaded.
    pub(crate) fn evaluations(&self) -> u64 {
        self.shared.guarded.evaluations()
    }

    /// Sets the scale of the finite differences from a `sample` of each scalar of the arguments.
    pub(crate) fn set_scales(&self, sample: &[Vec<f64>]) {
        self.shared
            .spreads
            .get_or_init(|| sample.iter().map(|values| Spread::of(values)).collect());
    }
}

/// The function or one of its derivatives.
struct Term {
    shared: Arc<Shared>,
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
    fn new(shared: &Arc<Shared>, form: Form) -> Arc<Self> {
        Arc::new(Self { shared: Arc::clone(shared), form, derivatives: Mutex::default() })
    }

    fn order(&self) -> i32 {
        match &self.form {
            Form::Derivative { of, .. } => 1 + of.order(),
            _ => 0,
        }
    }
}

impl Callee for Term {
    fn outputs(&self) -> usize {
        match &self.form {
            Form::Derivative { of, places } => places.len() * (of.outputs() - 1) + 1,
            _ => self.shared.guarded.signature.result_scalars() + 1,
        }
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let Shared { guarded, spreads } = &*self.shared;
        match &self.form {
            Form::Code => guarded.evaluate(batches),
            Form::Remembered(memo) => memo.evaluate(batches),
            Form::Derivative { of, places } => {
                let are_real = guarded.signature.are_real();
                let spread = |place: usize| spreads.get().map_or(Spread::UNKNOWN, |all| all[place]);
                let varied =
                    places.iter().map(|&place| (place, are_real[place].then(|| spread(place))));
                differences::evaluate(&**of, &Vec::from_iter(varied), self.order(), batches)
            }
        }
    }

    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee> {
        let mut known = self.derivatives.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || -> Arc<dyn Callee> {
            // A copy, since this one holds its derivatives and so they can't hold it.
            let of = Self::new(&self.shared, self.form.clone());
            Self::new(&self.shared, Form::Derivative { of, places: places.to_vec() })
        };
        Arc::clone(known.entry(places.to_vec()).or_insert_with(new))
    }

    fn remembers(&self) -> bool {
        true
    }

    fn work(&self) -> usize {
        match &self.form {
            Form::Derivative { of, places } => 2 * places.len() * of.work(),
            _ => WORK,
        }
    }

    fn digest(&self) -> u64 {
        Digest::EMPTY.text("function").text(&self.shared.guarded.signature.name).0
    }
}
