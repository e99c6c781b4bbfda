//! The chance of each joint outcome of a few discrete observations.

use crate::backends::{Backend, Chances, Columns, Function};
use crate::distributions::{Family, Observed, Reading};
use crate::graph::{Expr, Graph};
use crate::model::{Branch, Compiled, Site, Sites};

const MOST_OUTCOMES: usize = 64;

pub(super) struct Outcomes {
    pub(super) count: usize,
    /// From θ and the batch's designs to each outcome's chance q, and then Σ q ln q.
    chances: Function,
}

impl Outcomes {
    /// `None` unless every observation is discrete, and their outcomes are few.
    pub(super) fn new(model: &Compiled, likelihood: &Sites, batch: usize) -> Option<Self> {
        let graph = Graph::default();
        let theta = graph.lanes(0..model.lanes());
        let (designs, known) = model.batch_inputs(&graph, batch);
        let mut joint = vec![graph.constant(1.0)];
        let mut own = graph.constant(0.0);
        for design in designs {
            let room = MOST_OUTCOMES / joint.len();
            for cases in
                independent_parts(likelihood, &theta, &[&design[..], &known].concat(), room)?
            {
                own = own + graph.sum(cases.iter().map(|[chance, log]| chance.times(*log)));
                joint = joint
                    .iter()
                    .flat_map(|&rest| cases.iter().map(move |case| rest * case[0]))
                    .collect();
            }
        }
        let count = joint.len();
        joint.push(own);
        Some(Self {
            count,
            chances: Function::new(&graph, theta.len(), model.batch_width(batch), &joint),
        })
    }

    pub(super) fn work(&self) -> usize {
        self.chances.work()
    }

    pub(super) fn fill(
        &self,
        backend: Backend,
        (theta, designs): (&Columns, &[f64]),
        values: &mut Columns,
        chances: &mut Chances,
    ) {
        self.chances.eval_on(backend, theta, designs, values);
        chances.push(values, self.count);
    }
}

/// Each case's chance and its log, for each part of a row that is independent of the rest. `None`
/// if the row has more outcomes than there is `room` for.
fn independent_parts<'g>(
    likelihood: &Sites,
    theta: &[Expr<'g>],
    design: &[Expr<'g>],
    room: usize,
) -> Option<Vec<Vec<[Expr<'g>; 2]>>> {
    let graph = design[0].graph;
    let mut shared = design.to_vec();
    shared.resize(likelihood.arguments.shared, graph.constant(f64::NAN));
    let outputs = likelihood.arguments.inline(graph, theta, &shared);
    let count_of = |site: &Site| {
        let own = |branch: &Branch| {
            let is_settled =
                !branch.family.has_trials() || !likelihood.varies[branch.arguments.start];
            let cases = site.observed(branch, &outputs).cases();
            cases.filter(|_| is_settled && !branch.family.is_continuous())
        };
        site.branches.iter().try_fold(0, |most, branch| Some(own(branch)?.max(most)))
    };
    let counts: Vec<usize> = likelihood.sites.iter().map(count_of).collect::<Option<_>>()?;
    let outcomes =
        Some(counts.iter().copied().fold(1, usize::saturating_mul)).filter(|&all| all <= room)?;
    if likelihood.is_plain() {
        let cases = |(site, &count): (&Site, &usize)| {
            (0..count)
                .map(|case| chance_and_log(site.observed(&site.branches[0], &outputs), case))
                .collect()
        };
        return Some(likelihood.sites.iter().zip(&counts).map(cases).collect());
    }
    let mixture = likelihood.at(theta, design);
    let case = |mut rest: usize| {
        let mut values = Vec::new();
        for count in &counts {
            values.push(graph.constant((rest % count) as f64));
            rest /= count;
        }
        let log = mixture.ln_density_of_draws(&values);
        [log.exp(), log]
    };
    Some(vec![(0..outcomes).map(case).collect()])
}

/// Both are NaN for invalid arguments.
fn chance_and_log<'g>(observed: Observed<'_, 'g>, case: usize) -> [Expr<'g>; 2] {
    let arguments = observed.arguments;
    let log = observed.ln_density(arguments[0].graph.constant(case as f64), Reading::Exact);
    // Where the chance is at hand, that saves an exponential.
    let chance = match observed.family {
        Family::Bernoulli => [1.0 - arguments[0], arguments[0]][case],
        Family::Categorical => arguments[case],
        _ => return [log.exp(), log],
    };
    [observed.valid().select(chance.max(0.0), f64::NAN), log]
}
