//! A posterior that is the same for every order of its exchangeable items, folded onto one order.
//!
//! A density q that is fitted to folded draws covers all K! modes as q(fold θ) / K!. So it makes no
//! difference which of them the particles have found.

use crate::backends::Columns;
use crate::math::special::ln_gamma;
use crate::model::{Compiled, Data, Kind, Layout};
use crate::posterior::summary::relabel::{Items, Reference, align, consensus};
use crate::posterior::summary::weighted::Weighted;
use crate::rng::Rng;

/// Symmetry is tried at this many draws, to this relative tolerance.
const TRIALS: usize = 4;
const TOLERANCE: f64 = 1e-7;

pub(crate) struct LabelSymmetry<'a> {
    layout: &'a Layout,
    /// Each set of items, with the place of a real number within an item. Those never tie.
    groups: Vec<(Items, usize)>,
    reference: Reference,
}

impl<'a> LabelSymmetry<'a> {
    /// `None` unless the prior and the `data` are both symmetric at these draws. A marker is only
    /// the user's word.
    pub(crate) fn new(model: &'a Compiled, data: &Data, draws: &Weighted) -> Option<Self> {
        let layout = &model.parameters;
        let with_key = |items: Items| {
            let key = items.0[0].iter().position(|&column| layout.kinds[column] == Kind::Real)?;
            Some((items, key))
        };
        let groups: Vec<_> = Items::of(layout).into_iter().map(with_key).collect::<Option<_>>()?;
        let trials = draws.thinned(TRIALS).theta;
        let is_symmetric = |(items, _): &(Items, usize)| {
            (0..TRIALS).all(|lane| is_symmetric(model, data, items, &trials.lane(lane)))
        };
        if !groups.iter().all(is_symmetric) {
            return None;
        }
        Some(Self { layout, groups, reference: consensus(draws, layout)? })
    }

    /// The log of the number of orders.
    pub(super) fn ln_orders(&self) -> f64 {
        self.groups.iter().map(|(items, _)| ln_gamma(items.0.len() as f64 + 1.0)).sum()
    }

    /// Each draw in the one order that stands for all of its orders.
    pub(super) fn folded(&self, theta: &Columns) -> Columns {
        let mut folded = theta.clone();
        // The matching of many items is not exact, so it must always start from the same order.
        if self.groups.iter().any(|(items, _)| items.0.len() > 2) {
            self.reorder(&mut folded, |order, keys| {
                order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
            });
        }
        align(&mut folded, self.layout, &self.reference);
        folded
    }

    /// Gives each draw a random order.
    pub(super) fn unfold(&self, theta: &mut Columns, rng: &mut Rng) {
        self.reorder(theta, |order, _| rng.shuffle(order));
    }

    /// `arrange` changes an order of the items, given their keys.
    fn reorder(&self, theta: &mut Columns, mut arrange: impl FnMut(&mut [usize], &[f64])) {
        let old = theta.clone();
        for (Items(items), key) in &self.groups {
            let mut order: Vec<usize> = (0..items.len()).collect();
            let mut keys = vec![0.0; items.len()];
            for lane in 0..old.len() {
                keys.iter_mut().zip(items).for_each(|(own, item)| *own = old[item[*key]][lane]);
                arrange(&mut order, &keys);
                for (to, &from) in items.iter().zip(&order) {
                    to.iter().zip(&items[from]).for_each(|(&to, &from)| {
                        theta[to][lane] = old[from][lane];
                    });
                }
            }
        }
    }
}

/// A rotation and one swap make every order between them.
fn is_symmetric(model: &Compiled, data: &Data, items: &Items, theta: &[f64]) -> bool {
    let logs = |theta: &[f64]| [model.prior.ln_density(theta), data.at(theta)];
    let own = logs(theta);
    let count = items.0.len();
    let rotated: Vec<usize> = (1..count).chain([0]).collect();
    let mut swapped: Vec<usize> = (0..count).collect();
    swapped.swap(0, count - 1);
    [rotated, swapped].iter().all(|order| {
        let mut other = theta.to_vec();
        items.permute(&mut other, order, &mut Vec::new());
        own.iter().zip(logs(&other)).all(|(a, b)| (a - b).abs() < TOLERANCE * (1.0 + a.abs()))
    })
}
