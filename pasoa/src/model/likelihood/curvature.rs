//! A log density with its gradient and its Gauss-Newton curvature, along some coordinates.

use std::sync::Arc;

use crate::backends::{Columns, Function, Precision, Sparsity};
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
    weight: usize,
    pub(crate) entries: Vec<Entry>,
}

/// A [`Term`], as a row of a precision matrix whose variables are the coordinates in some order.
pub(crate) struct Pattern {
    pub(crate) weight: usize,
    pub(crate) variables: Vec<usize>,
    /// The output that holds the row's entry at each of those variables.
    pub(crate) outputs: Vec<usize>,
}

pub(crate) struct Curvature {
    /// Its first lanes are all of the coordinates. Its first output is their log density.
    pub(crate) function: Function,
    gradient: Vec<Entry>,
    pub(crate) terms: Vec<Term>,
}

impl Curvature {
    /// For a density of some `lanes` and of `shared` numbers, along the lanes that are free.
    pub(crate) fn new<'g>(
        is_free: impl Fn(usize) -> bool,
        (lanes, shared): (&[Expr<'g>], usize),
        ln_density: Expr<'g>,
        information: &[Information<'g>],
    ) -> Option<Self> {
        let graph = ln_density.graph;
        let numbered = lanes.iter().copied().enumerate();
        let inputs: Vec<_> = numbered.filter(|&(place, _)| is_free(place)).collect();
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
        let function = Function::new(graph, lanes.len(), shared, &outputs);
        Some(Self { function, gradient, terms })
    }

    /// Whether it is the same wherever it is taken, as that of a linear model with normal noise is.
    pub(crate) fn is_constant(&self) -> bool {
        let varies = self.function.reads(|_| true);
        let is_fixed = |term: &Term| {
            !varies[term.weight] && term.entries.iter().all(|entry| !varies[entry.output])
        };
        self.terms.iter().all(is_fixed)
    }

    /// Each variable, and the output that holds the gradient along it. `variables` has the
    /// variable, if any, of each coordinate.
    pub(crate) fn gradient_along(&self, variables: &[Option<usize>]) -> Vec<(usize, usize)> {
        by_variable(&self.gradient, variables)
    }

    /// The terms that read any of those `variables`.
    pub(crate) fn patterns(&self, variables: &[Option<usize>]) -> Vec<Pattern> {
        let pattern = |term: &Term| {
            let (variables, outputs) = by_variable(&term.entries, variables).into_iter().unzip();
            Pattern { weight: term.weight, variables, outputs }
        };
        self.terms.iter().map(pattern).filter(|pattern| !pattern.variables.is_empty()).collect()
    }
}

fn by_variable(entries: &[Entry], variables: &[Option<usize>]) -> Vec<(usize, usize)> {
    let free = entries.iter().filter_map(|entry| Some((variables[entry.place]?, entry.output)));
    let mut pairs: Vec<(usize, usize)> = free.collect();
    pairs.sort_unstable();
    pairs
}

impl Pattern {
    /// The precision that these `patterns` add up to, on top of a `diagonal`.
    pub(crate) fn sum(
        patterns: &[Self],
        outputs: &Columns,
        sparsity: &Arc<Sparsity>,
        mut diagonal: Columns,
    ) -> Precision {
        // Most of a prior's rows touch one variable, and can go straight onto the diagonal.
        for pattern in patterns.iter().filter(|pattern| pattern.variables.len() == 1) {
            let terms = outputs[pattern.weight].iter().zip(&outputs[pattern.outputs[0]]);
            for (entry, (weight, slope)) in diagonal[pattern.variables[0]].iter_mut().zip(terms) {
                *entry += if weight.is_finite() { weight * slope * slope } else { 0.0 };
            }
        }
        let mut precision = Precision::new(sparsity, diagonal);
        for pattern in patterns.iter().filter(|pattern| pattern.variables.len() > 1) {
            pattern.add_to(&mut precision, outputs);
        }
        precision
    }

    pub(crate) fn add_to(&self, precision: &mut Precision, outputs: &Columns) {
        precision.add_row(outputs.padded(self.weight), &self.variables, outputs, &self.outputs);
    }

    /// The variance of its quantity. `work` has a column for each variable.
    pub(crate) fn variance(
        &self,
        precision: &Precision,
        outputs: &Columns,
        work: &mut Columns,
    ) -> Vec<f64> {
        precision.variance(&self.variables, outputs, &self.outputs, work)
    }
}
