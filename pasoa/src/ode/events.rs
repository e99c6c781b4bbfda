//! Finds the times at which a derivative jumps or has a kink, so that the solver can stop there.
//!
//! A *switch* is a comparison, `floor`, `min`, `max` or `abs` of values that are linear in t and do
//! not depend on the state. That covers `hold`, `interpolate`, `t < duration` and `t % 24.0 < 1.0`.
//! The times at which switches change cut the time axis into *pieces*. Each switch is rewritten to
//! read a time just inside the current piece, so that the derivative is smooth up to the piece's end.

use crate::graph::{Expr, Op, Subgraph};

/// Events that are closer than this share of their time count as one.
const RESOLUTION: f64 = 1e-12;
/// A time that is closer to 0 than any event.
pub(super) const INSTANT: f64 = 1e-200;

/// A time inside the piece that starts at `time`.
pub(super) fn just_after(time: Expr<'_>) -> Expr<'_> {
    time + (RESOLUTION * time).max(INSTANT)
}

/// The first of the `times` that is after the `piece`, or infinity.
pub(super) fn earliest<'g>(piece: Expr<'g>, times: impl IntoIterator<Item = Expr<'g>>) -> Expr<'g> {
    let never = piece.graph.constant(f64::INFINITY);
    times.into_iter().fold(never, |first, time| first.min(time.gt(piece).select(time, never)))
}

/// A node of the rewritten function.
#[derive(Clone, Copy)]
struct Value<'g> {
    value: Expr<'g>,
    /// It has one if it is linear in t throughout the piece.
    line: Option<Line<'g>>,
}

#[derive(Clone, Copy)]
struct Line<'g> {
    /// The value at the time inside the piece.
    level: Expr<'g>,
    slope: Expr<'g>,
}

impl Line<'_> {
    fn is_flat(&self) -> bool {
        self.slope.value() == Some(0.0)
    }
}

impl<'g> Value<'g> {
    fn flat(value: Expr<'g>) -> Self {
        Self { value, line: Some(Line { level: value, slope: value.graph.constant(0.0) }) }
    }
}

struct Rewriter<'g> {
    piece: Expr<'g>,
    /// The times at which switches change.
    roots: std::cell::RefCell<Vec<Expr<'g>>>,
}

/// Inlines a `function` of the time, the state and the parameters, as it is in this `piece`. It
/// gives the outputs, and the times at which a switch changes.
pub(super) fn on_piece<'g>(
    function: &Subgraph,
    [time, piece]: [Expr<'g>; 2],
    state: &[Expr<'g>],
    parameters: &[Expr<'g>],
) -> (Vec<Expr<'g>>, Vec<Expr<'g>>) {
    let graph = time.graph;
    let line = Line { level: piece, slope: graph.constant(1.0) };
    let mut lanes = vec![Value { value: time, line: Some(line) }];
    lanes.extend(state.iter().map(|&value| Value { value, line: None }));
    lanes.extend(parameters.iter().copied().map(Value::flat));
    let rewriter = Rewriter { piece, roots: Default::default() };
    let outputs = function.interpret(
        [&lanes, &[]],
        |number| Value::flat(graph.constant(number)),
        |op, operands| rewriter.apply(op, operands),
        |_, _| unreachable!("a derivative has no calls"),
    );
    (outputs.iter().map(|output| output.value).collect(), rewriter.roots.into_inner())
}

impl<'g> Rewriter<'g> {
    fn apply(&self, op: Op, operands: [Value<'g>; 3]) -> Value<'g> {
        let graph = self.piece.graph;
        let applied = |values: [Expr<'g>; 3]| graph.apply(op, &values[..op.arity()]);
        let value = || applied(operands.map(|operand| operand.value));
        let [Some(a), Some(b), Some(c)] = operands.map(|operand| operand.line) else {
            return Value { value: value(), line: None };
        };
        if [a, b, c].iter().all(Line::is_flat) {
            return Value::flat(value());
        }
        let [first, second, _] = operands;
        let choose = |condition, yes, no| self.apply(Op::Select, [condition, yes, no]);
        let slope = match op {
            Op::Less | Op::LessEqual => return self.compare(op, a, b),
            Op::Floor => return self.floor(a),
            Op::Min => return choose(self.compare(Op::Less, a, b), first, second),
            Op::Max => return choose(self.compare(Op::Less, a, b), second, first),
            Op::Abs => return self.apply(Op::Max, [first, self.apply(Op::Neg, operands), first]),
            Op::Add | Op::Sub | Op::Neg => Some(applied([a.slope, b.slope, c.slope])),
            Op::Mul if a.is_flat() => Some(a.level * b.slope),
            Op::Mul | Op::Div if b.is_flat() => Some(applied([a.slope, b.level, a.slope])),
            Op::Select if a.is_flat() => Some(a.level.select(b.slope, c.slope)),
            _ => None,
        };
        let line = |slope| Line { level: applied([a.level, b.level, c.level]), slope };
        Value { value: value(), line: slope.map(line) }
    }

    /// Whether `a` is below `b` in this piece. It is decided by the side on which the root lies, so
    /// that rounding can't leave a switch unchanged with no event to come.
    fn compare(&self, op: Op, a: Line<'g>, b: Line<'g>) -> Value<'g> {
        let slope = a.slope - b.slope;
        let root = self.piece - (a.level - b.level) / slope;
        self.roots.borrow_mut().push(root);
        let by_root = root.gt(self.piece).select(slope.gt(0.0), slope.lt(0.0));
        Value::flat(slope.eq(0.0).select(a.level.with(op, b.level), by_root))
    }

    fn floor(&self, Line { level, slope }: Line<'g>) -> Value<'g> {
        let rises = slope.gt(0.0);
        let falls = slope.lt(0.0);
        let root = self.piece + (level.floor() + rises - level) / slope;
        let is_reached = root.le(self.piece);
        self.roots.borrow_mut().push(is_reached.select(root + 1.0 / slope.abs(), root));
        Value::flat(level.floor() + is_reached * (rises - falls))
    }
}
