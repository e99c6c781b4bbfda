//! Maps from the sampler's unconstrained coordinates z to a prior's support.
//!
//! A map never depends on other parameters. So holding a parameter's coordinates fixed holds the
//! parameter fixed, which `#[target]` relies on.

use std::f64::consts::{PI, TAU};

use super::pieces::wrapped;
use super::prior::Prior;
use crate::graph::Expr;
use crate::rng::Rng;

/// Stands for a positive value that is too small for an `f64`.
pub(crate) const TINY: f64 = 1e-300;
pub(crate) const HUGE: f64 = 1e300;
/// The scale in radians over which one turn of a circle fades into the next.
const SEAM: f64 = 0.15;
/// A range counts as a whole turn within this, so that 6.28 does.
const TURN_TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transform {
    /// Also for bounds that depend on other parameters: the density then enforces them.
    Identity,
    /// bound + direction · eᶻ.
    Beyond { bound: f64, direction: f64 },
    /// low + width · sigmoid(z).
    Interval { low: f64, width: f64 },
    /// The exponential of an `Interval`.
    LogInterval { low: f64, width: f64 },
    /// z, wrapped into one turn from `low`, so that moves cross the seam. The turns share each
    /// angle's density by a smooth window over that one, whose shifted copies add up to 1.
    Circle { low: f64, turn: f64 },
    /// The softmax of (z, 0).
    Simplex,
    /// ⌊z⌋. Each value owns a unit cell, so continuous moves can cross between values too.
    /// `cells` is the lowest value and how many there are, where that is fixed.
    Integer { cells: Option<(f64, f64)> },
}

impl Transform {
    /// To the share of a range.
    pub(crate) const SHARE: Self = Self::Interval { low: 0.0, width: 1.0 };

    pub(crate) fn new(prior: Prior, arguments: &[Expr<'_>]) -> Self {
        let bounds = |first: usize| arguments[first].value().zip(arguments[first + 1].value());
        let between = |bounds: Option<(f64, f64)>| match bounds {
            Some((low, high)) if (high - low).is_finite() => {
                Self::Interval { low, width: high - low }
            }
            Some((bound, _)) if bound.is_finite() => Self::Beyond { bound, direction: 1.0 },
            Some((_, bound)) if bound.is_finite() => Self::Beyond { bound, direction: -1.0 },
            _ => Self::Identity,
        };
        match prior {
            Prior::Normal | Prior::StudentT | Prior::Cauchy | Prior::MultivariateNormal => {
                Self::Identity
            }
            Prior::VonMises => Self::Circle { low: -PI, turn: TAU },
            Prior::LogNormal
            | Prior::HalfNormal
            | Prior::Gamma
            | Prior::Exponential
            | Prior::HalfCauchy
            | Prior::HalfStudentT
            | Prior::InverseGamma
            | Prior::Weibull => between(Some((0.0, f64::INFINITY))),
            // A logistic map over bounds many sds apart would flatten the prior into a point.
            Prior::TruncatedNormal => match (bounds(2), arguments[1].value()) {
                (Some((low, high)), Some(sd))
                    if (high - low).is_finite() && high - low > 1e3 * sd =>
                {
                    Self::Identity
                }
                (bounds, _) => between(bounds),
            },
            Prior::Uniform => between(bounds(0)),
            Prior::Beta => between(Some((0.0, 1.0))),
            Prior::LogUniform => bounds(0).map_or(Self::Identity, |(low, high)| {
                Self::LogInterval { low: low.ln(), width: high.ln() - low.ln() }
            }),
            Prior::Dirichlet => Self::Simplex,
            Prior::Bernoulli => Self::Integer { cells: Some((0.0, 2.0)) },
            Prior::Categorical => Self::Integer { cells: Some((0.0, arguments.len() as f64)) },
            Prior::DiscreteUniform => {
                Self::Integer { cells: bounds(0).map(|(low, high)| (low, high - low + 1.0)) }
            }
        }
    }

    /// The map for an angle. Only a prior that fills the circle has a seam to cross.
    pub(crate) fn round(self, prior: Prior) -> Self {
        match self {
            Self::Interval { low, width }
                if prior == Prior::Uniform && (width - TAU).abs() < TURN_TOLERANCE =>
            {
                Self::Circle { low, turn: width }
            }
            other => other,
        }
    }

    /// Spreads coordinates from [`Self::unconstrain`] over all that stand for the same values.
    pub(crate) fn scatter(self, z: &mut [f64], rng: &mut Rng) {
        match self {
            Self::Integer { .. } => z.iter_mut().for_each(|cell| *cell += rng.uniform()),
            Self::Circle { low, turn } => z.iter_mut().for_each(|angle| {
                let share = rng.uniform();
                let logistic = (share / (1.0 - share)).ln();
                *angle -= turn * ((*angle + SEAM * logistic - low) / turn).floor();
            }),
            _ => {}
        }
    }

    /// Whether every z lands inside the support.
    pub(crate) fn is_onto_support(self) -> bool {
        !matches!(self, Self::Identity | Self::Integer { .. })
    }

    pub(crate) fn coordinates(self, values: usize) -> usize {
        values - usize::from(self == Self::Simplex)
    }

    /// The values, and the log Jacobian.
    pub(crate) fn constrain<'g>(self, z: &[Expr<'g>]) -> (Vec<Expr<'g>>, Expr<'g>) {
        let graph = z[0].graph;
        let zero = graph.constant(0.0);
        match self {
            Self::Identity => (z.to_vec(), zero),
            Self::Integer { .. } => (vec![z[0].floor()], zero),
            Self::Beyond { bound, direction } => (vec![bound + direction * z[0].exp()], z[0]),
            Self::Interval { low, width } => {
                let share = z[0].sigmoid();
                (vec![low + width * share], 2.0 * share.ln() - z[0] + width.ln())
            }
            Self::LogInterval { low, width } => {
                let (logs, jacobian) = Self::Interval { low, width }.constrain(z);
                (vec![logs[0].exp()], jacobian + logs[0])
            }
            Self::Circle { low, turn } => {
                let inside = [z[0] - low, low + turn - z[0]];
                let ln_window = graph.sum(inside.map(|depth| (depth / SEAM).sigmoid().ln()));
                (vec![wrapped(z[0], low, turn)], ln_window)
            }
            Self::Simplex => {
                let all = || z.iter().copied().chain([zero]);
                let top = all().fold(zero, Expr::max).stop();
                let ln_total = graph.sum(all().map(|z| (z - top).exp())).ln() + top;
                (
                    all().map(|z| (z - ln_total).exp()).collect(),
                    graph.sum(all().map(|z| z - ln_total)),
                )
            }
        }
    }

    /// The value at this share of a bounded range.
    pub(crate) fn at_share(self, share: Expr<'_>) -> Option<Expr<'_>> {
        match self {
            Self::Interval { low, width } => Some(low + width * share),
            Self::LogInterval { low, width } => Some((low + width * share).exp()),
            _ => None,
        }
    }

    /// The inverse, finite even on the support's edge. An integer maps to the start of its cell.
    pub(crate) fn unconstrain<'g>(self, x: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let ln = |x: Expr<'g>| x.max(TINY).ln();
        match self {
            Self::Identity | Self::Integer { .. } | Self::Circle { .. } => x.to_vec(),
            Self::Beyond { bound, direction } => vec![ln(direction * (x[0] - bound))],
            Self::Interval { low, width } => {
                let share = (x[0] - low) / width;
                vec![ln(share) - ln((1.0 - share).max(1e-17))]
            }
            Self::LogInterval { low, width } => {
                Self::Interval { low, width }.unconstrain(&[x[0].ln()])
            }
            Self::Simplex => {
                x[..x.len() - 1].iter().map(|&share| ln(share) - ln(x[x.len() - 1])).collect()
            }
        }
    }
}

/// The maps of one continuous coordinate, on numbers.
impl Transform {
    pub(crate) fn value_at(self, z: f64) -> f64 {
        match self {
            Self::Beyond { bound, direction } => bound + direction * z.exp(),
            Self::Interval { low, width } => low + width / (1.0 + (-z).exp()),
            Self::LogInterval { low, width } => Self::Interval { low, width }.value_at(z).exp(),
            _ => z,
        }
    }

    /// NaN outside the range.
    pub(crate) fn coordinate_of(self, value: f64) -> f64 {
        match self {
            Self::Beyond { bound, direction } => (direction * (value - bound)).ln(),
            Self::Interval { low, width } => ((value - low) / (low + width - value)).ln(),
            Self::LogInterval { low, width } => {
                Self::Interval { low, width }.coordinate_of(value.ln())
            }
            _ => value,
        }
    }

    /// The derivative of the value in z, at this value.
    pub(crate) fn stretch(self, value: f64) -> f64 {
        match self {
            Self::Beyond { bound, .. } => value - bound,
            Self::Interval { low, width } => (value - low) * (low + width - value) / width,
            Self::LogInterval { low, width } => {
                value * Self::Interval { low, width }.stretch(value.ln())
            }
            _ => 1.0,
        }
    }

    /// The lowest value and the highest.
    pub(crate) fn range(self) -> [f64; 2] {
        let [first, second] = [f64::NEG_INFINITY, f64::INFINITY].map(|z| self.value_at(z));
        [first.min(second), first.max(second)]
    }
}
