//! A log density with its gradient and its Gauss-Newton curvature, along the coordinates of a split.

use super::roles::{Coordinate, Split};
use crate::backends::Function;
use crate::distributions::Information;
use crate::graph::{Expr, tangents};

/// A model whose derivatives take more products than this does without them.
const MAX_PRODUCTS: usize = 2_000_000;

/// An output of the function, and the coordinate along which it is a derivative.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) place: usize,
    pub(crate) output: usize,
}

/// One weighted row of the curvature.
pub(crate) struct Term {
    /// The output that holds the weight.
    pub(crate) weight: usize,
    pub(crate) entries: Vec<Entry>,
}

pub(crate) struct Curvature {
    /// Its lanes are all of the coordinates, as the split sees them. Its first output is the log
    /// density of z.
    pub(crate) function: Function,
    pub(crate) gradient: Vec<Entry>,
    pub(crate) terms: Vec<Term>,
}

impl Curvature {
    /// For a density of the lanes `z`, and of `shared` numbers.
    pub(super) fn new<'g>(
        coordinates: &[Coordinate],
        split: Split,
        (z, shared): (&[Expr<'g>], usize),
        ln_density: Expr<'g>,
        information: &[Information<'g>],
    ) -> Option<Self> {
        let graph = ln_density.graph;
        let is_free = |(place, _): &(usize, Expr<'g>)| coordinates[*place].chart(split).is_some();
        let inputs: Vec<_> = z.iter().copied().enumerate().filter(is_free).collect();
        let mut quantities = vec![ln_density];
        quantities.extend(information.iter().map(|term| term.quantity));
        let derivatives = tangents(graph, &quantities, &inputs, MAX_PRODUCTS)?;

        let mut outputs = vec![ln_density];
        let mut emit = |value: Expr<'g>| {
            outputs.push(value);
            outputs.len() - 1
        };
        let gradient =
            derivatives[0].iter().map(|(&place, &slope)| Entry { place, output: emit(slope) });
        let gradient = gradient.collect();
        let mut terms = Vec::new();
        for (term, row) in information.iter().zip(&derivatives[1..]) {
            if !row.is_empty() {
                let weight = emit(term.weight);
                let entries =
                    row.iter().map(|(&place, &slope)| Entry { place, output: emit(slope) });
                terms.push(Term { weight, entries: entries.collect() });
            }
        }
        let function = Function::new(graph, z.len(), shared, &outputs);
        Some(Self { function, gradient, terms })
    }
}
