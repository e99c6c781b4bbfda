//! The continuous families as one shape: link(y) = location + scale · e, for a standard e.

use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use super::ex_gaussian;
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
    /// Between 0 and 1.
    Uniform,
    /// A standard normal plus an exponential with this mean.
    ExGaussian {
        tail: Expr<'g>,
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
}

impl<'g> Continuous<'g> {
    pub(super) fn new(family: Family, a: &[Expr<'g>]) -> Self {
        let zero = a[0].graph.constant(0.0);
        let one = a[0].graph.constant(1.0);
        let by_scale = |location, scale: Expr<'g>, standard| Self {
            family,
            location,
            scale,
            rate: 1.0 / scale,
            standard,
        };
        let by_rate = |location, rate: Expr<'g>, standard| Self {
            family,
            location,
            scale: 1.0 / rate,
            rate,
            standard,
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
            Family::Uniform => by_scale(a[0], a[1] - a[0], Standard::Uniform),
            Family::ExGaussian => by_scale(a[0], a[1], Standard::ExGaussian { tail: a[2] / a[1] }),
            _ => by_scale(a[0], a[1], Standard::Normal),
        }
    }

    /// The same law with the same mean, but with no shape above `most`.
    pub(super) fn no_sharper_than(self, most: f64) -> Self {
        let share = |shape: Expr<'g>| (most / shape).min(1.0);
        let standard = match self.standard {
            Standard::Student { df } => Standard::Student { df: df.min(most) },
            Standard::Gamma { shape } => {
                let rate = self.rate * share(shape);
                let standard = Standard::Gamma { shape: shape.min(most) };
                return Self { rate, scale: 1.0 / rate, standard, ..self };
            }
            Standard::InverseGaussian { shape } => {
                Standard::InverseGaussian { shape: shape.min(most) }
            }
            Standard::LogitBeta { a, b } => {
                let share = share(a.min(b));
                Standard::LogitBeta { a: a * share, b: b * share }
            }
            Standard::VonMises { concentration } => {
                Standard::VonMises { concentration: concentration.min(most) }
            }
            other => other,
        };
        Self { standard, ..self }
    }

    /// Whether [`Self::ln_density`] holds at `y`. Elsewhere the density is 0.
    pub(super) fn contains(self, y: Expr<'g>) -> Expr<'g> {
        match self.family {
            Family::LogNormal | Family::Weibull | Family::Gamma | Family::InverseGaussian => {
                y.gt(0.0)
            }
            Family::Exponential => y.ge(0.0),
            Family::LogitNormal | Family::Beta => y.gt(0.0).and(y.lt(1.0)),
            _ => y.graph.constant(1.0),
        }
    }

    /// link(y) in units of the scale, from the location.
    pub(super) fn standardised(self, y: Expr<'g>) -> Expr<'g> {
        (self.link(y) - self.location) * self.rate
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
            Standard::Uniform => score.normal_cdf(),
            Standard::ExGaussian { tail } => quantile(Law::ExGaussian, tail, zero),
        };
        self.location + self.scale * standard
    }

    /// The y whose link is `x`.
    pub(super) fn unlink(self, x: Expr<'g>) -> Expr<'g> {
        // Rounding must not put a draw on the edge of an open support.
        match self.family {
            Family::LogNormal | Family::Weibull => x.exp().max(f64::MIN_POSITIVE),
            Family::LogitNormal | Family::Beta => {
                x.sigmoid().max(f64::MIN_POSITIVE).min(1.0 - 0.5 * f64::EPSILON)
            }
            Family::VonMises => wrapped(x, -PI, TAU),
            _ => x,
        }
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
            Standard::Uniform | Standard::ExGaussian { .. } => -self.scale.ln(),
        }
    }

    /// The log of the slope of y in link(y).
    pub(super) fn ln_stretch(self, y: Expr<'g>) -> Expr<'g> {
        match self.family {
            Family::LogNormal | Family::Weibull => y.ln(),
            Family::LogitNormal | Family::Beta => y.ln() + y.ln_1m(),
            _ => y.graph.constant(0.0),
        }
    }

    pub(super) fn ln_density(self, y: Expr<'g>) -> Expr<'g> {
        let gap = self.link(y) - self.location;
        let e = gap * self.rate;
        let varying = match self.standard {
            Standard::Normal if self.rate.square().value().is_some_and(f64::is_normal) => {
                gap * (gap * (-0.5 * self.rate.square()))
            }
            // The square of an unknown rate may overflow.
            Standard::Normal => -(gap * (FRAC_1_SQRT_2 * self.rate)).square(),
            Standard::Student { df } => -0.5 * (df + 1.0) * (e.square() / df).ln_1p(),
            Standard::Gamma { shape } => (shape - 1.0).times(y.ln()) - self.rate * y,
            Standard::Gumbel => e - e.exp(),
            Standard::InverseGaussian { shape } => {
                -0.5 * shape * (e - 1.0).square() / e - 1.5 * y.ln()
            }
            Standard::LogitBeta { a, b } => a * y.ln() + b * y.ln_1m(),
            Standard::VonMises { concentration } => von_mises_fall(gap, concentration),
            Standard::Uniform => gap.ge(0.0).and(gap.le(self.scale)).select(0.0, f64::NEG_INFINITY),
            Standard::ExGaussian { tail } => ex_gaussian::ln_density(e, tail),
        };
        let plain = varying + (self.ln_constant() - self.ln_stretch(y));
        match self.standard {
            Standard::Gamma { shape } => gamma_density(plain, shape, [y, e]),
            Standard::LogitBeta { a, b } => {
                dirichlet_density(plain, &[a, b], [&[y, 1.0 - y], &[y.ln(), y.ln_1m()]])
            }
            _ => plain,
        }
    }

    /// ln P(Y ≤ y) and ln P(Y > y). An angle has neither.
    pub(super) fn ln_tails(self, y: Expr<'g>) -> [Expr<'g>; 2] {
        let graph = y.graph;
        // An infinite bound must not reach the arguments' gradients.
        if let Some(end) = y.value().filter(|end| end.is_infinite()) {
            return [end.min(0.0), (-end).min(0.0)].map(|log| graph.constant(log));
        }
        let e = self.standardised(y);
        let of = |law: Law, operands: &[Expr<'g>]| {
            [Op::LnCdf(law), Op::LnTail(law)].map(|op| graph.apply(op, operands))
        };
        match self.standard {
            Standard::Normal => [e.map(Op::LnNormalCdf), (-e).map(Op::LnNormalCdf)],
            Standard::Student { df } => of(Law::Student, &[e, df]),
            Standard::Gamma { shape } => of(Law::Gamma, &[e, shape]),
            Standard::Gumbel => [(-(-e.exp()).map(Op::ExpM1)).ln(), -e.exp()],
            Standard::InverseGaussian { shape } => of(Law::InverseGaussian, &[e, shape]),
            Standard::LogitBeta { a, b } => of(Law::Beta, &[e.exp(), a, b]),
            Standard::VonMises { .. } => [graph.constant(f64::NAN); 2],
            Standard::Uniform => {
                let share = e.max(0.0).min(1.0);
                [share.ln(), share.ln_1m()]
            }
            Standard::ExGaussian { tail } => ex_gaussian::ln_tails(e, tail),
        }
    }
}
