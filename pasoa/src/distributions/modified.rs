//! A continuous family after its modifiers: it is shifted, then truncated, and then censored.

use super::continuous::Continuous;
use super::truncated::Truncated;
use crate::graph::Expr;

#[derive(Clone, Copy)]
pub(super) struct Modified<'g> {
    pub(super) law: Continuous<'g>,
    pub(super) shift: Option<Expr<'g>>,
    pub(super) truncation: Option<[Expr<'g>; 2]>,
    pub(super) censoring: Option<[Expr<'g>; 2]>,
}

impl<'g> Modified<'g> {
    /// The draw from the family that becomes `y`.
    fn unshifted(self, y: Expr<'g>) -> Expr<'g> {
        let is_infinite = y.value().is_some_and(f64::is_infinite);
        self.shift.filter(|_| !is_infinite).map_or(y, |shift| y - shift)
    }

    fn truncated(self) -> Option<Truncated<'g>> {
        let bounds = self.truncation?.map(|bound| self.unshifted(bound));
        Some(Truncated::new(self.law, bounds))
    }

    /// Whether the family itself can give `y`, whatever the truncation.
    pub(super) fn contains(self, y: Expr<'g>) -> Expr<'g> {
        self.law.contains(self.unshifted(y))
    }

    /// At a value that is not censored.
    pub(super) fn ln_density(self, y: Expr<'g>) -> Expr<'g> {
        let x = self.unshifted(y);
        let ln_density = match self.truncated() {
            Some(truncated) => truncated.ln_density(x),
            None => self.law.ln_density(x),
        };
        // A row is checked against a support that is fixed, but not against one that moves.
        match self.shift {
            Some(_) => self.contains(y).select(ln_density, f64::NEG_INFINITY),
            None => ln_density,
        }
    }

    /// The quantile at Φ(score).
    pub(super) fn draw(self, score: Expr<'g>) -> Expr<'g> {
        let x = match self.truncated() {
            Some(truncated) => truncated.linked_draw(score),
            None => self.law.linked_draw(score),
        };
        let mut y = self.law.unlink(x);
        if let Some(shift) = self.shift {
            // Adding the shift must not round a draw onto the edge of its support.
            let sum = y + shift;
            y = self.contains(sum).select(sum, sum + (0.5 - y) * (4.0 * f64::EPSILON) * sum.abs());
        }
        let ranges = self.truncation.into_iter().chain(self.censoring);
        let y = ranges.fold(y, |y, [low, high]| y.max(low).min(high));
        // A window that holds nothing has no draws.
        self.truncated().map_or(y, |own| own.ln_mass().gt(f64::NEG_INFINITY).select(y, f64::NAN))
    }

    /// ln P(Y ≤ y) and ln P(Y > y), before censoring.
    fn ln_tails(self, y: Expr<'g>) -> [Expr<'g>; 2] {
        let x = self.unshifted(y);
        self.truncated().map_or_else(|| self.law.ln_tails(x), |truncated| truncated.ln_tails(x))
    }

    /// The log probabilities of being censored low and high.
    pub(super) fn ln_atoms(self) -> [Expr<'g>; 2] {
        let never = [self.law.scale.graph.constant(f64::NEG_INFINITY); 2];
        self.censoring.map_or(never, |[low, high]| [self.ln_tails(low)[0], self.ln_tails(high)[1]])
    }

    /// The probability of not being censored, from whichever tail keeps its precision.
    pub(super) fn interior_mass(self, [low, high]: [Expr<'g>; 2]) -> Expr<'g> {
        let [below_low, above_low] = self.ln_tails(low);
        let [below_high, above_high] = self.ln_tails(high);
        below_low
            .lt(above_low)
            .select(below_high.exp() - below_low.exp(), above_low.exp() - above_high.exp())
    }
}
