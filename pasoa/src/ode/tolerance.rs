//! How large an error each scalar may have in one step.
//!
//! Models take the logarithm of a concentration that has decayed for days, and mix cell counts with
//! nanomoles. So by default each scalar has an absolute tolerance of its own, which is a very small
//! share of the largest value that it has had.

use crate::graph::{Digest, Expr};

/// The default, and what takes its place as a solution magnifies its errors more and more.
const RELATIVE: f64 = 5e-7;
pub(super) const TIGHT: f64 = 1e-10;
pub(super) const LOOSE: f64 = 1e-5;
/// By default, a scalar keeps its relative accuracy down to this share of its peak.
const DEPTH: f64 = 1e-6;
/// A scalar that is only the rounding error of larger ones must not hold the steps back. So by
/// default an error below this share of the highest peak is allowed too.
const ROUNDING: f64 = 1e-18;
/// The error that is allowed while the whole state has only been 0.
const LEAST: f64 = 1e-50;
/// Sensitivities only steer proposals and searches, so they may have this many times the error.
const SENSITIVITY_SLACK: f64 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: Option<f64>,
}

/// A sensitivity is the derivative of this scalar of the state in this parameter.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) scalar: usize,
    pub(super) parameter: usize,
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { relative: RELATIVE, absolute: None }
    }
}

impl Tolerance {
    pub(super) fn add_to(self, digest: Digest) -> Digest {
        digest.number(self.relative).number(self.absolute.unwrap_or(f64::NAN))
    }

    /// Whether the solver may tighten it. One that the model states is left alone.
    pub(super) fn is_default(self) -> bool {
        self.absolute.is_none()
    }

    /// The absolute tolerance of each of the model's own scalars, whose largest sizes were `peaks`.
    pub(super) fn floors<'g>(self, peaks: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let highest = peaks.iter().copied().reduce(Expr::max).expect("the state is not empty");
        let floor = |&peak: &Expr<'g>| match self.absolute {
            Some(absolute) => peak.graph.constant(absolute.max(LEAST)),
            None => ROUNDING * highest + LEAST + DEPTH * self.relative * peak,
        };
        peaks.iter().map(floor).collect()
    }
}

/// The error that each scalar may have, where they have these `sizes`. A sensitivity ∂y/∂p
/// gets its absolute tolerance from the error that y may have, over the size of p.
pub(super) fn allowed<'g>(
    relative: Expr<'g>,
    [sizes, floors]: [&[Expr<'g>]; 2],
    origins: &[Origin],
    parameters: &[Expr<'g>],
) -> Vec<Expr<'g>> {
    let own = sizes.iter().zip(floors).map(|(&size, &floor)| floor + relative * size);
    let mut allowed: Vec<Expr<'g>> = own.collect();
    for (origin, &size) in origins.iter().zip(&sizes[floors.len()..]) {
        let parameter = parameters[origin.parameter];
        let factor = SENSITIVITY_SLACK / parameter.eq(0.0).select(1.0, parameter.abs());
        allowed.push(factor * allowed[origin.scalar] + SENSITIVITY_SLACK * relative * size);
    }
    allowed
}
