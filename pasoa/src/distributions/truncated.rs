//! A continuous family that is kept within a window.
//!
//! A vague prior can put the window far out in a tail, or make it a sliver of the whole. Its mass is
//! then a difference of nearly equal numbers, so each of those limits has a form of its own.

use super::continuous::{Continuous, Standard};
use super::pieces::{FAR_TAIL, ln_difference, ln_mills, ln_sum, score_of_ln};
use crate::graph::{Expr, Op};

/// The density is taken as straight across a window that holds less than this log share of the
/// tail that it lies in. The difference of tails and the midpoint rule are both good to 10⁻¹⁰ there.
const LN_SLIVER: f64 = -12.0;

#[derive(Clone, Copy)]
pub(super) struct Truncated<'g> {
    law: Continuous<'g>,
    low: Expr<'g>,
    high: Expr<'g>,
    /// The log probabilities that are cut off below and above.
    ln_outside: [Expr<'g>; 2],
    ln_mass: Expr<'g>,
    is_sliver: Expr<'g>,
}

impl<'g> Truncated<'g> {
    pub(super) fn new(law: Continuous<'g>, [low, high]: [Expr<'g>; 2]) -> Self {
        let [below_low, above_low] = law.ln_tails(low);
        let [below_high, above_high] = law.ln_tails(high);
        let ln_tail = below_high.min(above_low);
        let ln_mass = below_high
            .lt(above_low)
            .select(ln_difference(below_high, below_low), ln_difference(above_low, above_high));

        let width = law.link(high) - law.link(low);
        let middle = law.unlink(law.link(low) + 0.5 * width);
        let ln_sliver = law.ln_density(middle) + law.ln_stretch(middle) + width.ln();
        let is_open = [low, high].iter().any(|end| end.value().is_some_and(f64::is_infinite));
        let is_sliver = match is_open {
            true => low.graph.constant(0.0),
            false => ln_mass.lt(ln_tail + LN_SLIVER).and(ln_sliver.lt(ln_tail + 0.5 * LN_SLIVER)),
        };
        let ln_mass = is_sliver.select(ln_sliver, ln_mass);
        Self { law, low, high, ln_outside: [below_low, above_high], ln_mass, is_sliver }
    }

    /// It is -∞ if the family can give nothing in the window.
    pub(super) fn ln_mass(self) -> Expr<'g> {
        self.ln_mass
    }

    pub(super) fn ln_density(self, y: Expr<'g>) -> Expr<'g> {
        // A draw that failed is NaN, and passes these tests so that its density is NaN too.
        let is_inside = y.lt(self.low).eq(0.0).and(y.gt(self.high).eq(0.0));
        let is_possible = is_inside.and(self.law.ln_density(y).eq(f64::NEG_INFINITY).eq(0.0));
        is_possible.select(self.ln_density_inside(y), f64::NEG_INFINITY)
    }

    pub(super) fn ln_density_inside(self, y: Expr<'g>) -> Expr<'g> {
        let plain = self.law.ln_density(y) - self.ln_mass;
        if !matches!(self.law.standard, Standard::Normal) {
            return plain;
        }
        let unless_above = self.in_far_tail(y, [self.high, self.low], -1.0, plain);
        self.in_far_tail(y, [self.low, self.high], 1.0, unless_above)
    }

    /// The log density of a normal if the window's `near` end is far out on this `side`, and else
    /// the value `otherwise`. The huge squares of the density and of the mass are cancelled on paper.
    fn in_far_tail(
        self,
        y: Expr<'g>,
        [near, far]: [Expr<'g>; 2],
        side: f64,
        otherwise: Expr<'g>,
    ) -> Expr<'g> {
        let is_infinite = |end: Expr<'g>| end.value().is_some_and(f64::is_infinite);
        if is_infinite(near) {
            return otherwise;
        }
        let law = self.law;
        let start = side * law.standardised(near);
        let beyond = |y: Expr<'g>| side * (law.link(y) - law.link(near)) * law.rate;
        let fall = |beyond: Expr<'g>| -beyond * (start + 0.5 * beyond);
        let mut ln_mass = ln_mills(start);
        if !is_infinite(far) {
            let width = beyond(far);
            // Mills' ratio is 1 / x to a thousandth here, which serves for the ratio of two close ones.
            let ratio = (width * start)
                .lt(1e-6)
                .select(-width / start, ln_mills(start + width) - ln_mills(start));
            ln_mass = ln_mass + (-(fall(width) + ratio).map(Op::ExpM1)).ln();
        }
        let ln_density = fall(beyond(y)) - ln_mass - law.scale.ln() - law.ln_stretch(y);
        start.gt(FAR_TAIL).select(ln_density, otherwise)
    }

    /// link(y) at the quantile Φ(score). The window must hold something.
    pub(super) fn linked_draw(self, score: Expr<'g>) -> Expr<'g> {
        let law = self.law;
        let ln_tail = |ln_outside: Expr<'g>, score: Expr<'g>| {
            ln_sum(&[ln_outside, score.map(Op::LnNormalCdf) + self.ln_mass])
        };
        let below = ln_tail(self.ln_outside[0], score);
        let above = ln_tail(self.ln_outside[1], -score);
        let nearer = score_of_ln(below.min(above));
        let x = law.linked_draw(below.lt(above).select(nearer, -nearer));
        let [low, high] = [self.low, self.high].map(|end| law.link(end));
        self.is_sliver.select(low + (high - low) * score.normal_cdf(), x)
    }

    /// ln P(Y ≤ y) and ln P(Y > y).
    pub(super) fn ln_tails(self, y: Expr<'g>) -> [Expr<'g>; 2] {
        let y = y.max(self.low).min(self.high);
        let ln_share = |part: [Expr<'g>; 2]| Self::new(self.law, part).ln_mass - self.ln_mass;
        let shares = [ln_share([self.low, y]), ln_share([y, self.high])];
        shares.map(|share| self.ln_mass.gt(f64::NEG_INFINITY).select(share, f64::NEG_INFINITY))
    }
}
