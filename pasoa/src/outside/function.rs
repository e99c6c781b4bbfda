//! A function that a model declares, with the code that has been supplied for it.

use std::sync::Arc;

use super::black_box::BlackBox;
use super::code::{Signature, Supplied};
use super::guarded::Guarded;
use crate::graph::Callee;

/// Budgets count an evaluation as this many operations.
const WORK: usize = 100_000;

#[derive(Clone)]
pub(crate) struct OutsideFunction {
    guarded: Arc<Guarded>,
    black_box: Arc<BlackBox>,
    pub(crate) callee: Arc<dyn Callee>,
}

impl OutsideFunction {
    pub(crate) fn new(signature: Signature, code: Supplied) -> Self {
        let guarded = Arc::new(Guarded::new(signature, code));
        let called = Arc::clone(&guarded);
        let signature = &guarded.signature;
        let black_box = BlackBox::new(
            &signature.name,
            signature.are_real(),
            signature.result_scalars(),
            WORK,
            move |batches| called.evaluate(batches),
        );
        Self { callee: black_box.remembering_callee(), guarded, black_box }
    }

    pub(crate) fn signature(&self) -> &Signature {
        &self.guarded.signature
    }

    pub(crate) fn is_vectorised(&self) -> bool {
        self.guarded.code.0.is_vectorised()
    }

    /// The points at which its code has been evaluated since the model was loaded.
    pub(crate) fn evaluations(&self) -> u64 {
        self.guarded.evaluations()
    }

    /// Sets the scale of the finite differences from a `sample` of each scalar of the arguments.
    pub(crate) fn set_scales(&self, sample: &[Vec<f64>]) {
        self.black_box.set_scales(sample);
    }

    /// Finds the arguments that it is linear in. Its first derivative would do so too, but once for
    /// each thread that asked at that moment.
    pub(crate) fn find_linear_arguments(&self) {
        self.black_box.find_linear_arguments(&*self.callee);
    }
}
