//! The scalar operations of a graph, and their reference values in `f64`.

use crate::math::{Law, special};

/// Truth is 1 and falsehood is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    /// `a * b`, where a zero `a` wins over an infinite or NaN `b`, as in 0 ln 0.
    Times,
    /// `a * b`, or 0 where that is not finite: the chain rule that an untaken branch can't poison.
    Chain,
    /// `a * b + c`.
    MulAdd,
    /// `(a - b)²`.
    Gap,
    /// `(a - b)² + c`.
    GapAdd,
    /// `if a { b } else { c }`.
    Select,
    Neg,
    Abs,
    Floor,
    Sqrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sin,
    Cos,
    Atan,
    Tanh,
    Sigmoid,
    Softplus,
    NormalCdf,
    LnNormalCdf,
    NormalQuantile,
    /// ln Γ, infinite at and below 0.
    LnGamma,
    Digamma,
    /// The identity, with no gradient.
    Stop,
    /// ln P(X ≤ a) for shape `b`.
    LnCdf(Law),
    /// ln P(X > a) for shape `b`.
    LnTail(Law),
    /// The quantile at Φ(a), for arguments `b` and `c`.
    Quantile(Law),
}

impl Op {
    pub(crate) fn arity(self) -> usize {
        use Op::*;
        match self {
            MulAdd | GapAdd | Select | Quantile(_) | LnCdf(Law::Beta) | LnTail(Law::Beta) => 3,
            Add | Sub | Mul | Div | Min | Max | Less | LessEqual | Equal | Times | Chain | Gap
            | LnCdf(_) | LnTail(_) => 2,
            _ => 1,
        }
    }

    #[inline]
    pub(crate) fn apply(self, [a, b, c]: [f64; 3]) -> f64 {
        let choose = |condition: bool, yes: f64, no: f64| if condition { yes } else { no };
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            // NaN passes through, so that a model's faults stay visible.
            Self::Min => choose(a < b || a.is_nan(), a, b),
            Self::Max => choose(a > b || a.is_nan(), a, b),
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::Times => choose(a == 0.0, 0.0, a * b),
            Self::Chain => choose((a * b).is_finite(), a * b, 0.0),
            Self::MulAdd => a * b + c,
            Self::Gap => (a - b) * (a - b),
            Self::GapAdd => (a - b) * (a - b) + c,
            Self::Select => choose(a != 0.0, b, c),
            Self::Neg => -a,
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::ExpM1 => a.exp_m1(),
            Self::Ln => a.ln(),
            Self::Ln1p => a.ln_1p(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Atan => a.atan(),
            Self::Tanh => a.tanh(),
            Self::Sigmoid => 1.0 / (1.0 + (-a).exp()),
            Self::Softplus => a.max(0.0) + (-a.abs()).exp().ln_1p(),
            Self::NormalCdf => special::normal_cdf(a),
            Self::LnNormalCdf => special::ln_normal_cdf(a),
            Self::NormalQuantile => special::normal_quantile(a),
            Self::LnGamma => special::ln_gamma(a),
            Self::Digamma if a > 0.0 => statrs::function::gamma::digamma(a),
            Self::Digamma => f64::NAN,
            Self::Stop => a,
            Self::LnCdf(law) => law.ln_tails(a, b, c)[0],
            Self::LnTail(law) => law.ln_tails(a, b, c)[1],
            Self::Quantile(law) => law.quantile(a, b, c),
        }
    }
}
