//! The density and the sampler of one scalar observation.

use super::continuous::Continuous;
use super::family::{Family, Reading};
use super::gammas::{AS_GOOD_AS_INFINITE, ln_rising};
use super::pieces::{pick, probabilities, probability, whole};
use crate::graph::{Expr, Op};
use crate::math::Law;

/// One scalar observation's distribution.
#[derive(Clone, Copy)]
pub(crate) struct Observed<'a, 'g> {
    pub(crate) family: Family,
    pub(crate) arguments: &'a [Expr<'g>],
    /// The censoring bounds.
    pub(crate) bounds: Option<[Expr<'g>; 2]>,
}

impl<'g> Observed<'_, 'g> {
    pub(super) fn continuous(self) -> Option<Continuous<'g>> {
        self.family
            .is_continuous()
            .then(|| Continuous::new(self.family, self.arguments, self.bounds))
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
            Family::Poisson => a[0].ge(0.0),
            Family::NegativeBinomial => a[0].ge(0.0).and(a[1].gt(0.0)),
            Family::Categorical => probabilities(a),
        };
        self.bounds.map_or(arguments, |[low, high]| arguments.and(low.lt(high)))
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

    /// The same for a draw, which shows by its value whether it was censored.
    pub(crate) fn ln_density_of_draw(self, y: Expr<'g>) -> Expr<'g> {
        let inside = self.ln_density(y, Reading::Exact);
        let Some([low, high]) = self.bounds else { return inside };
        let unless_low = y.ge(high).select(self.ln_density(y, Reading::AtHigh), inside);
        y.le(low).select(self.ln_density(y, Reading::AtLow), unless_low)
    }

    /// What a fitted curve shows: the mean of a count or a category, and the median of a real.
    pub(crate) fn centre(self) -> Expr<'g> {
        let a = self.arguments;
        match self.family {
            Family::Bernoulli | Family::Poisson | Family::NegativeBinomial => a[0],
            Family::Binomial => a[0] * a[1],
            Family::Categorical => a[0].graph.sum(a.iter().enumerate().map(|(i, &p)| i as f64 * p)),
            _ => self.draw(a[0].graph.constant(0.0)),
        }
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
