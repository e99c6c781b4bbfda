//! How far a log density is from being finite, read from the comparisons that make it -∞.

use std::collections::HashMap;

use super::expr::{Expr, Id, Node};
use super::op::Op;

/// The reading stops at this depth, which keeps it within the stack.
const DEEPEST: usize = 400;
/// A condition that fails is at least this far from holding, even on its very boundary.
const LEAST: f64 = 1e-30;

/// That a value is strictly above a level, or strictly below it.
#[derive(Clone, Copy)]
struct Goal {
    is_above: bool,
    level: f64,
}

impl Goal {
    const HOLDS: Self = Self { is_above: true, level: 0.0 };
    const FAILS: Self = Self { is_above: false, level: 1.0 };

    fn at(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// For x, when this goal is for `total` - x.
    fn taken_from(self, total: f64) -> Self {
        Self { is_above: !self.is_above, level: total - self.level }
    }

    fn is_met(self, value: Expr<'_>) -> Expr<'_> {
        if self.is_above { value.gt(self.level) } else { value.lt(self.level) }
    }
}

struct Reader<'g> {
    /// For each node that was in the graph, whether it depends on a lane.
    reads_lanes: Vec<bool>,
    known: HashMap<(Id, bool, u64), Expr<'g>>,
}

impl<'g> Expr<'g> {
    /// It is 0 where this is above -∞. Elsewhere it is positive, and falls as the lanes near the
    /// comparisons that must change: the sum of the margins of those that must all change, and the
    /// least where one would do.
    pub(crate) fn shortfall(self) -> Self {
        let mut reads_lanes: Vec<bool> = Vec::new();
        for id in 0..self.graph.len() {
            let node = self.graph.node(id);
            let reads = node.operands().iter().any(|&operand| reads_lanes[operand]);
            reads_lanes.push(reads || matches!(node, Node::Lane(_)));
        }
        let finite = Goal { is_above: true, level: f64::NEG_INFINITY };
        Reader { reads_lanes, known: HashMap::new() }.distance(self, finite, 0)
    }
}

impl<'g> Reader<'g> {
    fn distance(&mut self, value: Expr<'g>, goal: Goal, depth: usize) -> Expr<'g> {
        let key = (value.id, goal.is_above, goal.level.to_bits());
        if let Some(&known) = self.known.get(&key) {
            return known;
        }
        let unmet = if self.reads_lanes[value.id] {
            let parts = (depth < DEEPEST).then(|| self.through(value, goal, depth + 1)).flatten();
            let margin = parts.unwrap_or_else(|| match goal.level.is_finite() {
                true => (value - goal.level).abs(),
                false => value.graph.constant(0.0),
            });
            margin.gt(LEAST).select(margin, LEAST)
        } else {
            value.graph.constant(f64::INFINITY)
        };
        let distance = goal.is_met(value).select(0.0, unmet);
        self.known.insert(key, distance);
        distance
    }

    /// The distance in terms of the operands, if the operation shows it.
    fn through(&mut self, value: Expr<'g>, goal: Goal, depth: usize) -> Option<Expr<'g>> {
        let graph = value.graph;
        let Node::Apply(op, operands) = graph.node(value.id) else { return None };
        let [a, b, c] = operands.map(|id| graph.at(id));
        let is_fixed = !self.reads_lanes[a.id];
        let is_truth =
            matches!(graph.node(a.id), Node::Apply(Op::Less | Op::LessEqual | Op::Equal, _));
        let is_endless = goal.level.is_infinite();
        let is_positive = goal.is_above && goal.level == 0.0;
        let mut of = |operand: Expr<'g>, goal: Goal| self.distance(operand, goal, depth);
        Some(match op {
            Op::Select => (of(a, Goal::HOLDS) + of(b, goal)).min(of(a, Goal::FAILS) + of(c, goal)),
            Op::Equal if is_truth && b.value() == Some(0.0) => {
                of(a, if goal.is_above { Goal::FAILS } else { Goal::HOLDS })
            }
            Op::Less | Op::LessEqual | Op::Equal => (a - b).abs(),
            Op::Neg => of(a, goal.taken_from(0.0)),
            Op::Stop => of(a, goal),
            Op::Ln => of(a, goal.at(goal.level.exp())),
            Op::Ln1p => of(a, goal.at(goal.level.exp_m1())),
            Op::Exp if goal.level >= 0.0 => of(a, goal.at(goal.level.ln())),
            Op::LnGamma if is_endless => of(a, Goal::HOLDS),
            Op::Add if is_endless => of(a, goal) + of(b, goal),
            Op::Sub if is_endless => of(a, goal) + of(b, goal.taken_from(0.0)),
            Op::Sub if a.value().is_some() => of(b, goal.taken_from(a.value()?)),
            // A sum of chances is positive if any is, and a product of them if all are.
            Op::Add if is_positive => of(a, goal).min(of(b, goal)),
            Op::Mul if is_positive => of(a, goal) + of(b, goal),
            Op::Mul if goal.level == 1.0 && !goal.is_above => of(a, goal).min(of(b, goal)),
            Op::Mul | Op::Times if is_endless && is_fixed => {
                a.gt(0.0).select(of(b, goal), of(b, goal.taken_from(0.0)))
            }
            Op::Max | Op::Min if (op == Op::Max) == goal.is_above => of(a, goal).min(of(b, goal)),
            Op::Max | Op::Min => of(a, goal) + of(b, goal),
            _ => return None,
        })
    }
}
