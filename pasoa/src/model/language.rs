//! The expressions of the modelling language, as the tracer runs them.
//!
//! Loops unroll, closures inline, and a branch on something unknown traces both sides.

use std::collections::HashSet;

use super::{Element, Field, Kind, Tracer};
use crate::graph::{Expr, Id, Op};

/// The most operations that one model may unroll to.
const MAX_NODES: usize = 1_000_000;

/// A scalar or an array in a model that is being traced.
#[derive(Clone, Copy)]
pub struct Value(Handle);

#[derive(Clone, Copy)]
enum Handle {
    Scalar(Id),
    Array(usize),
}

/// A `let mut` binding.
#[derive(Clone, Copy)]
pub struct Variable {
    index: usize,
    /// How many branches were open at its declaration.
    depth: usize,
}

#[derive(Default)]
pub(super) struct Memory {
    arrays: Vec<Vec<Value>>,
    variables: Vec<Value>,
    /// The conditions of the open branches.
    conditions: Vec<Id>,
    /// Scalars that are always whole numbers.
    whole: HashSet<Id>,
    iterations: usize,
}

impl From<Expr<'_>> for Value {
    fn from(scalar: Expr<'_>) -> Self {
        Self(Handle::Scalar(scalar.id))
    }
}

#[allow(missing_docs)]
impl Tracer {
    /// A Rust value as a constant.
    pub fn lift<T: Element>(&self, value: &T) -> Value {
        let scalars: Vec<_> = value.to_values().iter().map(|&x| self.graph.constant(x)).collect();
        self.build(&T::shape(), &scalars)
    }

    pub(super) fn nest(&self, field: &Field, scalars: &[Expr<'_>]) -> Value {
        if field.kind != Kind::Real {
            self.memory.borrow_mut().whole.extend(scalars.iter().map(|scalar| scalar.id));
        }
        self.build(&field.shape, scalars)
    }

    fn build(&self, shape: &[usize], scalars: &[Expr<'_>]) -> Value {
        let Some((&len, inner)) = shape.split_first() else { return scalars[0].into() };
        let size: usize = inner.iter().product();
        self.array(&(0..len).map(|i| self.build(inner, &scalars[i * size..])).collect::<Vec<_>>())
    }

    /// The shape of a value's first branch, and all its scalars.
    pub(super) fn flatten(&self, value: Value) -> (Vec<usize>, Vec<Expr<'_>>) {
        if let Handle::Scalar(id) = value.0 {
            return (Vec::new(), vec![self.graph.at(id)]);
        }
        let parts: Vec<_> = self.items(value).into_iter().map(|item| self.flatten(item)).collect();
        let shape = [&[parts.len()][..], parts.first().map_or(&[][..], |part| &part.0)].concat();
        (shape, parts.into_iter().flat_map(|part| part.1).collect())
    }

    pub(super) fn scalar(&self, value: Value) -> Expr<'_> {
        match value.0 {
            Handle::Scalar(id) => self.graph.at(id),
            Handle::Array(_) => {
                self.scalar(self.fail("an array stands where a number is needed".into()))
            }
        }
    }

    pub fn items(&self, value: Value) -> Vec<Value> {
        match value.0 {
            Handle::Array(index) => self.memory.borrow().arrays[index].clone(),
            Handle::Scalar(_) => vec![self.fail("a number stands where an array is needed".into())],
        }
    }

    pub fn array(&self, items: &[Value]) -> Value {
        let arrays = &mut self.memory.borrow_mut().arrays;
        arrays.push(items.to_vec());
        Value(Handle::Array(arrays.len() - 1))
    }

    pub fn length(&self, array: Value) -> Value {
        self.lift(&self.items(array).len())
    }

    /// Joins the matching scalars of two values of one shape.
    fn zip<'g>(
        &'g self,
        left: Value,
        right: Value,
        join: impl Fn(Expr<'g>, Expr<'g>) -> Expr<'g>,
    ) -> Value {
        let ((shape, left), (other, right)) = (self.flatten(left), self.flatten(right));
        if shape != other
            || left.len() != right.len()
            || left.len() != shape.iter().product::<usize>()
        {
            return self.fail(format!(
                "values of shapes {shape:?} and {other:?} are combined, but their shapes must match"
            ));
        }
        self.build(
            &shape,
            &left.into_iter().zip(right).map(|(a, b)| join(a, b)).collect::<Vec<_>>(),
        )
    }

    fn is_whole(&self, x: Expr<'_>) -> bool {
        x.value().map_or_else(|| self.memory.borrow().whole.contains(&x.id), |x| x.fract() == 0.0)
    }

    pub fn apply(&self, op: Op, operands: &[Value]) -> Value {
        let operands: Vec<_> = operands.iter().map(|&operand| self.scalar(operand)).collect();
        let result = self.graph.apply(op, &operands);
        let closed =
            matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Abs | Op::Min | Op::Max);
        if op == Op::Floor || (closed && operands.iter().all(|&x| self.is_whole(x))) {
            self.memory.borrow_mut().whole.insert(result.id);
        }
        result.into()
    }

    pub fn pow(&self, base: Value, exponent: Value) -> Value {
        let (x, n) = (self.scalar(base), self.scalar(exponent));
        if n.value().is_some() || !self.is_whole(n) {
            return x.pow(n).into();
        }
        // Whole exponents allow a negative base.
        let odd = n - 2.0 * (0.5 * n).floor();
        (x.abs().pow(n) * (1.0 - 2.0 * odd * x.lt(0.0))).into()
    }

    pub fn log10(&self, x: Value) -> Value {
        (self.scalar(x).ln() * std::f64::consts::LOG10_E).into()
    }

    /// Rounds towards zero, as `as i64` does.
    pub fn truncate(&self, x: Value) -> Value {
        let x = self.scalar(x);
        self.apply(Op::Floor, &[x.lt(0.0).select(-(-x).floor(), x).into()])
    }

    pub fn remainder(&self, x: Value, divisor: Value) -> Value {
        let whole =
            self.apply(Op::Mul, &[self.truncate(self.apply(Op::Div, &[x, divisor])), divisor]);
        self.apply(Op::Sub, &[x, whole])
    }

    fn total(&self, value: Value) -> Value {
        self.graph.sum(self.flatten(value).1).into()
    }

    pub fn dot(&self, left: Value, right: Value) -> Value {
        self.total(self.zip(left, right, |a, b| a * b))
    }

    pub fn squared_distance(&self, left: Value, right: Value) -> Value {
        self.total(self.zip(left, right, |a, b| (a - b).square()))
    }

    pub fn distance(&self, left: Value, right: Value) -> Value {
        self.apply(Op::Sqrt, &[self.squared_distance(left, right)])
    }

    /// Calls `body` for each whole number from `start` up to, but without, `end`.
    pub fn each(&self, start: Value, end: Value, mut body: impl FnMut(Value)) {
        let ends = [start, end].map(|end| self.scalar(end).value().filter(|x| x.fract() == 0.0));
        let [Some(start), Some(end)] = ends else {
            self.fail("a range or a number of steps must be made of whole constants".into());
            return;
        };
        for index in start as i64..end as i64 {
            self.memory.borrow_mut().iterations += 1;
            // The finer trace follows one that kept to the limit.
            let size = self.graph.len().max(self.memory.borrow().iterations);
            if size > MAX_NODES && !self.doubles_steps {
                self.fail(format!("the model unrolls to more than {MAX_NODES} operations; use fewer steps or shorter loops"));
            }
            if self.error.borrow().is_some() {
                return;
            }
            body(self.lift(&index));
        }
    }

    pub fn tabulate(&self, start: Value, end: Value, item: impl Fn(Value) -> Value) -> Value {
        let mut items = Vec::new();
        self.each(start, end, |index| items.push(item(index)));
        self.array(&items)
    }

    pub fn sum(&self, start: Value, end: Value, term: impl Fn(Value) -> Value) -> Value {
        self.total(self.tabulate(start, end, term))
    }

    /// The classical Runge-Kutta method, from time 0.
    pub fn rk4(
        &self,
        mut state: Value,
        duration: Value,
        steps: Value,
        rate: impl Fn(Value, Value) -> Value,
    ) -> Value {
        if self.scalar(steps).value().is_some_and(|steps| steps < 1.0) {
            return self.fail("rk4 needs at least 1 step".into());
        }
        self.integrates.set(true);
        let steps = if self.doubles_steps { (2.0 * self.scalar(steps)).into() } else { steps };
        let step = self.scalar(duration) / self.scalar(steps);
        let ahead = |from: Value, slope: Value, share: f64| {
            self.zip(from, slope, |y, k| y + share * step * k)
        };
        self.each(self.lift(&0), steps, |index| {
            let time = |share: f64| Value::from((self.scalar(index) + share) * step);
            let first = rate(time(0.0), state);
            let second = rate(time(0.5), ahead(state, first, 0.5));
            let third = rate(time(0.5), ahead(state, second, 0.5));
            let fourth = rate(time(1.0), ahead(state, third, 1.0));
            let (outer, inner) =
                (self.zip(first, fourth, |a, b| a + b), self.zip(second, third, |a, b| a + b));
            state = ahead(ahead(state, outer, 1.0 / 6.0), inner, 1.0 / 3.0);
        });
        state
    }

    /// An index that isn't constant selects among all items, and gives NaN out of range.
    pub fn index(&self, array: Value, index: Value) -> Value {
        let (items, index) = (self.items(array), self.scalar(index));
        if index.value().is_some() || items.is_empty() {
            return self
                .place(index, items.len())
                .map_or_else(|failed| failed, |place| items[place]);
        }
        let none = self.zip(items[0], items[0], |_, _| self.graph.constant(f64::NAN));
        items
            .iter()
            .enumerate()
            .fold(none, |other, (i, &item)| self.select(index.eq(i as f64), item, other))
    }

    fn place(&self, index: Expr<'_>, len: usize) -> Result<usize, Value> {
        match index.value().unwrap_or(0.0) {
            place if place.fract() == 0.0 && place >= 0.0 && place < len as f64 => {
                Ok(place as usize)
            }
            place => Err(self
                .fail(format!("index {place} is used on an array of {len}; indices start at 0"))),
        }
    }

    fn select<'g>(&'g self, condition: Expr<'g>, yes: Value, no: Value) -> Value {
        self.zip(yes, no, |yes, no| condition.select(yes, no))
    }

    pub fn branch(
        &self,
        condition: Value,
        yes: impl FnOnce() -> Value,
        no: impl FnOnce() -> Value,
    ) -> Value {
        let condition = self.scalar(condition);
        if let Some(known) = condition.value() {
            return if known != 0.0 { yes() } else { no() };
        }
        self.memory.borrow_mut().conditions.push(condition.id);
        let yes = yes();
        self.memory.borrow_mut().conditions.pop();
        self.memory.borrow_mut().conditions.push(condition.eq(0.0).id);
        let no = no();
        self.memory.borrow_mut().conditions.pop();
        self.select(condition, yes, no)
    }

    /// What a block without a value gives.
    pub fn nothing(&self) -> Value {
        self.array(&[])
    }

    pub fn variable(&self, value: Value) -> Variable {
        let mut memory = self.memory.borrow_mut();
        memory.variables.push(value);
        Variable { index: memory.variables.len() - 1, depth: memory.conditions.len() }
    }

    pub fn get(&self, variable: Variable) -> Value {
        self.memory.borrow().variables[variable.index]
    }

    /// `variable[path[0]][path[1]]... = value`, where the open branches are taken.
    pub fn set(&self, variable: Variable, path: &[Value], value: Value) {
        let taken = self.graph.all(
            self.memory
                .borrow()
                .conditions
                .iter()
                .skip(variable.depth)
                .map(|&id| self.graph.at(id)),
        );
        let changed = self.replace(self.get(variable), path, taken, value);
        self.memory.borrow_mut().variables[variable.index] = changed;
    }

    fn replace<'g>(&'g self, old: Value, path: &[Value], taken: Expr<'g>, new: Value) -> Value {
        let Some((&index, inner)) = path.split_first() else { return self.select(taken, new, old) };
        let (mut items, index) = (self.items(old), self.scalar(index));
        if let Err(failed) = self.place(index, items.len()) {
            return failed;
        }
        for (i, item) in items.iter_mut().enumerate() {
            let here = taken.and(index.eq(i as f64));
            if here.value() != Some(0.0) {
                *item = self.replace(*item, inner, here, new);
            }
        }
        self.array(&items)
    }
}
