//! The likelihood: traced observation sites, or a user's own code.

use super::by_hand::ByHand;
use super::sites::Sites;
use crate::backends::Function;
use crate::graph::Expr;

#[derive(Clone)]
pub(crate) enum Source {
    Traced(Box<Sites>),
    ByHand(Box<ByHand>),
}

impl Source {
    /// The scalars of θ with its hidden state, and of a setting.
    pub(crate) fn widths(&self) -> [usize; 2] {
        match self {
            Self::Traced(sites) => sites.widths,
            Self::ByHand(own) => own.widths,
        }
    }

    /// From θ and noise (lanes) and a setting (shared) to the observation, which is NaN where the
    /// arguments are invalid.
    pub(crate) fn sampler(&self) -> &Function {
        match self {
            Self::Traced(sites) => &sites.sampler,
            Self::ByHand(own) => &own.sampler,
        }
    }

    /// An observation, and the log density of the values that are not smooth in their noise. The
    /// first of the `noise` makes the unobserved choices, and each scalar has one more.
    pub(crate) fn draws<'g>(
        &self,
        theta: &[Expr<'g>],
        setting: &[Expr<'g>],
        noise: &[Expr<'g>],
    ) -> (Vec<Expr<'g>>, Expr<'g>) {
        let (choice, scores) = (noise[0], &noise[1..]);
        match self {
            Self::Traced(sites) => sites.at(theta, setting).draws_with(choice, scores),
            Self::ByHand(own) => (own.draws(theta, setting, scores), choice.graph.constant(0.0)),
        }
    }

    /// Of `values` that were simulated.
    pub(crate) fn ln_density_of_draws<'g>(
        &self,
        theta: &[Expr<'g>],
        setting: &[Expr<'g>],
        values: &[Expr<'g>],
    ) -> Expr<'g> {
        match self {
            Self::Traced(sites) => sites.at(theta, setting).ln_density_of_draws(values),
            Self::ByHand(own) => own.ln_density(theta, setting, values),
        }
    }
}
