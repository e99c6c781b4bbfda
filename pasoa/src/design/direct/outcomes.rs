//! The chance of each joint outcome of a few discrete observations.

use crate::backends::{Backend, Chances, Columns, Function};
use crate::distributions::{Family, Observed, Reading};
use crate::graph::{Expr, Graph};
use crate::model::{Compiled, Sites};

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
        let theta = graph.lanes(0..model.parameters.len());
        let designs = graph.shared(0..batch * model.designs.len());
        let mut joint = vec![graph.constant(1.0)];
        let mut own = graph.constant(0.0);
        for design in designs.chunks(model.designs.len()) {
            let outputs = likelihood.arguments.inline(&graph, &theta, design);
            for site in &likelihood.sites {
                let observed = site.observed(&outputs);
                let count = observed.cases().filter(|_| !site.family.is_continuous())?;
                if joint.len() * count > MOST_OUTCOMES {
                    return None;
                }
                let cases: Vec<_> = (0..count).map(|case| chance_and_log(observed, case)).collect();
                own = own + graph.sum(cases.iter().map(|[chance, log]| chance.times(*log)));
                joint = joint
                    .iter()
                    .flat_map(|&rest| cases.iter().map(move |case| rest * case[0]))
                    .collect();
            }
        }
        let count = joint.len();
        joint.push(own);
        Some(Self { count, chances: Function::new(&graph, theta.len(), designs.len(), &joint) })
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
        self.chances.eval(backend, theta, designs, values);
        chances.push(values, self.count);
    }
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
