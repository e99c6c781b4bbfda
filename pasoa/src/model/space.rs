//! The design space: each scalar's axis, the requirements and the cost.

use std::sync::OnceLock;

use super::axis::Axis;
use super::margins::Margins;
use crate::backends::Function;
use crate::graph::Inputs;

pub(crate) struct Space {
    pub(crate) axes: Vec<Axis>,
    /// The `require` and `cost` lines, as they were written.
    pub(crate) requirements: Vec<String>,
    pub(crate) cost: Option<String>,
    /// Functions of the design alone.
    pub(super) allowed: Function,
    pub(super) price: Function,
    /// Worked out on first use.
    pub(super) margins: OnceLock<Margins>,
    pub(super) allowed_points: OnceLock<Vec<Vec<f64>>>,
}

impl Space {
    pub(crate) fn allows(&self, design: &[f64]) -> bool {
        self.requirements.is_empty() || self.allowed.at(&[], design)[0] == 1.0
    }

    pub(crate) fn margins(&self) -> &Margins {
        self.margins.get_or_init(|| Margins::new(&self.allowed, &self.price))
    }

    /// How many designs there are, before the requirements.
    pub(crate) fn count(&self) -> f64 {
        self.axes.iter().map(Axis::count).product()
    }

    /// Design number `index` of a finite space.
    fn nth(&self, mut index: usize) -> Vec<f64> {
        let digit = |axis: &Axis| {
            let count = axis.count() as usize;
            let rest = index;
            index /= count;
            axis.nth(rest % count)
        };
        self.axes.iter().map(digit).collect()
    }

    /// The coordinates of every allowed design of a finite space.
    pub(crate) fn allowed_points(&self) -> &[Vec<f64>] {
        self.allowed_points.get_or_init(|| {
            let designs = (0..self.count() as usize).map(|index| self.nth(index));
            let point = |design: Vec<f64>| {
                self.axes.iter().zip(design).map(|(axis, value)| axis.unit(value)).collect()
            };
            designs.filter(|design| self.allows(design)).map(point).collect()
        })
    }

    /// 1 for a model without `cost`.
    pub(crate) fn cost(&self, design: &[f64]) -> f64 {
        if self.cost.is_some() { self.price.at(&[], design)[0] } else { 1.0 }
    }

    /// Of a batch's designs, one after another.
    pub(crate) fn total_cost(&self, designs: &[f64]) -> f64 {
        designs.chunks(self.axes.len()).map(|design| self.cost(design)).sum()
    }

    pub(crate) fn cost_gradient(&self, design: &[f64]) -> Vec<f64> {
        self.price.gradient_at(Inputs::Shared, &[], design)
    }
}
