//! How far a condition is from holding, read from the comparisons that it is made of.

use std::collections::HashSet;

use super::expr::{Expr, Graph, Id, Node};
use super::op::Op;
use super::subgraph::Subgraph;

/// What a strict comparison needs, so that a tie has a margin below 0.
const STRICTLY: f64 = 1e-300;

/// One part of a condition. All parts must hold.
pub(crate) struct Margin<'g> {
    pub(crate) value: Expr<'g>,
    /// Whether it holds only at 0, and not above.
    pub(crate) is_equality: bool,
}

/// A node that is true or false, by its margins for each.
#[derive(Clone, Copy)]
struct Truth<'g> {
    holds: Expr<'g>,
    fails: Expr<'g>,
}

impl Truth<'_> {
    fn not(self) -> Self {
        Self { holds: self.fails, fails: self.holds }
    }

    fn and(self, other: Self) -> Self {
        Self { holds: self.holds.min(other.holds), fails: self.fails.max(other.fails) }
    }

    fn or(self, other: Self) -> Self {
        self.not().and(other.not()).not()
    }

    fn select(self, yes: Self, no: Self) -> Self {
        self.and(yes).or(self.not().and(no))
    }
}

/// Something that must be so.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Goal {
    Is(Id, bool),
    /// The first is at least the second, or above it if strictly.
    Exceeds([Id; 2], bool),
}

struct Reader<'g> {
    graph: &'g Graph,
    /// For each node that was in the graph, if it is a condition.
    truths: Vec<Option<Truth<'g>>>,
    /// For each node that adds up conditions, how many.
    counts: Vec<Option<usize>>,
}

impl Subgraph {
    /// The margins of this function's one output, which is a condition on its `shared` inputs.
    /// `graph` holds nothing else yet.
    pub(crate) fn margins<'g>(&self, graph: &'g Graph, shared: &[Expr<'g>]) -> Vec<Margin<'g>> {
        let condition = self.inline(graph, &[], shared)[0];
        let reader = Reader::new(graph);
        let mut margins = Vec::new();
        let mut seen = HashSet::new();
        let mut goals = vec![Goal::Is(condition.id, true)];
        while let Some(goal) = goals.pop() {
            if !seen.insert(goal) {
                continue;
            }
            match reader.split(goal) {
                Some(parts) => goals.extend(parts.into_iter().rev()),
                None => margins.push(reader.margin(goal)),
            }
        }
        margins
    }
}

impl<'g> Reader<'g> {
    fn new(graph: &'g Graph) -> Self {
        let mut reader = Self { graph, truths: Vec::new(), counts: Vec::new() };
        for id in 0..graph.len() {
            let truth = reader.truth(id);
            let count = match reader.node(id) {
                Node::Apply(Op::Add, [a, b, _]) => {
                    reader.counts[a].zip(reader.counts[b]).map(|(a, b)| a.saturating_add(b))
                }
                _ => truth.map(|_| 1),
            };
            reader.truths.push(truth);
            reader.counts.push(count);
        }
        reader
    }

    fn node(&self, id: Id) -> Node {
        self.graph.node(id)
    }

    fn number(&self, id: Id) -> Option<f64> {
        self.graph.at(id).value()
    }

    /// From the truths of the nodes before it.
    fn truth(&self, id: Id) -> Option<Truth<'g>> {
        let Node::Apply(op, [a, b, c]) = self.node(id) else {
            let value = self.number(id).filter(|&value| value == 0.0 || value == 1.0)?;
            let holds = self.graph.constant((value - 0.5) * f64::INFINITY);
            return Some(Truth { holds, fails: -holds });
        };
        let gap = || self.graph.at(b) - self.graph.at(a);
        match (op, self.truths[a], self.truths[b]) {
            (Op::Less, ..) => Some(Truth { holds: gap() - STRICTLY, fails: -gap() }),
            (Op::LessEqual, ..) => Some(Truth { holds: gap(), fails: -gap() - STRICTLY }),
            (Op::Equal, Some(left), Some(right)) => Some(left.select(right, right.not())),
            (Op::Equal, ..) => Some(Truth { holds: -gap().abs(), fails: gap().abs() - STRICTLY }),
            (Op::Mul, Some(left), Some(right)) => Some(left.and(right)),
            (Op::Select, _, Some(yes)) => Some(self.as_truth(a).select(yes, self.truths[c]?)),
            _ => None,
        }
    }

    /// A `bool` input, or a condition of an unknown form, is true above a half.
    fn as_truth(&self, id: Id) -> Truth<'g> {
        let excess = self.graph.at(id) - 0.5;
        self.truths[id].unwrap_or(Truth { holds: excess, fails: -excess })
    }

    /// Goals that together are this one, if there are such.
    fn split(&self, goal: Goal) -> Option<Vec<Goal>> {
        match goal {
            Goal::Is(id, wanted) => self.split_condition(id, wanted),
            Goal::Exceeds([high, low], is_strict) => self.split_comparison(high, low, is_strict),
        }
    }

    fn split_condition(&self, id: Id, wanted: bool) -> Option<Vec<Goal>> {
        let Node::Apply(op, [a, b, c]) = self.node(id) else { return None };
        let both = |first: Id, second: Id| vec![Goal::Is(first, wanted), Goal::Is(second, wanted)];
        let unwanted = Some(f64::from(!wanted));
        match op {
            Op::Less | Op::LessEqual => {
                let ends = if wanted { [b, a] } else { [a, b] };
                Some(vec![Goal::Exceeds(ends, (op == Op::Less) == wanted)])
            }
            Op::Mul if wanted => Some(both(a, b)),
            // A count of conditions, all or none of which are to hold.
            Op::Add if self.counts[id].is_some() => Some(both(a, b)),
            Op::Select if self.number(c) == unwanted => {
                Some(vec![Goal::Is(a, true), Goal::Is(b, wanted)])
            }
            Op::Select if self.number(b) == unwanted => {
                Some(vec![Goal::Is(a, false), Goal::Is(c, wanted)])
            }
            Op::Equal if self.truths[a].is_some() && self.number(b) == Some(0.0) => {
                Some(vec![Goal::Is(a, !wanted)])
            }
            Op::Equal if wanted => {
                let sides = [[a, b], [b, a]];
                sides.into_iter().find_map(|[count, total]| {
                    let total = self.number(total)?;
                    self.all_or_none(count, total, total)
                })
            }
            _ => None,
        }
    }

    fn split_comparison(&self, high: Id, low: Id, is_strict: bool) -> Option<Vec<Goal>> {
        let exceeds = |high: Id, low: Id| Goal::Exceeds([high, low], is_strict);
        let shift = f64::from(is_strict);
        match (self.node(high), self.node(low), self.number(high), self.number(low)) {
            (Node::Apply(Op::Min, [a, b, _]), ..) => Some(vec![exceeds(a, low), exceeds(b, low)]),
            (_, Node::Apply(Op::Max, [a, b, _]), ..) => {
                Some(vec![exceeds(high, a), exceeds(high, b)])
            }
            (_, Node::Apply(Op::Abs, [a, ..]), ..) => {
                Some(vec![exceeds(high, a), exceeds(high, (-self.graph.at(a)).id)])
            }
            (.., Some(least)) => self.all_or_none(high, least + shift, f64::INFINITY),
            (.., Some(most), _) => self.all_or_none(low, f64::NEG_INFINITY, most - shift),
            _ => None,
        }
    }

    /// The goal for a `count` of conditions that must lie between these, if that takes all or none.
    fn all_or_none(&self, count: Id, least: f64, most: f64) -> Option<Vec<Goal>> {
        let conditions = (*self.counts.get(count)?)? as f64;
        (least >= conditions || most <= 0.0).then(|| vec![Goal::Is(count, least >= conditions)])
    }

    fn margin(&self, goal: Goal) -> Margin<'g> {
        let gap = |high: Id, low: Id| self.graph.at(high) - self.graph.at(low);
        let at_least = |value: Expr<'g>| Margin { value, is_equality: false };
        match goal {
            Goal::Exceeds([high, low], is_strict) => {
                at_least(gap(high, low) - STRICTLY * f64::from(is_strict))
            }
            Goal::Is(id, false) => at_least(self.as_truth(id).fails),
            Goal::Is(id, true) => match self.node(id) {
                Node::Apply(Op::Equal, [a, b, _])
                    if self.truths[a].and(self.truths[b]).is_none() =>
                {
                    Margin { value: gap(a, b), is_equality: true }
                }
                _ => at_least(self.as_truth(id).holds),
            },
        }
    }
}
