//! One draw among a row's observations: a scalar, or a vector that is drawn jointly.

use std::ops::Range;

use crate::distributions::{Family, Information, Joint, Observed, Outcome, Reading};
use crate::graph::Expr;

/// Its methods take the arguments of all sites, and the values or the noise of the whole row.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) family: Family,
    /// Its places among the arguments.
    pub(crate) arguments: Range<usize>,
    /// Whether the two censoring bounds follow them.
    pub(crate) censored: bool,
    /// Its places among the observation's scalars.
    pub(crate) values: Range<usize>,
}

/// A row's observation, and how each scalar counts.
pub(super) type Seen<'a, 'g> = (&'a [Expr<'g>], &'a [Reading]);

impl Site {
    pub(crate) fn observed<'a, 'g>(&self, arguments: &'a [Expr<'g>]) -> Observed<'a, 'g> {
        Observed {
            family: self.family,
            arguments: &arguments[self.arguments.clone()],
            bounds: self.bounds(arguments),
        }
    }

    fn joint<'a, 'g>(&self, arguments: &'a [Expr<'g>]) -> Option<Joint<'a, 'g>> {
        self.family
            .is_joint()
            .then(|| Joint { observed: self.observed(arguments), size: self.values.len() })
    }

    /// Whether its values are smooth functions of its arguments, for a given noise.
    pub(super) fn is_smooth(&self) -> bool {
        !self.censored && (self.family.is_continuous() || self.family == Family::MultivariateNormal)
    }

    pub(super) fn bounds<T: Copy>(&self, arguments: &[T]) -> Option<[T; 2]> {
        self.censored.then(|| [arguments[self.arguments.end], arguments[self.arguments.end + 1]])
    }

    fn present<'g>(&self, (values, readings): Seen<'_, 'g>) -> Vec<Option<Expr<'g>>> {
        self.values
            .clone()
            .map(|place| (readings[place] != Reading::Missing).then_some(values[place]))
            .collect()
    }

    pub(super) fn ln_density<'g>(&self, arguments: &[Expr<'g>], seen: Seen<'_, 'g>) -> Expr<'g> {
        let first = self.values.start;
        match self.joint(arguments) {
            Some(joint) => joint.ln_density(&self.present(seen)),
            None => self.observed(arguments).ln_density(seen.0[first], seen.1[first]),
        }
    }

    /// Of `values` that were drawn, and so may lie on a censoring bound.
    pub(super) fn ln_density_of_draws<'g>(
        &self,
        arguments: &[Expr<'g>],
        values: &[Expr<'g>],
    ) -> Expr<'g> {
        match self.family.is_joint() {
            true => self.ln_density(arguments, (values, &vec![Reading::Exact; values.len()])),
            false => self.observed(arguments).ln_density_of_draw(values[self.values.start]),
        }
    }

    pub(super) fn information<'g>(
        &self,
        arguments: &[Expr<'g>],
        seen: Seen<'_, 'g>,
    ) -> Vec<Information<'g>> {
        let first = self.values.start;
        match self.joint(arguments) {
            Some(joint) => joint.information(&self.present(seen)),
            None => self.observed(arguments).information(seen.0[first], seen.1[first]),
        }
    }

    pub(super) fn expected_information<'g>(&self, arguments: &[Expr<'g>]) -> Vec<Information<'g>> {
        match self.joint(arguments) {
            Some(joint) => joint.expected_information(),
            None => self.observed(arguments).expected_information(),
        }
    }

    pub(super) fn draws<'g>(&self, arguments: &[Expr<'g>], scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        match self.joint(arguments) {
            Some(joint) => joint.draws(&scores[self.values.clone()]),
            None => vec![self.observed(arguments).draw(scores[self.values.start])],
        }
    }

    pub(super) fn centres<'g>(&self, arguments: &[Expr<'g>]) -> Vec<Expr<'g>> {
        self.joint(arguments)
            .map_or_else(|| vec![self.observed(arguments).centre()], Joint::centres)
    }

    /// See [`Observed::outcome`].
    pub(crate) fn outcome<'g>(
        &self,
        arguments: &[Expr<'g>],
        scores: &[Expr<'g>],
        case: Option<Expr<'g>>,
        varies: &[bool],
    ) -> Outcome<'g> {
        let varies = &varies[self.arguments.clone()];
        match self.joint(arguments) {
            Some(joint) => joint.outcome(&scores[self.values.clone()], varies),
            None => self.observed(arguments).outcome(scores[self.values.start], case, varies),
        }
    }
}
