//! What an expression evaluates to: a node of the graph, or nested arrays of them.

use std::rc::Rc;

use super::budget::Budget;
use super::fault::{Fault, Traced};
use crate::graph::Expr;

#[derive(Clone)]
pub(super) enum Value<'g> {
    Scalar(Expr<'g>),
    Array {
        items: Rc<[Value<'g>]>,
        /// The values within, at every level. Items are shared, so this can be far above their memory.
        size: usize,
    },
}

/// A value's scalars, row by row.
pub(super) struct Flat<'g> {
    pub(super) shape: Vec<usize>,
    pub(super) scalars: Vec<Expr<'g>>,
}

impl<'g> From<Expr<'g>> for Value<'g> {
    fn from(scalar: Expr<'g>) -> Self {
        Self::Scalar(scalar)
    }
}

impl<'g> FromIterator<Self> for Value<'g> {
    fn from_iter<I: IntoIterator<Item = Self>>(items: I) -> Self {
        let items: Rc<[Self]> = items.into_iter().collect();
        let size = items.iter().map(Self::size).fold(1, usize::saturating_add);
        Self::Array { items, size }
    }
}

impl<'g> Value<'g> {
    /// What a block without a value gives.
    pub(super) fn nothing() -> Self {
        Self::from_iter([])
    }

    pub(super) fn nested(shape: &[usize], scalars: &[Expr<'g>]) -> Self {
        let Some((&len, inner)) = shape.split_first() else { return scalars[0].into() };
        let stride: usize = inner.iter().product();
        (0..len).map(|index| Self::nested(inner, &scalars[index * stride..])).collect()
    }

    fn size(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Array { size, .. } => *size,
        }
    }

    pub(super) fn scalar(&self) -> Traced<Expr<'g>> {
        match self {
            Self::Scalar(scalar) => Ok(*scalar),
            Self::Array { .. } => Err(Fault::new("an array stands where a number is needed")),
        }
    }

    pub(super) fn items(&self) -> Traced<&[Self]> {
        self.as_array().ok_or_else(|| Fault::new("a number stands where an array is needed"))
    }

    fn as_array(&self) -> Option<&[Self]> {
        match self {
            Self::Array { items, .. } => Some(items),
            Self::Scalar(_) => None,
        }
    }

    pub(super) fn flatten(&self, budget: &Budget) -> Traced<Flat<'g>> {
        budget.spend(self.size())?;
        let firsts = std::iter::successors(Some(self), |value| value.as_array()?.first());
        let shape: Vec<usize> = firsts.filter_map(|value| Some(value.as_array()?.len())).collect();
        let mut scalars = Vec::new();
        self.gather(&shape, &mut scalars)?;
        Ok(Flat { shape, scalars })
    }

    fn gather(&self, shape: &[usize], scalars: &mut Vec<Expr<'g>>) -> Traced<()> {
        match (self, shape) {
            (Self::Scalar(scalar), []) => scalars.push(*scalar),
            (Self::Array { items, .. }, [len, inner @ ..]) if items.len() == *len => {
                return items.iter().try_for_each(|item| item.gather(inner, scalars));
            }
            _ => return Err(Fault::new("this array's items differ in shape, but they must match")),
        }
        Ok(())
    }
}
