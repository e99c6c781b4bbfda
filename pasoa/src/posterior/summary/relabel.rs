//! Exchangeable parameters: matching each draw's items to those of a reference.
//!
//! The reference gives each place a mean and a spread, and a draw takes the order that is likeliest
//! under those (Stephens, 2000). So an item that is well known keeps a place to itself.

use rayon::prelude::*;

use super::weighted::Weighted;
use crate::backends::Columns;
use crate::model::Layout;

/// A consensus is sought among this many draws, from this many starts, in this many rounds.
const SAMPLE: usize = 512;
const STARTS: usize = 4;
const ROUNDS: usize = 8;
/// Draws that a thread aligns at a time.
const RUN: usize = 4096;

pub(crate) struct Reference {
    centres: Vec<f64>,
    precisions: Vec<f64>,
}

impl Reference {
    /// With one spread for all.
    fn at(point: &[f64]) -> Self {
        Self { centres: point.to_vec(), precisions: vec![1.0; point.len()] }
    }

    fn of(draws: &Weighted) -> Self {
        let centres = draws.mean();
        let variances = draws.squared_errors(&centres);
        Self::new(centres, &variances)
    }

    fn new(centres: Vec<f64>, variances: &[f64]) -> Self {
        let precision =
            |(centre, variance): (&f64, &f64)| 1.0 / (variance + 1e-24 * centre * centre + 1e-100);
        Self { precisions: centres.iter().zip(variances).map(precision).collect(), centres }
    }

    /// One draw as the centre. Each of its items is as wide as the draws' nearest items are far.
    fn around(draws: &Weighted, lane: usize, all: &[Items]) -> Self {
        let theta = &draws.theta;
        let centres = theta.lane(lane);
        let mut variances = vec![1.0; centres.len()];
        for Items(items) in all {
            for place in items {
                let nearest = |lane: usize| {
                    let gap = |item: &Vec<usize>| -> f64 {
                        place
                            .iter()
                            .zip(item)
                            .map(|(&a, &b)| (centres[a] - theta[b][lane]).powi(2))
                            .sum()
                    };
                    items.iter().map(gap).fold(f64::INFINITY, f64::min)
                };
                let variance =
                    (0..theta.len()).map(|lane| draws.weights[lane] * nearest(lane)).sum();
                place.iter().for_each(|&column| variances[column] = variance);
            }
        }
        Self::new(centres, &variances)
    }

    /// The misfit of `value` in a column.
    fn cost(&self, column: usize, value: f64) -> f64 {
        self.precisions[column] * (value - self.centres[column]).powi(2)
    }

    fn tightness(&self) -> f64 {
        self.precisions.iter().map(|precision| precision.ln()).sum()
    }

    /// With its items in the order of their first centres.
    fn sorted(mut self, all: &[Items]) -> Self {
        for items in all {
            let mut order: Vec<usize> = (0..items.0.len()).collect();
            order.sort_by(|&a, &b| {
                self.centres[items.0[a][0]].total_cmp(&self.centres[items.0[b][0]])
            });
            items.permute(&mut self.centres, &order, &mut Vec::new());
            items.permute(&mut self.precisions, &order, &mut Vec::new());
        }
        self
    }
}

/// Reorders each draw's exchangeable items to lie closest to `point`.
pub(crate) fn align_to_point(draws: &mut Weighted, layout: &Layout, point: &[f64]) {
    align(&mut draws.theta, layout, &Reference::at(point));
}

/// Reorders each draw's items to be likeliest under the means and spreads of `other`.
pub(crate) fn align_to_draws(draws: &mut Weighted, layout: &Layout, other: &Weighted) {
    align(&mut draws.theta, layout, &Reference::of(other));
}

/// Reorders the draws' items to agree with each other.
pub(crate) fn relabelled(mut draws: Weighted, layout: &Layout) -> Weighted {
    if let Some(reference) = consensus(&draws, layout) {
        align(&mut draws.theta, layout, &reference);
    }
    draws
}

/// The tightest reference that the draws settle on, as in k-means. `None` if nothing is exchangeable.
pub(crate) fn consensus(draws: &Weighted, layout: &Layout) -> Option<Reference> {
    let all = Items::of(layout);
    if all.is_empty() {
        return None;
    }
    let sample = draws.thinned(SAMPLE);
    let settled = |start: usize| {
        let mut sample = sample.clone();
        let mut reference = Reference::around(&sample, start * SAMPLE / STARTS, &all);
        for _ in 0..ROUNDS {
            align(&mut sample.theta, layout, &reference);
            reference = Reference::of(&sample);
        }
        reference
    };
    let best = (0..STARTS).map(settled).max_by(|a, b| a.tightness().total_cmp(&b.tightness()));
    best.map(|reference| reference.sorted(&all))
}

/// Reorders each draw's items to fit the reference best.
pub(crate) fn align(theta: &mut Columns, layout: &Layout, reference: &Reference) {
    let all = Items::of(layout);
    if all.is_empty() {
        return;
    }
    theta.runs_mut(RUN).into_par_iter().for_each(|mut run| {
        if let [Items(items)] = &all[..]
            && let [first, second] = &items[..]
        {
            return align_two(&mut run, [first, second], reference);
        }
        let mut draw = vec![0.0; run.len()];
        for lane in 0..run[0].len() {
            draw.iter_mut().zip(&run).for_each(|(value, column)| *value = column[lane]);
            all.iter().for_each(|items| align_many(items, &mut draw, reference));
            draw.iter().zip(&mut run).for_each(|(value, column)| column[lane] = *value);
        }
    });
}

/// Fields that are exchanged together, as each item's columns. Those of equal length go together.
pub(crate) struct Items(pub(crate) Vec<Vec<usize>>);

impl Items {
    pub(crate) fn of(layout: &Layout) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for (field, span) in layout.spans().filter(|(field, _)| field.exchangeable) {
            let count = field.shape[0];
            let index = all.iter().position(|items| items.0.len() == count).unwrap_or_else(|| {
                all.push(Self(vec![Vec::new(); count]));
                all.len() - 1
            });
            for (offset, column) in span.clone().enumerate() {
                all[index].0[offset / (span.len() / count)].push(column);
            }
        }
        all
    }

    /// Moves item `order[i]` to place i.
    pub(crate) fn permute(&self, theta: &mut [f64], order: &[usize], copy: &mut Vec<f64>) {
        theta.clone_into(copy);
        for (to, &from) in self.0.iter().zip(order) {
            to.iter().zip(&self.0[from]).for_each(|(&to, &from)| theta[to] = copy[from]);
        }
    }
}

/// The common case of two items, a column at a time.
fn align_two(columns: &mut [&mut [f64]], [first, second]: [&[usize]; 2], reference: &Reference) {
    // What a swap would add to the cost.
    let mut agreement = vec![0.0; columns[0].len()];
    for (&a, &b) in first.iter().zip(second) {
        for (sum, (&x, &y)) in agreement.iter_mut().zip(columns[a].iter().zip(&*columns[b])) {
            *sum += reference.cost(a, y) + reference.cost(b, x)
                - reference.cost(a, x)
                - reference.cost(b, y);
        }
    }
    for (&a, &b) in first.iter().zip(second) {
        let (before, after) = columns.split_at_mut(b);
        for ((a, b), &agreement) in before[a].iter_mut().zip(after[0].iter_mut()).zip(&agreement) {
            (*a, *b) = if agreement < 0.0 { (*b, *a) } else { (*a, *b) };
        }
    }
}

/// Reorders one draw's items, by solving the linear assignment problem for their costs.
fn align_many(items: &Items, theta: &mut [f64], reference: &Reference) {
    let mut costs = Vec::new();
    for place in &items.0 {
        let gap = |item: &Vec<usize>| {
            place.iter().zip(item).map(|(&a, &b)| reference.cost(a, theta[b])).sum::<f64>()
        };
        costs.extend(items.0.iter().map(gap));
    }
    // The solver refuses costs that are not numbers, and the draw then keeps its order.
    if let Ok((_, order)) = lsap::solve(items.0.len(), items.0.len(), &costs, false) {
        items.permute(theta, &order, &mut Vec::new());
    }
}
