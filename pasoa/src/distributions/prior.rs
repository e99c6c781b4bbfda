//! The prior distributions: what their arguments must be, their supports and their densities.

use std::f64::consts::LN_2;

use super::continuous::Continuous;
use super::family::Family;
use super::gammas::{dirichlet_density, gamma_density, student_peak};
use super::pieces::{
    finite, pick, positive, probabilities, probability, von_mises_fall, von_mises_peak, whole,
};
use super::truncated::Truncated;
use crate::graph::{Expr, Op};
use crate::math::special::LN_SQRT_2PI;

/// A prior distribution. Each variant's arguments are listed in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prior {
    /// Mean, sd.
    Normal,
    /// Mean and sd of the logarithm.
    LogNormal,
    /// Sd.
    HalfNormal,
    /// Mean, sd, low, high.
    TruncatedNormal,
    /// Low, high.
    Uniform,
    /// Low, high.
    LogUniform,
    /// a, b.
    Beta,
    /// Shape, rate.
    Gamma,
    /// Rate.
    Exponential,
    /// Degrees of freedom, location, scale.
    StudentT,
    /// One concentration for each element.
    Dirichlet,
    /// The mean, then the covariance row by row.
    MultivariateNormal,
    /// The probability of `true`.
    Bernoulli,
    /// One probability for each of 0, 1, 2 and so on.
    Categorical,
    /// Low and high, both included.
    DiscreteUniform,
    /// Location, scale.
    Cauchy,
    /// Scale.
    HalfCauchy,
    /// Degrees of freedom, scale.
    HalfStudentT,
    /// Shape, scale.
    InverseGamma,
    /// Shape, scale.
    Weibull,
    /// Mean and concentration of an angle from -π to π.
    VonMises,
}

impl Prior {
    /// The one that the language calls so.
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Prior::*;
        let all = [
            Normal,
            LogNormal,
            HalfNormal,
            TruncatedNormal,
            Uniform,
            LogUniform,
            Beta,
            Gamma,
            Exponential,
            StudentT,
            Dirichlet,
            MultivariateNormal,
            Bernoulli,
            Categorical,
            DiscreteUniform,
            Cauchy,
            HalfCauchy,
            HalfStudentT,
            InverseGamma,
            Weibull,
            VonMises,
        ];
        all.into_iter().find(|each| format!("{each:?}") == name)
    }

    /// How many numbers a scalar prior takes, where that is fixed.
    pub(crate) fn arity(self) -> Option<usize> {
        match self {
            Self::HalfNormal | Self::HalfCauchy | Self::Exponential | Self::Bernoulli => Some(1),
            Self::StudentT => Some(3),
            Self::TruncatedNormal => Some(4),
            Self::Dirichlet | Self::MultivariateNormal | Self::Categorical => None,
            _ => Some(2),
        }
    }

    /// Whether one draw fills a whole vector.
    pub(crate) fn is_joint(self) -> bool {
        matches!(self, Self::Dirichlet | Self::MultivariateNormal)
    }

    /// Whether the arguments are valid, and the rule in words. A covariance comes as its [`cholesky`] factor.
    pub(crate) fn valid<'g>(self, a: &[Expr<'g>]) -> (Expr<'g>, &'static str) {
        let graph = a[0].graph;
        match self {
            Self::Normal | Self::LogNormal => {
                (finite(a[0]) * positive(a[1]), "a finite mean and a positive sd")
            }
            Self::HalfNormal => (positive(a[0]), "a positive sd"),
            Self::TruncatedNormal => (
                positive(a[1]) * a[2].lt(a[3]) * truncated(a).ln_mass().gt(f64::NEG_INFINITY),
                "a positive sd, and low below high with some probability between them",
            ),
            Self::Uniform => (positive(a[1] - a[0]), "finite bounds with low below high"),
            Self::LogUniform => (positive(a[0]) * positive(a[1] - a[0]), "0 < low < high"),
            Self::Cauchy => {
                (finite(a[0]) * positive(a[1]), "a finite location and a positive scale")
            }
            Self::VonMises => (
                finite(a[0]) * finite(a[1]) * a[1].ge(0.0),
                "a finite mean and a concentration of at least 0",
            ),
            Self::Beta
            | Self::Gamma
            | Self::Exponential
            | Self::Dirichlet
            | Self::HalfCauchy
            | Self::HalfStudentT
            | Self::InverseGamma
            | Self::Weibull => (graph.all(a.iter().map(|&x| positive(x))), "positive arguments"),
            Self::StudentT => (
                positive(a[0]) * finite(a[1]) * positive(a[2]),
                "positive degrees of freedom and scale",
            ),
            Self::MultivariateNormal => (
                graph.all(a.iter().map(|&x| finite(x))),
                "a finite mean and a symmetric, positive definite covariance",
            ),
            Self::Bernoulli => (probability(a[0]), "a probability between 0 and 1"),
            Self::Categorical => (probabilities(a), "probabilities that sum to 1"),
            Self::DiscreteUniform => (
                whole(a[0]) * whole(a[1]) * a[0].le(a[1]) * (a[0].abs() + a[1].abs()).lt(1e15),
                "whole bounds under 1e15, with low at most high",
            ),
        }
    }

    pub(crate) fn supports<'g>(self, values: &[Expr<'g>], a: &[Expr<'g>]) -> Expr<'g> {
        let x = values[0];
        let within = |low: Expr<'g>, high: Expr<'g>| x.ge(low) * x.le(high);
        match self {
            Self::Normal
            | Self::StudentT
            | Self::Cauchy
            | Self::VonMises
            | Self::MultivariateNormal => x.graph.constant(1.0),
            Self::LogNormal | Self::Gamma | Self::InverseGamma | Self::Weibull => x.gt(0.0),
            Self::HalfNormal | Self::HalfCauchy | Self::HalfStudentT | Self::Exponential => {
                x.ge(0.0)
            }
            Self::TruncatedNormal => within(a[2], a[3]),
            Self::Uniform | Self::LogUniform | Self::DiscreteUniform => within(a[0], a[1]),
            Self::Beta | Self::Bernoulli => x.ge(0.0) * x.le(1.0),
            Self::Dirichlet => probabilities(values),
            Self::Categorical => x.ge(0.0) * x.lt(a.len() as f64),
        }
    }

    /// The log density inside the support.
    pub(crate) fn ln_density<'g>(self, values: &[Expr<'g>], a: &[Expr<'g>]) -> Expr<'g> {
        let x = values[0];
        let graph = values[0].graph;
        let one = graph.constant(1.0);
        let normal =
            |x: Expr<'g>, sd: Expr<'g>| -0.5 * (x * (1.0 / sd)).square() - (sd.ln() + LN_SQRT_2PI);
        let dirichlet = |shares: &[Expr<'g>], logs: &[Expr<'g>]| {
            let terms = logs.iter().zip(a).map(|(&ln_x, &a)| (a - 1.0).times(ln_x) - a.ln_gamma());
            let plain = graph.sum(terms) + graph.sum(a.iter().copied()).ln_gamma();
            dirichlet_density(plain, a, [shares, logs])
        };
        match self {
            Self::Normal => normal(x - a[0], a[1]),
            Self::LogNormal => normal(x.ln() - a[0], a[1]) - x.ln(),
            Self::HalfNormal => normal(x, a[0]) + LN_2,
            Self::TruncatedNormal => truncated(a).ln_density_inside(x),
            Self::Uniform => -(a[1] - a[0]).ln(),
            Self::LogUniform => -x.ln() - (a[1].ln() - a[0].ln()).ln(),
            Self::Beta => dirichlet(&[x, 1.0 - x], &[x.ln(), x.ln_1m()]),
            Self::Gamma => {
                let plain =
                    (a[0] - 1.0).times(x.ln()) - a[1] * x + (a[0] * a[1].ln() - a[0].ln_gamma());
                gamma_density(plain, a[0], [x, a[1] * x])
            }
            Self::Exponential => a[0].ln() - a[0] * x,
            Self::StudentT => {
                let spread = (((x - a[1]) / a[2]).square() / a[0]).ln_1p();
                student_peak(a[0]) - a[2].ln() - 0.5 * (a[0] + 1.0) * spread
            }
            Self::Cauchy => Self::StudentT.ln_density(values, &[one, a[0], a[1]]),
            Self::HalfCauchy => Self::HalfStudentT.ln_density(values, &[one, a[0]]),
            Self::HalfStudentT => {
                Self::StudentT.ln_density(values, &[a[0], graph.constant(0.0), a[1]]) + LN_2
            }
            Self::InverseGamma => {
                let plain =
                    -(a[0] + 1.0) * x.ln() - a[1] / x + (a[0] * a[1].ln() - a[0].ln_gamma());
                gamma_density(plain, a[0], [x, a[1] / x])
            }
            Self::Weibull => {
                let ln_hazard = a[0] * (x.ln() - a[1].ln());
                ln_hazard - ln_hazard.exp() - x.ln() + a[0].ln()
            }
            Self::VonMises => von_mises_fall(x - a[0], a[1]) + von_mises_peak(a[1]),
            Self::Dirichlet => {
                dirichlet(values, &values.iter().map(|x| x.ln()).collect::<Vec<_>>())
            }
            Self::MultivariateNormal => {
                let diagonal = a[values.len()..].iter().step_by(values.len() + 1);
                let terms = whitened(values, a).into_iter().zip(diagonal);
                graph.sum(terms.map(|(score, sd)| -0.5 * score.square() - (sd.ln() + LN_SQRT_2PI)))
            }
            Self::Bernoulli => x.select(a[0].ln(), a[0].ln_1m()),
            Self::Categorical => pick(x, a).map(Op::Ln),
            Self::DiscreteUniform => -(a[1] - a[0] + 1.0).ln(),
        }
    }
}

/// The standard scores of a multivariate normal draw.
pub(super) fn whitened<'g>(values: &[Expr<'g>], a: &[Expr<'g>]) -> Vec<Expr<'g>> {
    let (mean, factor) = a.split_at(values.len());
    let mut scores: Vec<Expr<'g>> = Vec::new();
    for (i, row) in factor.chunks(values.len()).enumerate() {
        let known = mean[i].graph.sum(row.iter().zip(&scores).map(|(&l, &z)| l * z));
        scores.push((values[i] - mean[i] - known) * (1.0 / row[i]));
    }
    scores
}

fn truncated<'g>(a: &[Expr<'g>]) -> Truncated<'g> {
    Truncated::new(Continuous::new(Family::Normal, a), [a[2], a[3]])
}

/// The lower Cholesky factor, row by row. It holds NaN unless the matrix is a valid covariance.
pub(crate) fn cholesky<'g>(matrix: &[Expr<'g>], size: usize) -> Vec<Expr<'g>> {
    let graph = matrix[0].graph;
    let mut factor = vec![graph.constant(0.0); size * size];
    for i in 0..size {
        for j in 0..=i {
            let entry = matrix[i * size + j];
            let mirror = matrix[j * size + i];
            let rest =
                entry - graph.sum((0..j).map(|k| factor[i * size + k] * factor[j * size + k]));
            factor[i * size + j] = if i == j {
                rest.gt(0.0).select(rest.sqrt(), f64::NAN)
            } else {
                (entry - mirror)
                    .abs()
                    .le(1e-9 * entry.abs())
                    .select(rest / factor[j * size + j], f64::NAN)
            };
        }
    }
    factor
}
