//! Reading, changing and combining arrays. An index that isn't constant selects among all items.

use super::fault::{Fault, Traced};
use super::tracer::Tracer;
use super::value::Value;
use crate::graph::Expr;

impl<'g> Tracer<'_, 'g> {
    /// Joins the matching scalars of two values of one shape.
    pub(super) fn zip(
        &self,
        left: &Value<'g>,
        right: &Value<'g>,
        join: impl Fn(Expr<'g>, Expr<'g>) -> Expr<'g>,
    ) -> Traced<Value<'g>> {
        let left = left.flatten(self.budget)?;
        let right = right.flatten(self.budget)?;
        if left.shape != right.shape {
            return Err(Fault::new(format!(
                "values of shapes {:?} and {:?} are combined, but their shapes must match",
                left.shape, right.shape
            )));
        }
        let mut joined = Vec::with_capacity(left.scalars.len());
        for (left, right) in left.scalars.into_iter().zip(right.scalars) {
            self.budget.allow_operations(self.graph.len())?;
            joined.push(join(left, right));
        }
        Ok(Value::nested(&left.shape, &joined))
    }

    pub(super) fn total(&self, value: &Value<'g>) -> Traced<Expr<'g>> {
        let terms = value.flatten(self.budget)?.scalars;
        self.budget.allow_operations(terms.len())?;
        Ok(self.graph.sum(terms))
    }

    pub(super) fn select(
        &self,
        condition: Expr<'g>,
        yes: &Value<'g>,
        no: &Value<'g>,
    ) -> Traced<Value<'g>> {
        self.zip(yes, no, |yes, no| condition.select(yes, no))
    }

    /// Out of range, an index that isn't constant gives NaN.
    pub(super) fn index(&self, items: &[Value<'g>], index: Expr<'g>) -> Traced<Value<'g>> {
        if let Some(position) = position(index, items.len())? {
            return Ok(items[position].clone());
        }
        let mut chosen = self.zip(&items[0], &items[0], |_, _| self.graph.constant(f64::NAN))?;
        for (position, item) in items.iter().enumerate() {
            chosen = self.select(index.eq(position as f64), item, &chosen)?;
        }
        Ok(chosen)
    }

    /// `old`, with `new` at the indices in `path` where `is_taken` holds.
    pub(super) fn replace(
        &self,
        old: &Value<'g>,
        path: &[Expr<'g>],
        is_taken: Expr<'g>,
        new: &Value<'g>,
    ) -> Traced<Value<'g>> {
        let Some((&index, inner)) = path.split_first() else {
            return self.select(is_taken, new, old);
        };
        let mut items = old.items()?.to_vec();
        self.budget.spend(items.len().div_ceil(COPIES_PER_STEP))?;
        let reached = position(index, items.len())?.map_or(0..items.len(), |at| at..at + 1);
        for position in reached {
            let is_here = is_taken.and(index.eq(position as f64));
            items[position] = self.replace(&items[position], inner, is_here, new)?;
        }
        Ok(items.into_iter().collect())
    }
}

/// Copying an item is this much quicker than evaluating an expression.
const COPIES_PER_STEP: usize = 8;

/// Where a constant index points, in an array of `len`. No index suits an empty one.
fn position(index: Expr<'_>, len: usize) -> Traced<Option<usize>> {
    let value = index.value().unwrap_or(0.0);
    if value.fract() == 0.0 && (0.0..len as f64).contains(&value) {
        return Ok(index.value().map(|value| value as usize));
    }
    Err(Fault::new(format!("index {value} is used on an array of {len}; indices start at 0")))
}
