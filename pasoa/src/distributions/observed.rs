//! The density and the sampler of one scalar observation.

use std::fmt;

use super::continuous::Continuous;
use super::family::{Family, Reading};
use super::gammas::{AS_GOOD_AS_INFINITE, beta_binomial_density, ln_rising};
use super::modified::Modified;
use super::pieces::{pick, positive, probabilities, probability, whole};
use crate::graph::{Expr, Op};
use crate::math::Law;
use crate::text::significant;

/// One scalar observation's distribution.
#[derive(Clone, Copy)]
pub(crate) struct Observed<'a, 'g> {
    pub(crate) family: Family,
    pub(crate) arguments: &'a [Expr<'g>],
    /// What is added to a draw from the family.
    pub(crate) shift: Option<Expr<'g>>,
    /// The bounds that the sum is kept within.
    pub(crate) truncation: Option<[Expr<'g>; 2]>,
    /// The censoring bounds.
    pub(crate) bounds: Option<[Expr<'g>; 2]>,
}

impl<'a, 'g> Observed<'a, 'g> {
    /// The family as it is, with no modifier.
    pub(crate) fn new(family: Family, arguments: &'a [Expr<'g>]) -> Self {
        Self { family, arguments, shift: None, truncation: None, bounds: None }
    }

    pub(super) fn continuous(self) -> Option<Modified<'g>> {
        self.family.is_continuous().then(|| Modified {
            law: Continuous::new(self.family, self.arguments),
            shift: self.shift,
            truncation: self.truncation,
            censoring: self.bounds,
        })
    }

    /// The highest value, if there are finitely many. The lowest is then 0.
    pub(crate) fn highest(self) -> Option<Expr<'g>> {
        let graph = self.arguments[0].graph;
        match self.family {
            Family::Bernoulli => Some(graph.constant(1.0)),
            Family::Categorical => Some(graph.constant(self.arguments.len() as f64 - 1.0)),
            family => family.has_trials().then_some(self.arguments[0]),
        }
    }

    /// Whether the arguments keep [`Family::rule`], as far as NaN does not already show it.
    pub(crate) fn valid(self) -> Expr<'g> {
        let a = self.arguments;
        let arguments = match self.family {
            Family::Normal | Family::LogNormal | Family::LogitNormal => a[1].gt(0.0),
            Family::StudentT => a[0].gt(0.0).and(a[2].gt(0.0)),
            Family::Gamma | Family::Weibull | Family::InverseGaussian | Family::Beta => {
                a[0].gt(0.0).and(a[1].gt(0.0))
            }
            Family::VonMises => a[1].ge(0.0),
            Family::Multinomial => a[0].ge(0.0).and(whole(a[0])).and(probabilities(&a[1..])),
            // Its factor shows the rest.
            Family::MultivariateNormal => a[0].graph.constant(1.0),
            Family::Exponential => a[0].gt(0.0),
            Family::Bernoulli => probability(a[0]),
            Family::Binomial => a[0].ge(0.0).and(whole(a[0])).and(probability(a[1])),
            Family::BetaBinomial => {
                a[0].ge(0.0).and(whole(a[0])).and(a[1].gt(0.0)).and(a[2].gt(0.0))
            }
            Family::Uniform => positive(a[1] - a[0]),
            Family::ExGaussian => a[1].gt(0.0).and(a[2].gt(0.0)),
            Family::Poisson => a[0].ge(0.0),
            Family::NegativeBinomial => a[0].ge(0.0).and(a[1].gt(0.0)),
            Family::Categorical => probabilities(a),
        };
        let ranges = self.truncation.into_iter().chain(self.bounds);
        ranges.fold(arguments, |valid, [low, high]| valid.and(low.lt(high)))
    }

    /// What [`Self::valid`] asks for, in words.
    pub(crate) fn rule(self) -> String {
        let order = match (self.truncation, self.bounds) {
            (Some(_), _) => ", with low below high and some probability between them",
            (_, Some(_)) => ", with low below high",
            _ => "",
        };
        format!("{}{order}", self.family.rule())
    }

    /// ln p and ln(1 - p) for a success probability, which rounding may have left just outside [0, 1].
    pub(super) fn ln_odds(p: Expr<'g>) -> [Expr<'g>; 2] {
        [
            p.lt(0.0).select(f64::NEG_INFINITY, p.ln()),
            p.gt(1.0).select(f64::NEG_INFINITY, p.ln_1m()),
        ]
    }

    /// The log density of `y` in its own units, with every constant. NaN for invalid arguments.
    pub(crate) fn ln_density(self, y: Expr<'g>, reading: Reading) -> Expr<'g> {
        let a = self.arguments;
        let value = match (reading, self.continuous()) {
            (Reading::Missing, _) => return y.graph.constant(0.0),
            (Reading::AtLow, Some(continuous)) => continuous.ln_atoms()[0],
            (Reading::AtHigh, Some(continuous)) => continuous.ln_atoms()[1],
            (_, Some(continuous)) => continuous.ln_density(y),
            (_, None) => match self.family {
                Family::Bernoulli => {
                    let [yes, no] = Self::ln_odds(a[0]);
                    y.select(yes, no)
                }
                Family::Binomial => {
                    let [yes, no] = Self::ln_odds(a[1]);
                    let failures = a[0] - y;
                    let ways = ln_rising(failures + 1.0, y) - (y + 1.0).ln_gamma();
                    y.times(yes) + failures.max(0.0).times(no) + ways
                }
                Family::BetaBinomial => beta_binomial_density(y, a[0], [a[1], a[2]]),
                Family::Poisson => y.times(a[0].ln()) - a[0] - (y + 1.0).ln_gamma(),
                Family::NegativeBinomial => {
                    let dispersion = a[1].min(AS_GOOD_AS_INFINITE);
                    let ways = ln_rising(dispersion, y) - (y + 1.0).ln_gamma();
                    let ln_none = -dispersion * (a[0] / dispersion).min(f64::MAX).ln_1p();
                    ways + ln_none - y.times((dispersion / a[0]).ln_1p())
                }
                _ => pick(y, a).max(0.0).ln(),
            },
        };
        self.valid().select(value, f64::NAN)
    }

    /// The same for a value that another distribution may have given, and so may lie outside the support.
    pub(crate) fn ln_density_anywhere(self, y: Expr<'g>, reading: Reading) -> Expr<'g> {
        let ln_density = self.ln_density(y, reading);
        let is_inside = match (reading, self.continuous(), self.highest()) {
            (Reading::Exact, Some(continuous), _) => continuous.contains(y),
            (Reading::Exact, None, Some(highest)) => y.le(highest),
            _ => return ln_density,
        };
        is_inside.select(ln_density, self.valid().select(f64::NEG_INFINITY, f64::NAN))
    }

    /// What a fitted curve shows: the mean of a count or a category, and the median of a real.
    pub(crate) fn centre(self) -> Expr<'g> {
        let a = self.arguments;
        match self.family {
            Family::Bernoulli | Family::Poisson | Family::NegativeBinomial => a[0],
            Family::Binomial => a[0] * a[1],
            Family::BetaBinomial => a[0] / (1.0 + a[2] / a[1]),
            Family::Categorical => a[0].graph.sum(a.iter().enumerate().map(|(i, &p)| i as f64 * p)),
            _ => self.draw(a[0].graph.constant(0.0)),
        }
    }

    /// The mean and the variance, where they have a closed form that is finite for any arguments.
    pub(crate) fn moments(self) -> Option<[Expr<'g>; 2]> {
        if self.truncation.is_some() || self.bounds.is_some() {
            return None;
        }
        let a = self.arguments;
        let [mean, variance] = match self.family {
            Family::Normal => [a[0], a[1].square()],
            Family::LogNormal => {
                let mean = (a[0] + 0.5 * a[1].square()).exp();
                [mean, mean.square() * a[1].square().map(Op::ExpM1)]
            }
            Family::Gamma => [a[0] / a[1], a[0] / a[1] / a[1]],
            Family::Exponential => [1.0 / a[0], (1.0 / a[0]).square()],
            Family::InverseGaussian => [a[0], a[0].square() * (a[0] / a[1])],
            Family::Beta => {
                let total = a[0] + a[1];
                [a[0] / total, (a[0] / total) * (a[1] / total) / (total + 1.0)]
            }
            Family::Uniform => [0.5 * (a[0] + a[1]), (a[1] - a[0]).square() / 12.0],
            Family::ExGaussian => [a[0] + a[2], a[1].square() + a[2].square()],
            Family::Bernoulli => [a[0], a[0] * (1.0 - a[0])],
            Family::Binomial => [a[0] * a[1], a[0] * a[1] * (1.0 - a[1])],
            Family::BetaBinomial => {
                let total = a[1] + a[2];
                let binomial = self.centre() * (a[2] / total);
                [self.centre(), binomial * (1.0 + (a[0] - 1.0) / (total + 1.0))]
            }
            Family::Poisson => [a[0], a[0]],
            Family::NegativeBinomial => [a[0], a[0] + a[0].square() / a[1]],
            Family::Categorical => {
                let mean = self.centre();
                let squares = a.iter().enumerate().map(|(i, &p)| p * (i as f64 - mean).square());
                [mean, mean.graph.sum(squares)]
            }
            _ => return None,
        };
        let mean = self.shift.map_or(mean, |shift| mean + shift);
        Some([mean, variance].map(|moment| self.valid().select(moment, f64::NAN)))
    }

    /// The quantile at Φ(score): the reparametrised sampler.
    pub(crate) fn draw(self, score: Expr<'g>) -> Expr<'g> {
        let a = self.arguments;
        let graph = score.graph;
        let count = |law: Law| graph.apply(Op::Quantile(law), &[score, a[0], a[a.len() - 1]]);
        let value = match (self.continuous(), self.family) {
            (Some(continuous), _) => continuous.draw(score),
            (_, Family::Bernoulli) => (-score).normal_cdf().lt(a[0]),
            (_, Family::Binomial) => count(Law::Binomial),
            (_, Family::BetaBinomial) => {
                let trials_and_level = a[0] + 0.5 * score.normal_cdf();
                graph.apply(Op::Quantile(Law::BetaBinomial), &[trials_and_level, a[1], a[2]])
            }
            (_, Family::Poisson) => count(Law::Poisson),
            (_, Family::NegativeBinomial) => count(Law::NegativeBinomial),
            _ => {
                let mut below = graph.constant(0.0);
                graph.sum(a[..a.len() - 1].iter().map(|&p| {
                    below = below + p;
                    below.le(score.normal_cdf())
                }))
            }
        };
        self.valid().select(value, f64::NAN)
    }
}

/// As it would be written, with `...` for an argument that is not a constant.
impl fmt::Display for Observed<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |x: &Expr<'_>| x.value().map_or("...".into(), |x| significant(x, 4));
        let list = |values: &[Expr<'_>]| values.iter().map(show).collect::<Vec<_>>().join(", ");
        write!(f, "{:?}({})", self.family, list(self.arguments))?;
        if let Some(shift) = &self.shift {
            write!(f, ".shifted({})", show(shift))?;
        }
        if let Some(bounds) = &self.truncation {
            write!(f, ".truncated({})", list(bounds))?;
        }
        if let Some(bounds) = &self.bounds {
            write!(f, ".censored({})", list(bounds))?;
        }
        Ok(())
    }
}
