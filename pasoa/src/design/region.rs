//! The designs that one request may choose from: the model's space, in the present state, with what
//! is given held and what must be distinct used up.

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::Range;
use std::sync::OnceLock;

use super::objective::Point;
use super::slot::Slot;
use crate::model::{Axis, Compiled};

#[derive(Clone)]
pub(crate) struct Region<'a> {
    pub(crate) model: &'a Compiled,
    pub(crate) axes: Cow<'a, [Axis]>,
    pub(super) known: Vec<f64>,
    pub(super) distinct: Vec<Distinct>,
    listed: OnceLock<Vec<Point>>,
}

/// A field whose values may not repeat.
#[derive(Clone)]
pub(super) struct Distinct {
    pub(super) name: String,
    pub(super) span: Range<usize>,
    used: HashSet<Vec<u64>>,
}

impl Distinct {
    fn key(&self, design: &[f64]) -> Vec<u64> {
        // Adding 0 makes -0 the same as 0.
        design[self.span.clone()].iter().map(|value| (value + 0.0).to_bits()).collect()
    }

    pub(super) fn has_used(&self, design: &[f64]) -> bool {
        self.used.contains(&self.key(design))
    }
}

impl<'a> Region<'a> {
    /// `given` is a design with NaN where the search is free, or empty.
    pub(crate) fn new(model: &'a Compiled, known: Vec<f64>, given: &[f64]) -> Self {
        let mut axes = Cow::Borrowed(&model.space.axes[..]);
        for (place, &value) in given.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            axes.to_mut()[place] = Axis::List(vec![value]);
        }
        let is_free = |span: &Range<usize>| {
            given.get(span.clone()).is_none_or(|own| own.iter().any(|value| value.is_nan()))
        };
        let marked = model.designs.spans().filter(|(field, span)| field.distinct && is_free(span));
        let distinct = marked.map(|(field, span)| Distinct {
            name: field.name.clone(),
            span,
            used: HashSet::new(),
        });
        Self { model, axes, known, distinct: distinct.collect(), listed: OnceLock::new() }
    }

    /// Without the values that these designs have in the distinct fields.
    pub(crate) fn using<'d>(mut self, designs: impl Iterator<Item = &'d [f64]> + Clone) -> Self {
        for field in &mut self.distinct {
            let keys: Vec<_> = designs.clone().map(|design| field.key(design)).collect();
            field.used.extend(keys);
        }
        self
    }

    pub(crate) fn has_distinct(&self) -> bool {
        !self.distinct.is_empty()
    }

    /// The same, but values may repeat.
    pub(crate) fn with_repeats(&self) -> Self {
        Self { distinct: Vec::new(), ..self.clone() }
    }

    /// The most designs that the distinct fields have values for, before the requirements.
    pub(crate) fn room(&self) -> usize {
        let left = |field: &Distinct| {
            let axes = &self.axes[field.span.clone()];
            let is_on_axis = |(axis, &bits): (&Axis, &u64)| {
                axis.value(axis.unit(f64::from_bits(bits))) == f64::from_bits(bits)
            };
            let used =
                field.used.iter().filter(|key| axes.iter().zip(*key).all(is_on_axis)).count();
            (axes.iter().map(Axis::count).product::<f64>() as usize).saturating_sub(used)
        };
        self.distinct.iter().map(left).min().unwrap_or(usize::MAX)
    }

    /// Whether what a design may be, or costs, depends on those before it.
    pub(super) fn is_tied(&self) -> bool {
        self.model.ties.space || self.has_distinct()
    }

    pub(super) fn is_restricted(&self) -> bool {
        !self.model.space.requirements.is_empty() || self.has_distinct()
    }

    pub(super) fn first_slot(&self) -> Slot<'_> {
        Slot::first(self)
    }

    /// What `read` makes of each design of a batch, in its own slot.
    pub(super) fn along<T>(
        &self,
        designs: &[f64],
        read: impl Fn(&Slot<'_>, &[f64]) -> T,
    ) -> impl Iterator<Item = T> {
        let mut slot = self.first_slot();
        let mut last: Option<&[f64]> = None;
        designs.chunks(self.axes.len()).map(move |design| {
            if let Some(last) = last.replace(design) {
                slot.pass(last);
            }
            read(&slot, design)
        })
    }

    pub(super) fn allows(&self, designs: &[f64]) -> bool {
        self.along(designs, |slot, design| slot.allows(design)).all(|is_allowed| is_allowed)
    }

    pub(crate) fn costs(&self, designs: &[f64]) -> impl Iterator<Item = f64> {
        self.along(designs, |slot, design| slot.cost(design))
    }

    pub(crate) fn total_cost(&self, designs: &[f64]) -> f64 {
        self.costs(designs).sum()
    }

    /// One design.
    pub(super) fn design(&self, point: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(point).map(|(axis, &unit)| axis.value(unit)).collect()
    }

    /// How many designs there are, before the requirements.
    pub(super) fn count(&self) -> f64 {
        self.axes.iter().map(Axis::count).product()
    }

    /// Every point of a finite space.
    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        (0..self.count() as usize).map(|mut index| {
            let digit = |axis: &Axis| {
                let count = axis.count() as usize;
                let rest = index;
                index /= count;
                axis.unit(axis.nth(rest % count))
            };
            self.axes.iter().map(digit).collect()
        })
    }

    /// Whether [`Self::listed`] is the same for every request.
    pub(super) fn is_fixed(&self) -> bool {
        !self.model.ties.space && matches!(self.axes, Cow::Borrowed(_))
    }

    /// Those that meet the requirements now, used or not.
    pub(super) fn listed(&self) -> &[Point] {
        let kept = if self.is_fixed() { &self.model.space.listed } else { &self.listed };
        kept.get_or_init(|| {
            let slot = self.first_slot();
            self.points().filter(|point| slot.meets_requirements(&self.design(point))).collect()
        })
    }
}
