//! Where an observation's values lie, for a quadrature over them.
//!
//! Nodes are evenly spaced on a scale where the density is smooth: the link's, or else the log for a
//! positive value. The trapezoid rule then converges so fast that a step of about one sd is enough.

use std::f64::consts::PI;

use super::continuous::Standard;
use super::family::Family;
use super::modified::Modified;
use super::observed::Observed;
use crate::graph::Expr;

/// The nodes reach this many sds to each side, and further into a long tail.
const SDS: f64 = 3.5;
/// The longest step, in sds, and for a normal, which is the smoothest.
const STEP: f64 = 1.0;
const NORMAL_STEP: f64 = 1.25;
/// Student's t reaches this much further, over its degrees of freedom, which count as at least 1.
const STUDENT_TAIL: f64 = 24.0;
/// The log of a Gamma reaches this much further, over its shape.
const GAMMA_TAIL: f64 = 4.0;
/// An exponential reaches this many times its mean.
const EXPONENTIAL_TAIL: f64 = 8.0;
/// Beyond this logit, a share is too near 1 to have a density.
const LAST_LOGIT: f64 = 30.0;
/// A count reaches this much further, times its variance over its mean.
const COUNT_TAIL: f64 = 3.0;

/// On the scale of the nodes.
pub(crate) struct Reach<'g> {
    pub(crate) low: Expr<'g>,
    pub(crate) high: Expr<'g>,
    /// The longest step that resolves the density.
    pub(crate) step: Expr<'g>,
}

impl<'g> Reach<'g> {
    /// Of the log of a Gamma with a rate of 1.
    fn ln_gamma(shape: Expr<'g>) -> Self {
        let spread = SDS / shape.sqrt() + GAMMA_TAIL / shape;
        // The upper tail falls away faster than the sd suggests.
        Self {
            low: shape.ln() - spread,
            high: shape.ln() + spread.ln_1p(),
            step: STEP / (shape + 1.0).sqrt(),
        }
    }

    fn stretched(self, location: Expr<'g>, scale: Expr<'g>) -> Self {
        Self {
            low: location + scale * self.low,
            high: location + scale * self.high,
            step: scale * self.step,
        }
    }
}

impl Family {
    /// Whether its nodes are on the log of the values.
    fn has_log_nodes(self) -> bool {
        matches!(self, Self::Gamma | Self::Exponential | Self::Weibull | Self::InverseGaussian)
    }

    /// The value at a node, and the log of its slope there. Not for the normal ones.
    pub(crate) fn at_node(self, node: f64) -> [f64; 2] {
        match self {
            Self::Beta => {
                let share = 1.0 / (1.0 + (-node).exp());
                [share, 2.0 * share.ln() - node]
            }
            _ if self.has_log_nodes() => [node.exp(), node],
            _ => [node, 0.0],
        }
    }
}

impl<'g> Observed<'_, 'g> {
    /// Of the family without a shift or a truncation. `None` for categories, which have no order,
    /// and for a density with a jump.
    pub(crate) fn reach(self) -> Option<Reach<'g>> {
        let Some(Modified { law, .. }) = self.continuous() else { return self.count_reach() };
        let one = law.scale.graph.constant(1.0);
        let around = |sds: Expr<'g>, step: f64| Reach {
            low: law.location - sds * law.scale,
            high: law.location + sds * law.scale,
            step: law.scale * step,
        };
        Some(match law.standard {
            Standard::Normal => around(one * SDS, NORMAL_STEP),
            Standard::Student { df } => around(SDS + STUDENT_TAIL / df.max(1.0), STEP),
            Standard::Gamma { shape } => Reach::ln_gamma(shape).stretched(law.scale.ln(), one),
            Standard::Gumbel => Reach::ln_gamma(one).stretched(law.location, law.scale),
            Standard::InverseGaussian { shape } => {
                // The log density falls by shape · (cosh node - 1).
                let cosh = 1.0 + (0.5 * SDS * SDS + 2.0) / shape;
                let reach = (cosh + (cosh.square() - 1.0).sqrt()).ln();
                Reach { low: -reach, high: reach, step: STEP / (shape + 2.0).sqrt() }
                    .stretched(law.scale.ln(), one)
            }
            Standard::LogitBeta { a, b } => {
                let centre = (a / b).ln();
                let bulk = SDS * (1.0 / a + 1.0 / b).sqrt();
                let high = centre + bulk + GAMMA_TAIL / b;
                Reach {
                    low: centre - bulk - GAMMA_TAIL / a,
                    high: high.lt(LAST_LOGIT).select(high, f64::INFINITY),
                    step: STEP / (a * b / (a + b) + 1.0).sqrt(),
                }
            }
            Standard::VonMises { concentration } => {
                Reach { low: one * -PI, high: one * PI, step: STEP / (concentration + 2.0).sqrt() }
            }
            Standard::Uniform => return None,
            Standard::ExGaussian { tail } => {
                let high = SDS + EXPONENTIAL_TAIL * tail;
                Reach { low: one * -SDS, high, step: one * STEP }.stretched(law.location, law.scale)
            }
        })
    }

    fn count_reach(self) -> Option<Reach<'g>> {
        let a = self.arguments;
        let one = a[0].graph.constant(1.0);
        let (mean, dispersion) = match self.family {
            Family::Binomial => (a[0] * a[1], 1.0 - a[1]),
            // It can pile up at either end, so every count is a node.
            Family::BetaBinomial => return Some(Reach { low: one * 0.0, high: a[0], step: one }),
            Family::Poisson => (a[0], one),
            Family::NegativeBinomial => (a[0], 1.0 + a[0] / a[1]),
            _ => return None,
        };
        let sd = (mean * dispersion).max(0.0).sqrt();
        let reach = SDS * sd + COUNT_TAIL * dispersion.max(1.0);
        let most = if self.family == Family::Binomial { a[0] } else { one * f64::INFINITY };
        let low = (mean - reach).max(0.0);
        let high = (mean + reach).min(most);
        // A density that is cut off by an end of its range is not smooth there.
        let is_cut = low.le(0.0).max(high.ge(most));
        Some(Reach { low, high, step: is_cut.select(1.0, sd * STEP) })
    }

    /// The mean, the reciprocal of the sd and the log peak, if the values are normal on their link's scale.
    pub(crate) fn as_normal(self) -> Option<[Expr<'g>; 3]> {
        let law = self.continuous()?.law;
        matches!(law.standard, Standard::Normal)
            .then(|| [law.location, law.rate, law.ln_constant()])
    }

    /// The censoring bounds on the scale of the nodes, and the log probabilities of reaching them.
    pub(crate) fn censoring(self) -> Option<[[Expr<'g>; 2]; 2]> {
        let modified = self.continuous()?;
        let law = modified.law;
        let node =
            |y: Expr<'g>| if self.family.has_log_nodes() { y.max(0.0).ln() } else { law.link(y) };
        Some([self.bounds?.map(node), modified.ln_atoms()])
    }
}
