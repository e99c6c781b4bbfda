//! The continuous families as one shape: link(y) = location + scale · e, for a standard e.

use super::family::Family;
use super::pieces::student_peak;
use crate::graph::{Expr, Op};
use crate::math::Law;
use crate::math::special::LN_SQRT_2PI;

#[derive(Clone, Copy)]
pub(super) struct Continuous<'g> {
    family: Family,
    pub(super) location: Expr<'g>,
    pub(super) scale: Expr<'g>,
    /// 1 / scale.
    pub(super) rate: Expr<'g>,
    /// The law of e and its shape, or `None` for the standard normal.
    pub(super) standard: Option<(Law, Expr<'g>)>,
    bounds: Option<[Expr<'g>; 2]>,
}

impl<'g> Continuous<'g> {
    pub(super) fn new(family: Family, a: &[Expr<'g>], bounds: Option<[Expr<'g>; 2]>) -> Self {
        let graph = a[0].graph;
        let last = a[a.len() - 1];
        let (location, standard) = match family {
            Family::StudentT => (a[1], Some((Law::Student, a[0]))),
            Family::Gamma => (graph.constant(0.0), Some((Law::Gamma, a[0]))),
            Family::Exponential => (graph.constant(0.0), Some((Law::Gamma, graph.constant(1.0)))),
            _ => (a[0], None),
        };
        let by_rate = matches!(family, Family::Gamma | Family::Exponential);
        let (scale, rate) = if by_rate { (1.0 / last, last) } else { (last, 1.0 / last) };
        Self { family, location, scale, rate, standard, bounds }
    }

    pub(super) fn link(self, y: Expr<'g>) -> Expr<'g> {
        match self.family {
            Family::LogNormal => y.max(0.0).ln(),
            Family::LogitNormal => y.max(0.0).min(1.0).logit(),
            _ => y,
        }
    }

    /// link(y) at the quantile Φ(score).
    pub(super) fn linked_draw(self, score: Expr<'g>) -> Expr<'g> {
        let zero = score.graph.constant(0.0);
        let standard = match self.standard {
            Some((law, shape)) => score.graph.apply(Op::Quantile(law), &[score, shape, zero]),
            None => score,
        };
        self.location + self.scale * standard
    }

    pub(super) fn draw(self, score: Expr<'g>) -> Expr<'g> {
        let x = self.linked_draw(score);
        // Rounding must not put a draw on the edge of an open support.
        let y = match self.family {
            Family::LogNormal => x.exp().max(f64::MIN_POSITIVE),
            Family::LogitNormal => x.sigmoid().max(f64::MIN_POSITIVE).min(1.0 - 0.5 * f64::EPSILON),
            _ => x,
        };
        self.bounds.map_or(y, |[low, high]| y.max(low).min(high))
    }

    /// The part of the log density of link(y) that does not depend on y.
    pub(super) fn ln_constant(self) -> Expr<'g> {
        match self.standard {
            None => -self.scale.ln() - LN_SQRT_2PI,
            Some((Law::Student, df)) => student_peak(df) - self.scale.ln(),
            Some((_, shape)) => shape * self.rate.ln() - shape.ln_gamma(),
        }
    }

    pub(super) fn ln_density(self, y: Expr<'g>) -> Expr<'g> {
        let gap = self.link(y) - self.location;
        let varying = match self.standard {
            None => gap * (gap * (-0.5 * self.rate.square())),
            Some((Law::Student, df)) => {
                -0.5 * (df + 1.0) * ((gap * self.rate).square() / df).ln_1p()
            }
            Some((_, shape)) => (shape - 1.0).times(y.ln()) - self.rate * y,
        };
        let ln_stretch = match self.family {
            Family::LogNormal => y.ln(),
            Family::LogitNormal => y.ln() + y.ln_1m(),
            _ => y.graph.constant(0.0),
        };
        varying + (self.ln_constant() - ln_stretch)
    }

    /// ln P(Y ≤ y) and ln P(Y > y).
    fn ln_tails(self, y: Expr<'g>) -> [Expr<'g>; 2] {
        let e = (self.link(y) - self.location) * self.rate;
        match self.standard {
            None => [e.map(Op::LnNormalCdf), (-e).map(Op::LnNormalCdf)],
            Some((law, shape)) => [e.with(Op::LnCdf(law), shape), e.with(Op::LnTail(law), shape)],
        }
    }

    /// The log probabilities of being censored low and high.
    pub(super) fn ln_atoms(self) -> [Expr<'g>; 2] {
        let never = [self.scale.graph.constant(f64::NEG_INFINITY); 2];
        self.bounds.map_or(never, |[low, high]| [self.ln_tails(low)[0], self.ln_tails(high)[1]])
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
