//! What a method makes of one step.

use crate::graph::Expr;

/// The numbers in one scalar's [`Polynomial`].
pub(super) const COEFFICIENTS: usize = 5;

/// One scalar within a step: y(θ) = start + θ (change + (1 - θ)(b₀ + θ (b₁ + θ b₂))), as θ goes from
/// 0 to 1. The b are the `bends`.
#[derive(Clone, Copy)]
pub(super) struct Polynomial<T> {
    pub(super) start: T,
    pub(super) change: T,
    pub(super) bends: [T; 3],
}

impl<T: Copy> Polynomial<T> {
    pub(super) fn coefficients(self) -> [T; COEFFICIENTS] {
        let [first, second, third] = self.bends;
        [self.start, self.change, first, second, third]
    }
}

impl Polynomial<f64> {
    pub(super) fn from_coefficients([start, change, bends @ ..]: [f64; COEFFICIENTS]) -> Self {
        Self { start, change, bends }
    }

    pub(super) fn at(self, theta: f64) -> f64 {
        let [first, second, third] = self.bends;
        let bend = first + theta * (second + theta * third);
        self.start + theta * (self.change + (1.0 - theta) * bend)
    }

    /// Its derivative in θ.
    pub(super) fn slope(self, theta: f64) -> f64 {
        let [first, second, third] = self.bends;
        let bend = first + theta * (second + theta * third);
        let bend_slope = second + 2.0 * theta * third;
        self.change + (1.0 - 2.0 * theta) * bend + theta * (1.0 - theta) * bend_slope
    }
}

/// A step that has yet to be accepted.
pub(super) struct Attempt<'g> {
    pub(super) end: Vec<Expr<'g>>,
    /// An estimate of each scalar's error.
    pub(super) errors: Vec<Expr<'g>>,
    pub(super) polynomials: Vec<Polynomial<Expr<'g>>>,
    /// For an explicit method: the gap between two states at one time, and that between their
    /// derivatives times the step. Their ratio shows how near the step is to being unstable.
    pub(super) gaps: Option<[Vec<Expr<'g>>; 2]>,
}

/// Σⱼ weightⱼ vectorⱼ, in one `scalar` of the vectors.
pub(super) fn combination<'g>(
    weights: &[f64],
    vectors: &[Vec<Expr<'g>>],
    scalar: usize,
) -> Expr<'g> {
    let terms = weights.iter().zip(vectors).filter(|(weight, _)| **weight != 0.0);
    vectors[0][scalar].graph.sum(terms.map(|(&weight, vector)| weight * vector[scalar]))
}
