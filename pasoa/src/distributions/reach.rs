//! Where an observation's values lie, for a quadrature over them.
//!
//! Nodes are evenly spaced on a scale where the density is smooth: the link's, or the log for a
//! Gamma. The trapezoid rule then converges so fast that a step of about one sd is enough.

use super::family::Family;
use super::observed::Observed;
use crate::graph::Expr;
use crate::math::Law;

/// The nodes reach this many sds to each side, and further into a long tail.
const SDS: f64 = 3.5;
/// The longest step, in sds, and for a normal, which is the smoothest.
const STEP: f64 = 1.0;
const NORMAL_STEP: f64 = 1.25;
/// Student's t reaches this much further, over its degrees of freedom, which count as at least 1.
const STUDENT_TAIL: f64 = 24.0;
/// The log of a Gamma reaches this much further, over its shape, down and up.
const GAMMA_TAILS: [f64; 2] = [4.0, 4.0];
/// A count reaches this much further, times its variance over its mean.
const COUNT_TAIL: f64 = 3.0;

/// On the scale of the nodes.
pub(crate) struct Reach<'g> {
    pub(crate) low: Expr<'g>,
    pub(crate) high: Expr<'g>,
    /// The longest step that resolves the density.
    pub(crate) step: Expr<'g>,
}

impl Family {
    /// Whether its nodes are on the log of the values, where no link has seen to that.
    fn has_log_nodes(self) -> bool {
        matches!(self, Self::Gamma | Self::Exponential)
    }

    /// The value at a node, and the log of its slope there. Not for the normal ones.
    pub(crate) fn at_node(self, node: f64) -> [f64; 2] {
        if self.has_log_nodes() { [node.exp(), node] } else { [node, 0.0] }
    }
}

impl<'g> Observed<'_, 'g> {
    /// `None` for categories, which have no order.
    pub(crate) fn reach(self) -> Option<Reach<'g>> {
        let Some(law) = self.continuous() else { return self.count_reach() };
        let around = |sds: Expr<'g>, step: f64| Reach {
            low: law.location - sds * law.scale,
            high: law.location + sds * law.scale,
            step: law.scale * step,
        };
        Some(match law.standard {
            None => around(law.scale.graph.constant(SDS), NORMAL_STEP),
            Some((Law::Student, df)) => around(SDS + STUDENT_TAIL / df.max(1.0), STEP),
            Some((_, shape)) => {
                let centre = (shape * law.scale).ln();
                let sd = 1.0 / shape.sqrt();
                Reach {
                    low: centre - SDS * sd - GAMMA_TAILS[0] / shape,
                    high: centre + (SDS * sd + GAMMA_TAILS[1] / shape).ln_1p(),
                    // The upper tail falls away faster than the sd suggests.
                    step: STEP / (shape + 1.0).sqrt(),
                }
            }
        })
    }

    fn count_reach(self) -> Option<Reach<'g>> {
        let a = self.arguments;
        let one = a[0].graph.constant(1.0);
        let (mean, dispersion) = match self.family {
            Family::Binomial => (a[0] * a[1], 1.0 - a[1]),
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
        let law = self.continuous().filter(|law| law.standard.is_none())?;
        Some([law.location, law.rate, law.ln_constant()])
    }

    /// The censoring bounds on the scale of the nodes, and the log probabilities of reaching them.
    pub(crate) fn censoring(self) -> Option<[[Expr<'g>; 2]; 2]> {
        let law = self.continuous()?;
        let node =
            |y: Expr<'g>| if self.family.has_log_nodes() { y.max(0.0).ln() } else { law.link(y) };
        Some([self.bounds?.map(node), law.ln_atoms()])
    }
}
