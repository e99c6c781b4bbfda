//! What is known about a value before the model runs.

use std::collections::BTreeSet;

use crate::tokens::Place;
use crate::tree::{Length, Scalar};

/// An array's length, as far as it is known yet.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    Fixed(Length),
    /// That of the `array(...)` call at this place.
    Open(Place),
}

impl Extent {
    pub(super) fn of(length: usize) -> Self {
        Self::Fixed(Length::Known(length))
    }
}

#[derive(Clone)]
pub(super) enum Ty {
    /// An outside `const`, or the result of a mistake. It fits everywhere.
    Unknown,
    Nothing,
    Scalar(Scalar),
    Array(Box<Ty>, Extent),
}

impl Ty {
    pub(super) const BOOL: Self = Self::Scalar(Scalar::Bool);
    pub(super) const WHOLE: Self = Self::Scalar(Scalar::Integer);
    pub(super) const REAL: Self = Self::Scalar(Scalar::Real);

    pub(super) fn nested(item: Self, extents: &[Extent]) -> Self {
        extents.iter().rev().fold(item, |item, &extent| Self::Array(Box::new(item), extent))
    }

    /// The innermost type, and the extents around it.
    pub(super) fn split(&self) -> (&Self, Vec<Extent>) {
        let mut item = self;
        let mut extents = Vec::new();
        while let Self::Array(inner, extent) = item {
            extents.push(*extent);
            item = inner;
        }
        (item, extents)
    }
}

#[derive(Clone)]
pub(super) struct Info {
    pub(super) ty: Ty,
    /// The declared fields that it depends on.
    pub(super) uses: BTreeSet<usize>,
    /// The least and greatest value, for a literal or a loop counter.
    pub(super) span: Option<[f64; 2]>,
    /// The `array(...)` call whose counter this is.
    pub(super) counts: Option<Place>,
}

impl Info {
    pub(super) const UNKNOWN: Self = Self::new(Ty::Unknown);

    pub(super) const fn new(ty: Ty) -> Self {
        Self { ty, uses: BTreeSet::new(), span: None, counts: None }
    }

    pub(super) fn from(ty: Ty, parts: &[Self]) -> Self {
        let uses = parts.iter().flat_map(|part| part.uses.iter().copied()).collect();
        Self { uses, ..Self::new(ty) }
    }

    /// The result of arithmetic that keeps whole numbers whole.
    pub(super) fn promoted(parts: &[Self]) -> Self {
        let is_real = parts.iter().any(|part| matches!(part.ty, Ty::Scalar(Scalar::Real)));
        let is_unknown = parts.iter().any(|part| matches!(part.ty, Ty::Unknown));
        match (is_real, is_unknown) {
            (true, _) => Self::from(Ty::REAL, parts),
            (false, true) => Self::from(Ty::Unknown, parts),
            (false, false) => Self::from(Ty::WHOLE, parts),
        }
    }

    pub(super) fn literal(&self) -> Option<f64> {
        self.span.filter(|[low, high]| low == high).map(|span| span[0])
    }
}
