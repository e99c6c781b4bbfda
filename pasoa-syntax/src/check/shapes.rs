//! Matches shapes, and infers the lengths that `array(...)` needs.

use super::checker::Checker;
use super::types::{Extent, Ty};
use crate::facts::SameLength;
use crate::mistake::Mistake;
use crate::tokens::Place;
use crate::tree::{Length, Scalar};

/// Writing tokens out is slow, and a length can be a long formula.
const WORK_PER_CHARACTER: usize = 8;

impl Checker<'_> {
    pub(super) fn resolve(&mut self, extent: Extent) -> Extent {
        let mut resolved = extent;
        let mut passed = Vec::new();
        while let Extent::Open(call) = resolved
            && let Some(&Some(inferred)) = self.arrays.get(&call)
        {
            passed.push(call);
            resolved = inferred;
        }
        // A long chain is walked only once.
        self.arrays.extend(passed.into_iter().map(|call| (call, Some(resolved))));
        resolved
    }

    fn extent_text(&mut self, extent: Extent) -> String {
        let text = match self.resolve(extent) {
            Extent::Fixed(Length::Known(length)) => length.to_string(),
            Extent::Fixed(Length::Outside(place)) => self.tokens.formula(place),
            Extent::Fixed(Length::Table(name)) => format!("len({})", self.tokens.text(name)),
            Extent::Open(_) => "any length".to_owned(),
        };

        self.work += WORK_PER_CHARACTER * text.len();
        text
    }

    pub(super) fn describe(&mut self, ty: &Ty) -> String {
        let (item, extents) = ty.split();
        let lengths: Vec<String> =
            extents.into_iter().map(|extent| self.extent_text(extent)).collect();
        match item {
            _ if !lengths.is_empty() => format!("an array of {}", lengths.join(" by ")),
            Ty::Scalar(Scalar::Bool) => "true or false".into(),
            Ty::Scalar(Scalar::Integer) => "a whole number".into(),
            Ty::Nothing => "a block with no value".into(),
            _ => "a real number".into(),
        }
    }

    /// Whether two extents can be equal. What depends on `const`s is left as a condition at `place`.
    pub(super) fn same_length(&mut self, left: Extent, right: Extent, place: Place) -> bool {
        match (self.resolve(left), self.resolve(right)) {
            (Extent::Fixed(Length::Known(left)), Extent::Fixed(Length::Known(right))) => {
                return left == right;
            }
            // A table's length is checked once it is known.
            (Extent::Fixed(Length::Table(_)), Extent::Fixed(_))
            | (Extent::Fixed(_), Extent::Fixed(Length::Table(_))) => {}
            (Extent::Fixed(left), Extent::Fixed(right)) => self.require_same([left, right], place),
            (Extent::Open(left), Extent::Open(right)) if left == right => {}
            (Extent::Open(call), other) | (other, Extent::Open(call)) => {
                self.arrays.insert(call, Some(other));
            }
        }
        true
    }

    fn require_same(&mut self, lengths: [Length; 2], place: Place) {
        let [left, right] = lengths.map(|length| match length {
            Length::Outside(place) => self.facts.outside_index(place),
            Length::Known(_) | Length::Table(_) => None,
        });
        let are_one = left.is_some() && left == right;
        if are_one || !self.may_go_on(place) {
            return;
        }
        let [left, right] =
            lengths.map(|length| self.describe(&Ty::nested(Ty::REAL, &[Extent::Fixed(length)])));
        let message = Mistake::Shapes(left, right).message();
        self.facts.same_lengths.insert(place, SameLength { lengths, message });
    }

    fn try_join(&mut self, left: &Ty, right: &Ty, place: Place) -> Option<Ty> {
        match (left, right) {
            (Ty::Unknown, other) | (other, Ty::Unknown) => Some(other.clone()),
            (Ty::Nothing, Ty::Nothing) => Some(Ty::Nothing),
            (Ty::Scalar(left), Ty::Scalar(right)) => Some(Ty::Scalar(*left.max(right))),
            (Ty::Array(left, extent), Ty::Array(right, other))
                if self.same_length(*extent, *other, place) =>
            {
                Some(Ty::Array(Box::new(self.try_join(left, right, place)?), *extent))
            }
            _ => None,
        }
    }

    /// The type that holds both, which must have one shape.
    pub(super) fn join(&mut self, left: &Ty, right: &Ty, place: Place) -> Ty {
        if !self.may_go_on(place) {
            return Ty::Unknown;
        }
        self.try_join(left, right, place).unwrap_or_else(|| {
            let mistake = Mistake::Shapes(self.describe(left), self.describe(right));
            self.report(place, mistake).ty
        })
    }
}
