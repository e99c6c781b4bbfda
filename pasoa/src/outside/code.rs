//! The code behind a function from outside, and the types that the model declares for it.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;

use crate::error::{Error, Result};

/// What a model declares of a function.
#[derive(Clone, Serialize)]
pub struct Signature {
    /// Its name in the model.
    pub name: String,
    /// Its doc comment.
    pub doc: String,
    /// Its type, as the model writes it.
    pub definition: String,
    /// There is at least one.
    pub arguments: Vec<Argument>,
    /// The array lengths of its result, which is made of real numbers.
    pub result: Vec<usize>,
}

/// The type of one argument.
#[derive(Clone, Serialize)]
pub struct Argument {
    /// `f64`, `i64` or `bool`.
    pub scalar: &'static str,
    /// Its array lengths, outermost first.
    pub shape: Vec<usize>,
}

impl Signature {
    /// For each scalar of the arguments in turn, whether it is a real number.
    pub(super) fn are_real(&self) -> Vec<bool> {
        let scalars = |own: &Argument| vec![own.scalar == "f64"; own.shape.iter().product()];
        self.arguments.iter().flat_map(scalars).collect()
    }

    pub(super) fn result_scalars(&self) -> usize {
        self.result.iter().product()
    }
}

/// Code that evaluates a function.
pub trait Code: Send + Sync {
    /// The scalars of the result at each point in turn. `points` has the first scalar of the
    /// arguments at all `count` points, then the second, and so on.
    fn evaluate(&self, signature: &Signature, points: Vec<f64>, count: usize) -> Result<Vec<f64>>;

    /// Whether a call has a cost of its own, so that one large call is better than many threads.
    fn is_vectorised(&self) -> bool;
}

/// The code that has been supplied for a function.
#[derive(Clone)]
pub struct Supplied(pub Arc<dyn Code>);

impl Supplied {
    /// From a function that takes one point's scalars, and gives those of its result.
    pub fn pointwise(function: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self(Arc::new(Pointwise(function)))
    }
}

impl fmt::Debug for Supplied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Supplied")
    }
}

struct Pointwise<F>(F);

impl<F: Fn(&[f64]) -> Vec<f64> + Send + Sync> Code for Pointwise<F> {
    fn evaluate(&self, signature: &Signature, points: Vec<f64>, count: usize) -> Result<Vec<f64>> {
        let wanted = signature.result_scalars();
        let mut results = Vec::with_capacity(count * wanted);
        let mut point = Vec::new();
        for lane in 0..count {
            point.clear();
            point.extend(points.chunks(count).map(|scalar| scalar[lane]));
            let result = (self.0)(&point);
            if result.len() != wanted {
                let Signature { name, definition, .. } = signature;
                return Err(Error::Model(format!(
                    "the function `{name}` returned {} numbers, but `{definition}` has {wanted}",
                    result.len()
                )));
            }
            results.extend(result);
        }
        Ok(results)
    }

    fn is_vectorised(&self) -> bool {
        false
    }
}
