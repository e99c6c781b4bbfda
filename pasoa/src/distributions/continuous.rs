//! The continuous families as one shape: link(y) = location + scale · e, for a standard e.

use std::f64::consts::{PI, TAU};

use super::family::Family;
use super::gammas::{AS_GOOD_AS_INFINITE, dirichlet_density, gamma_density, student_peak};
use super::pieces::{von_mises_fall, von_mises_peak, wrapped};
use crate::graph::{Expr, Op};
use crate::math::Law;
use crate::math::special::LN_SQRT_2PI;

/// The law of e.
#[derive(Clone, Copy)]
pub(super) enum Standard<'g> {
    Normal,
    Student {
        df: Expr<'g>,
    },
    Gamma {
        shape: Expr<'g>,
    },
    /// The log of an exponential.
    Gumbel,
    /// With a mean of 1.
    InverseGaussian {
        shape: Expr<'g>,
    },
    /// The logit of a Beta.
    LogitBeta {
        a: Expr<'g>,
        b: Expr<'g>,
    },
    VonMises {
        concentration: Expr<'g>,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Continuous<'g> {
    family: Family,
    pub(super) location: Expr<'g>,
    pub(super) scale: Expr<'g>,
    /// 1 / scale.
    pub(super) rate: Expr<'g>,
    pub(super) standard: Standard<'g>,
    bounds: Option<[Expr<'g>; 2]>,
}

impl<'g> Continuous<'g> {
    pub(super) fn new(family: Family, a: &[Expr<'g>], bounds: Option<[Expr<'g>; 2]>) -> Self {
        let zero = a[0].graph.constant(0.0);
        let one = a[0].graph.constant(1.0);
        let by_scale = |location, scale: Expr<'g>, standard| Self {
            family,
            location,
            scale,
            rate: 1.0 / scale,
            standard,
            bounds,
        };
        let by_rate = |location, rate: Expr<'g>, standard| Self {
            family,
            location,
            scale: 1.0 / rate,
            rate,
            standard,
            bounds,
        };
        match family {
            Family::StudentT => {
                by_scale(a[1], a[2], Standard::Student { df: a[0].min(AS_GOOD_AS_INFINITE) })
            }
            Family::Gamma => by_rate(zero, a[1], Standard::Gamma { shape: a[0] }),
            Family::Exponential => by_rate(zero, a[0], Standard::Gamma { shape: one }),
            Family::Weibull => by_rate(a[1].ln(), a[0], Standard::Gumbel),
            Family::InverseGaussian => {
                by_scale(zero, a[0], Standard::InverseGaussian { shape: a[1] / a[0] })
            }
            Family::Beta => by_scale(zero, one, Standard::LogitBeta { a: a[0], b: a[1] }),
            Family::VonMises => by_scale(a[0], one, Standard::VonMises { concentration: a[1] }),
            _ => by_scale(a[0], a[1], Standard::Normal),
        }
    }

    pub(super) fn link(self, y: Expr<'g>) -> Expr<'g> {
        match self.family {
            Family::LogNormal | Family::Weibull => y.max(0.0).ln(),
            Family::LogitNormal | Family::Beta => y.max(0.0).min(1.0).logit(),
            _ => y,
        }
    }

    /// link(y) at the quantile Φ(score).
    pub(super) fn linked_draw(self, score: Expr<'g>) -> Expr<'g> {
        let zero = score.graph.constant(0.0);
        let quantile = |law: Law, a: Expr<'g>, b: Expr<'g>| {
            score.graph.apply(Op::Quantile(law), &[score, a, b])
        };
        let standard = match self.standard {
            Standard::Normal => score,
            Standard::Student { df } => quantile(Law::Student, df, zero),
            Standard::Gamma { shape } => quantile(Law::Gamma, shape, zero),
            Standard::Gumbel => (-(-score).map(Op::LnNormalCdf)).ln(),
            Standard::InverseGaussian { shape } => quantile(Law::InverseGaussian, shape, zero),
            Standard::LogitBeta { a, b } => quantile(Law::Beta, a, b),
            Standard::VonMises { concentration } => quantile(Law::VonMises, concentration, zero),
        };
        self.location + self.scale * standard
    }

    pub(super) fn draw(self, score: Expr<'g>) -> Expr<'g> {
        let x = self.linked_draw(score);
        // Rounding must not put a draw on the edge of an open support.
        let y = match self.family {
            Family::LogNormal | Family::Weibull => x.exp().max(f64::MIN_POSITIVE),
            Family::LogitNormal | Family::Beta => {
                x.sigmoid().max(f64::MIN_POSITIVE).min(1.0 - 0.5 * f64::EPSILON)
            }
            Family::VonMises => wrapped(x, -PI, TAU),
            _ => x,
        };
        self.bounds.map_or(y, |[low, high]| y.max(low).min(high))
    }

    /// The part of the log density of link(y) that does not depend on y.
    pub(super) fn ln_constant(self) -> Expr<'g> {
        match self.standard {
            Standard::Normal => -self.scale.ln() - LN_SQRT_2PI,
            Standard::Student { df } => student_peak(df) - self.scale.ln(),
            Standard::Gamma { shape } => shape * self.rate.ln() - shape.ln_gamma(),
            Standard::Gumbel => self.rate.ln(),
            Standard::InverseGaussian { shape } => 0.5 * (shape * self.scale).ln() - LN_SQRT_2PI,
            Standard::LogitBeta { a, b } => (a + b).ln_gamma() - a.ln_gamma() - b.ln_gamma(),
            Standard::VonMises { concentration } => von_mises_peak(concentration),
        }
    }

    pub(super) fn ln_density(self, y: Expr<'g>) -> Expr<'g> {
        let gap = self.link(y) - self.location;
        let e = gap * self.rate;
        let varying = match self.standard {
            Standard::Normal => gap * (gap * (-0.5 * self.rate.square())),
            Standard::Student { df } => -0.5 * (df + 1.0) * (e.square() / df).ln_1p(),
            Standard::Gamma { shape } => (shape - 1.0).times(y.ln()) - self.rate * y,
            Standard::Gumbel => e - e.exp(),
            Standard::InverseGaussian { shape } => {
                -0.5 * shape * (e - 1.0).square() / e - 1.5 * y.ln()
            }
            Standard::LogitBeta { a, b } => a * y.ln() + b * y.ln_1m(),
            Standard::VonMises { concentration } => von_mises_fall(gap, concentration),
        };
        let ln_stretch = match self.family {
            Family::LogNormal | Family::Weibull => y.ln(),
            Family::LogitNormal | Family::Beta => y.ln() + y.ln_1m(),
            _ => y.graph.constant(0.0),
        };
        let plain = varying + (self.ln_constant() - ln_stretch);
        match self.standard {
            Standard::Gamma { shape } => gamma_density(plain, shape, [y, e]),
            Standard::LogitBeta { a, b } => {
                dirichlet_density(plain, &[a, b], [&[y, 1.0 - y], &[y.ln(), y.ln_1m()]])
            }
            _ => plain,
        }
    }

    /// ln P(Y ≤ y) and ln P(Y > y), for the families that can be censored.
    fn ln_tails(self, y: Expr<'g>) -> [Expr<'g>; 2] {
        let e = (self.link(y) - self.location) * self.rate;
        let of = |law: Law, shape: Expr<'g>| {
            [e.with(Op::LnCdf(law), shape), e.with(Op::LnTail(law), shape)]
        };
        match self.standard {
            Standard::Normal => [e.map(Op::LnNormalCdf), (-e).map(Op::LnNormalCdf)],
            Standard::Student { df } => of(Law::Student, df),
            Standard::Gamma { shape } => of(Law::Gamma, shape),
            Standard::Gumbel => [(-(-e.exp()).map(Op::ExpM1)).ln(), -e.exp()],
            Standard::InverseGaussian { shape } => of(Law::InverseGaussian, shape),
            Standard::LogitBeta { .. } | Standard::VonMises { .. } => {
                [y.graph.constant(f64::NAN); 2]
            }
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
