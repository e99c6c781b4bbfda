//! What running a model's lines has declared.

use pasoa_syntax::tree::{self, Field, Scalar};

use super::tracer::Rule;
use crate::distributions::{Family, Prior};
use crate::graph::Expr;

#[derive(Default)]
pub(crate) struct Trace<'m, 'g> {
    pub(crate) declarations: Vec<Declaration<'m, 'g>>,
    pub(crate) requirements: Vec<Rule<'m, 'g>>,
    pub(crate) cost: Option<Rule<'m, 'g>>,
    /// Its lanes follow the parameters'. The choices' come next, and last the observations'.
    pub(crate) state: Vec<Carried<'m, 'g>>,
    pub(crate) choices: Vec<Choice<'g>>,
    /// The fields that those are the scalars of, with their shapes.
    pub(crate) unobserved: Vec<(&'m Field, Vec<usize>)>,
    pub(crate) derived: Vec<Derived<'m, 'g>>,
    /// Whether the model has called `rk4`.
    pub(crate) integrates: bool,
}

/// One scalar of the state.
pub(crate) struct Carried<'m, 'g> {
    /// Of the variable that it is part of.
    pub(crate) name: &'m str,
    pub(crate) first: Expr<'g>,
    /// After a row, from its value before.
    pub(crate) next: Expr<'g>,
}

/// An unobserved scalar of a row, which takes `count` whole values from `first` up.
pub(crate) struct Choice<'g> {
    pub(crate) first: f64,
    pub(crate) count: usize,
    /// Of the value that its lane has.
    pub(crate) ln_chance: Expr<'g>,
}

pub(crate) struct Derived<'m, 'g> {
    pub(crate) source: &'m tree::Derived,
    pub(crate) scalar: Scalar,
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<Expr<'g>>,
}

pub(crate) struct Declaration<'m, 'g> {
    pub(crate) field: &'m Field,
    pub(crate) shape: Vec<usize>,
    pub(crate) distribution: Distribution,
    /// The arguments of each scalar, or of each vector that is drawn jointly.
    pub(crate) sites: Vec<Vec<Expr<'g>>>,
}

/// What a field's values come from.
#[derive(Clone, Copy)]
pub(crate) enum Distribution {
    Prior(Prior),
    /// If it has a step, that follows the ends.
    Range {
        log: bool,
        has_step: bool,
    },
    List,
    /// If it is censored, the two bounds follow the arguments.
    Observed {
        family: Family,
        censored: bool,
    },
}

impl Distribution {
    /// The lowest and the highest whole value of a site with these `arguments`, where constants fix them.
    pub(crate) fn ends(self, arguments: &[Expr<'_>]) -> Option<[f64; 2]> {
        let ends = match self {
            Self::Prior(Prior::Bernoulli) | Self::Observed { family: Family::Bernoulli, .. } => {
                [0.0, 1.0]
            }
            Self::Prior(Prior::Categorical)
            | Self::Observed { family: Family::Categorical, .. } => {
                [0.0, arguments.len() as f64 - 1.0]
            }
            Self::Prior(Prior::DiscreteUniform) => [arguments[0].value()?, arguments[1].value()?],
            Self::Observed { family: Family::Binomial, .. } => [0.0, arguments[0].value()?],
            _ => return None,
        };
        (ends[0] <= ends[1] && ends.iter().all(|end| end.fract() == 0.0)).then_some(ends)
    }
}
