//! One draw among a row's observations: a scalar, or a vector that is drawn jointly.

use std::ops::Range;

use crate::distributions::{Family, Information, Joint, Observed, Outcome, Reading};
use crate::graph::Expr;
use crate::model::data::row::Seen;

/// Its methods take the arguments of all sites, and the values or the noise of the whole row.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// There are several if it has an `if` between distributions, and one of them applies.
    pub(crate) branches: Vec<Branch>,
    /// The places of its censoring bounds among the arguments.
    pub(crate) censoring: Option<[usize; 2]>,
    /// The places of all of its arguments, those of its modifiers included.
    pub(crate) span: Range<usize>,
    /// Its places among the observation's scalars.
    pub(crate) values: Range<usize>,
}

/// One distribution of a site, by its places among the arguments.
#[derive(Clone, Debug)]
pub(crate) struct Branch {
    pub(crate) family: Family,
    pub(crate) arguments: Range<usize>,
    pub(crate) shift: Option<usize>,
    pub(crate) truncation: Option<[usize; 2]>,
    /// The last branch has none, as it applies where no other does.
    pub(crate) condition: Option<usize>,
}

impl Branch {
    /// The places of the arguments that move an end of its support.
    pub(crate) fn edges(&self) -> impl Iterator<Item = usize> {
        let own = self.arguments.clone().filter(|_| self.family == Family::Uniform);
        own.chain(self.shift).chain(self.truncation.into_iter().flatten())
    }
}

impl Site {
    /// Its only branch, if that is neither shifted nor truncated.
    pub(crate) fn plain(&self) -> Option<&Branch> {
        let [only] = &self.branches[..] else { return None };
        (only.shift.is_none() && only.truncation.is_none()).then_some(only)
    }

    /// Whether the family of each branch passes this `test`.
    pub(crate) fn is_all(&self, test: impl Fn(Family) -> bool) -> bool {
        self.branches.iter().all(|branch| test(branch.family))
    }

    pub(crate) fn observed<'a, 'g>(
        &self,
        branch: &Branch,
        arguments: &'a [Expr<'g>],
    ) -> Observed<'a, 'g> {
        Observed {
            family: branch.family,
            arguments: &arguments[branch.arguments.clone()],
            shift: branch.shift.map(|place| arguments[place]),
            truncation: branch.truncation.map(|places| places.map(|place| arguments[place])),
            bounds: self.bounds(arguments),
        }
    }

    fn joint<'a, 'g>(&self, observed: Observed<'a, 'g>) -> Option<Joint<'a, 'g>> {
        observed.family.is_joint().then(|| Joint { observed, size: self.values.len() })
    }

    /// Whether its values are smooth functions of its arguments, for a given noise.
    pub(crate) fn is_smooth(&self) -> bool {
        self.censoring.is_none()
            && self.is_all(|family| family.is_continuous() || family == Family::MultivariateNormal)
    }

    pub(crate) fn bounds<T: Copy>(&self, arguments: &[T]) -> Option<[T; 2]> {
        self.censoring.map(|places| places.map(|place| arguments[place]))
    }

    /// The branches that may apply, each with whether it does. Constants rule out the others.
    pub(crate) fn possible<'g>(&self, arguments: &[Expr<'g>]) -> Vec<(Expr<'g>, &Branch)> {
        let graph = arguments[0].graph;
        let mut is_left = graph.constant(1.0);
        let mut possible = Vec::new();
        for branch in &self.branches {
            let applies = branch.condition.map_or(is_left, |place| arguments[place]);
            is_left = is_left.and(applies.eq(0.0));
            if applies.value() != Some(0.0) {
                possible.push((applies, branch));
            }
        }
        possible
    }

    /// The values that `of` gives for the branch that applies.
    fn chosen<'g>(
        &self,
        arguments: &[Expr<'g>],
        of: impl Fn(Observed<'_, 'g>) -> Vec<Expr<'g>>,
    ) -> Vec<Expr<'g>> {
        let mut chosen = Vec::new();
        for (applies, branch) in self.possible(arguments).into_iter().rev() {
            let mut own = of(self.observed(branch, arguments));
            for (own, &other) in own.iter_mut().zip(&chosen) {
                *own = applies.select(*own, other);
            }
            chosen = own;
        }
        chosen
    }

    /// The terms that `of` gives for each branch, which weigh nothing unless it applies.
    fn chosen_terms<'g>(
        &self,
        arguments: &[Expr<'g>],
        of: impl Fn(Observed<'_, 'g>) -> Vec<Information<'g>>,
    ) -> Vec<Information<'g>> {
        let mut terms = Vec::new();
        for (applies, branch) in self.possible(arguments) {
            for Information { weight, quantity } in of(self.observed(branch, arguments)) {
                let [weight, quantity] = [weight, quantity].map(|own| applies.select(own, 0.0));
                terms.push(Information { weight, quantity });
            }
        }
        terms
    }

    fn present<'g>(&self, seen: Seen<'_, 'g>) -> Vec<Option<Expr<'g>>> {
        let is_present = |place: usize| seen.readings[place] != Reading::Missing;
        self.values.clone().map(|place| is_present(place).then_some(seen.values[place])).collect()
    }

    fn scalar_density<'g>(
        &self,
        observed: Observed<'_, 'g>,
        y: Expr<'g>,
        reading: Reading,
    ) -> Expr<'g> {
        match self.branches.len() {
            1 => observed.ln_density(y, reading),
            _ => observed.ln_density_anywhere(y, reading),
        }
    }

    pub(crate) fn ln_density<'g>(&self, arguments: &[Expr<'g>], seen: Seen<'_, 'g>) -> Expr<'g> {
        let first = self.values.start;
        self.chosen(arguments, |observed| match self.joint(observed) {
            Some(joint) => vec![joint.ln_density(&self.present(seen))],
            None => vec![self.scalar_density(observed, seen.values[first], seen.readings[first])],
        })[0]
    }

    /// Of `values` that were drawn, which show by lying on a bound that they were censored.
    pub(crate) fn ln_density_of_draws<'g>(
        &self,
        arguments: &[Expr<'g>],
        values: &[Expr<'g>],
    ) -> Expr<'g> {
        let own = &values[self.values.clone()];
        self.chosen(arguments, |observed| {
            if let Some(joint) = self.joint(observed) {
                return vec![joint.ln_density(&Vec::from_iter(own.iter().copied().map(Some)))];
            }
            let read_as = |reading: Reading| self.scalar_density(observed, own[0], reading);
            let inside = read_as(Reading::Exact);
            let Some([low, high]) = observed.bounds else { return vec![inside] };
            let unless_low = own[0].ge(high).select(read_as(Reading::AtHigh), inside);
            vec![own[0].le(low).select(read_as(Reading::AtLow), unless_low)]
        })[0]
    }

    pub(crate) fn information<'g>(
        &self,
        arguments: &[Expr<'g>],
        seen: Seen<'_, 'g>,
    ) -> Vec<Information<'g>> {
        let first = self.values.start;
        self.chosen_terms(arguments, |observed| match self.joint(observed) {
            Some(joint) => joint.information(&self.present(seen)),
            None => observed.information(seen.values[first], seen.readings[first]),
        })
    }

    pub(crate) fn expected_information<'g>(&self, arguments: &[Expr<'g>]) -> Vec<Information<'g>> {
        self.chosen_terms(arguments, |observed| match self.joint(observed) {
            Some(joint) => joint.expected_information(),
            None => observed.expected_information(),
        })
    }

    pub(crate) fn draws<'g>(&self, arguments: &[Expr<'g>], scores: &[Expr<'g>]) -> Vec<Expr<'g>> {
        self.chosen(arguments, |observed| match self.joint(observed) {
            Some(joint) => joint.draws(&scores[self.values.clone()]),
            None => vec![observed.draw(scores[self.values.start])],
        })
    }

    pub(super) fn centres<'g>(&self, arguments: &[Expr<'g>]) -> Vec<Expr<'g>> {
        self.chosen(arguments, |observed| {
            self.joint(observed).map_or_else(|| vec![observed.centre()], Joint::centres)
        })
    }

    /// Each value's mean and then its variance, which are NaN where they have no closed form.
    pub(super) fn moments<'g>(&self, arguments: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let unknown = [arguments[0].graph.constant(f64::NAN); 2];
        self.chosen(arguments, |observed| match self.joint(observed) {
            Some(joint) => joint.moments().concat(),
            None => observed.moments().unwrap_or(unknown).to_vec(),
        })
    }

    /// The highest value of a scalar that has finitely many, in any branch.
    pub(crate) fn highest<'g>(&self, arguments: &[Expr<'g>]) -> Option<Expr<'g>> {
        let own = |branch: &Branch| self.observed(branch, arguments).highest();
        let all: Option<Vec<_>> = self.branches.iter().map(own).collect();
        all?.into_iter().reduce(Expr::max)
    }

    /// See [`Observed::outcome`]. The site is [plain](Self::plain).
    pub(crate) fn outcome<'g>(
        &self,
        arguments: &[Expr<'g>],
        scores: &[Expr<'g>],
        case: Option<Expr<'g>>,
        varies: &[bool],
    ) -> Outcome<'g> {
        let branch = &self.branches[0];
        let varies = &varies[branch.arguments.clone()];
        let observed = self.observed(branch, arguments);
        match self.joint(observed) {
            Some(joint) => joint.outcome(&scores[self.values.clone()], varies),
            None => observed.outcome(scores[self.values.start], case, varies),
        }
    }
}
