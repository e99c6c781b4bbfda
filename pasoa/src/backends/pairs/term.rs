//! The terms that a log likelihood is a sum of.

use crate::graph::Expr;

/// A row gives each term a value x and a weight w. A draw gives it the columns (a, b, c).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    /// w (c - ½ ((x - a) b)²), where w is 0 or 1.
    Gaussian,
    /// w c ln(1 + ((x - a) b)²).
    Student,
    /// w (c + r - eʳ), where r = (x - a) b.
    Gumbel,
    /// w a.
    Product,
    /// w ln Γ(x + a).
    LnGamma,
}

impl Term {
    /// How many of (a, b, c) the term reads.
    pub(crate) fn columns(self) -> usize {
        match self {
            Self::Gaussian | Self::Student | Self::Gumbel => 3,
            Self::Product | Self::LnGamma => 1,
        }
    }

    /// Whether its x is a real observation, which has a gradient and is never the same in two rows.
    pub(super) fn is_continuous(self) -> bool {
        matches!(self, Self::Gaussian | Self::Student | Self::Gumbel)
    }

    pub(crate) fn value<'g>(self, x: Expr<'g>, weight: Expr<'g>, draw: &[Expr<'g>]) -> Expr<'g> {
        weight.times(match self {
            Self::Gaussian => draw[2] + -0.5 * ((x - draw[0]) * draw[1]).square(),
            Self::Student => draw[2] * ((x - draw[0]) * draw[1]).square().ln_1p(),
            Self::Gumbel => {
                let residual = (x - draw[0]) * draw[1];
                draw[2] + residual - residual.exp()
            }
            Self::Product => draw[0],
            Self::LnGamma => (x + draw[0]).ln_gamma(),
        })
    }
}
