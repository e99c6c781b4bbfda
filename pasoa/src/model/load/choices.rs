//! Writes out a likelihood once for each way to make a row's unobserved choices.

use crate::backends::Function;
use crate::error::{Error, Result};
use crate::graph::{Expr, Graph};
use crate::language::Choice;
use crate::model::state::wiring::Wiring;

const MOST_COMPONENTS: usize = 256;
/// Over all components.
const MOST_OPERATIONS: usize = 1_000_000;

/// `Sites::arguments`, and the number of components.
pub(crate) fn enumerate(
    choices: &[Choice<'_>],
    arguments: &[Expr<'_>],
    wiring: &Wiring,
) -> Result<(Function, usize)> {
    let traced = arguments[0].graph;
    let parameters = wiring.lanes;
    let shared = wiring.setting + wiring.widths.observations;
    if choices.is_empty() {
        return Ok((wiring.function(traced, [parameters, shared], arguments), 1));
    }
    let ln_chance = traced.sum(choices.iter().map(|choice| choice.ln_chance));
    let outputs = [arguments, &[ln_chance]].concat();
    let open = wiring.function(traced, [parameters + choices.len(), shared], &outputs);
    let count = choices.iter().map(|choice| choice.count).fold(1, usize::saturating_mul);
    if count > MOST_COMPONENTS || (count > 1 && count * open.nodes.len() > MOST_OPERATIONS) {
        return Err(Error::Model(format!(
            "a row's unobserved choices can be made in {count} ways, which is too many to sum over; the most is {MOST_COMPONENTS}, and fewer for a long likelihood"
        )));
    }
    let graph = Graph::default();
    let mut outputs = Vec::new();
    let mut ln_chances = Vec::new();
    for component in 0..count {
        let mut lanes = graph.lanes(0..parameters);
        let mut rest = component;
        for choice in choices {
            lanes.push(graph.constant(choice.first + (rest % choice.count) as f64));
            rest /= choice.count;
        }
        outputs.extend(open.inline(&graph, &lanes, &graph.shared(0..shared)));
        ln_chances.extend(outputs.pop());
    }
    if count > 1 {
        outputs.extend(ln_chances);
    }
    Ok((Function::new(&graph, parameters, shared, &outputs), count))
}
