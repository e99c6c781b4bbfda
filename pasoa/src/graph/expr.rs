//! An expression graph that folds constants and shares repeated work as it is built.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::call::{Call, Callee};
use super::memo::Memo;
use super::op::Op;

/// A node's position. Operands come before their users.
pub(crate) type Id = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Lane(usize),
    Shared(usize),
    /// Unused operand places repeat the first operand.
    Apply(Op, [Id; 3]),
    /// It has no value of its own. Only outputs read it.
    Call(Arc<Call>),
    /// A call, and the number of one of its outputs.
    Output(Id, usize),
}

impl Node {
    pub(crate) fn operands(&self) -> &[Id] {
        match self {
            Self::Apply(op, operands) => &operands[..op.arity()],
            Self::Call(call) => &call.arguments,
            Self::Output(call, _) => std::slice::from_ref(call),
            _ => &[],
        }
    }

    /// The same node, with each operand replaced.
    pub(super) fn renamed(&self, rename: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Apply(op, operands) => Self::Apply(*op, operands.map(rename)),
            Self::Call(call) => Self::Call(Arc::new(call.renamed(rename))),
            Self::Output(call, index) => Self::Output(rename(*call), *index),
            input => input.clone(),
        }
    }
}

/// Each callee so far, with its memo.
type Memos = Vec<[Arc<dyn Callee>; 2]>;

#[derive(Default)]
pub(crate) struct Graph {
    pub(super) nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<Node, Id>>,
    /// There are none unless calls are to be remembered.
    memos: Option<RefCell<Memos>>,
}

/// A scalar in a graph, with the usual arithmetic.
#[derive(Clone, Copy)]
pub(crate) struct Expr<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) id: Id,
}

impl Graph {
    /// A graph whose functions will be evaluated at the same points again and again. They share a
    /// memo for each callee.
    pub(crate) fn remembering() -> Self {
        Self { memos: Some(RefCell::default()), ..Self::default() }
    }

    /// What stands for the `callee` in this graph.
    fn own_callee(&self, callee: &Arc<dyn Callee>) -> Arc<dyn Callee> {
        let Some(mut memos) =
            self.memos.as_ref().filter(|_| !callee.remembers()).map(RefCell::borrow_mut)
        else {
            return Arc::clone(callee);
        };
        if let Some([_, memo]) = memos.iter().find(|[own, _]| Arc::ptr_eq(own, callee)) {
            return Arc::clone(memo);
        }
        let memo: Arc<dyn Callee> = Arc::new(Memo::new(Arc::clone(callee)));
        memos.push([Arc::clone(callee), Arc::clone(&memo)]);
        memo
    }

    pub(super) fn add(&self, node: Node) -> Expr<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let id = *self.known.borrow_mut().entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            nodes.len() - 1
        });
        self.at(id)
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub(crate) fn has_calls(&self) -> bool {
        self.nodes.borrow().iter().any(|node| matches!(node, Node::Call(_)))
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes.borrow()[id].clone()
    }

    pub(crate) fn at(&self, id: Id) -> Expr<'_> {
        Expr { graph: self, id }
    }

    pub(crate) fn constant(&self, value: f64) -> Expr<'_> {
        self.add(Node::Constant(value.to_bits()))
    }

    pub(crate) fn lanes(&self, columns: std::ops::Range<usize>) -> Vec<Expr<'_>> {
        columns.map(|column| self.add(Node::Lane(column))).collect()
    }

    pub(crate) fn shared(&self, places: std::ops::Range<usize>) -> Vec<Expr<'_>> {
        places.map(|place| self.add(Node::Shared(place))).collect()
    }

    pub(crate) fn sum<'g>(&'g self, terms: impl IntoIterator<Item = Expr<'g>>) -> Expr<'g> {
        terms.into_iter().fold(self.constant(0.0), |total, term| total + term)
    }

    /// Whether every condition holds.
    pub(crate) fn all<'g>(&'g self, conditions: impl IntoIterator<Item = Expr<'g>>) -> Expr<'g> {
        conditions.into_iter().fold(self.constant(1.0), Expr::and)
    }

    /// The outputs of a call. They are constants if the arguments are.
    pub(crate) fn call<'g>(
        &'g self,
        callee: &Arc<dyn Callee>,
        arguments: &[Expr<'g>],
    ) -> Vec<Expr<'g>> {
        let constants: Option<Vec<f64>> = arguments.iter().map(|own| own.value()).collect();
        if let Some(constants) = constants {
            return callee.at(&constants).into_iter().map(|value| self.constant(value)).collect();
        }
        let arguments = arguments.iter().map(|argument| argument.id).collect();
        let call =
            self.add(Node::Call(Arc::new(Call { callee: self.own_callee(callee), arguments })));
        (0..callee.outputs()).map(|index| self.add(Node::Output(call.id, index))).collect()
    }

    pub(crate) fn apply<'g>(&'g self, op: Op, operands: &[Expr<'g>]) -> Expr<'g> {
        let all: [Expr<'g>; 3] = std::array::from_fn(|i| *operands.get(i).unwrap_or(&operands[0]));
        let [a, b, c] = all;
        let applied = |x: Expr<'g>| match self.nodes.borrow()[x.id] {
            Node::Apply(op, [inner, ..]) => Some((op, self.at(inner))),
            _ => None,
        };
        match (op, all.map(Expr::value)) {
            (_, [Some(a), Some(b), Some(c)]) => return self.constant(op.apply([a, b, c])),
            (Op::Add, [Some(0.0), ..]) | (Op::Mul | Op::Times, [Some(1.0), ..]) => return b,
            (Op::Add | Op::Sub, [_, Some(0.0), _]) => return a,
            (Op::Mul | Op::Div | Op::Chain, [_, Some(1.0), _]) => return a,
            (Op::Times | Op::Chain, [Some(0.0), ..]) => return a,
            (Op::Times, [Some(_), ..]) => return a * b,
            (Op::Select, [Some(condition), ..]) => return if condition != 0.0 { b } else { c },
            (Op::Select, _) if b.id == c.id => return b,
            _ => {}
        }
        // Logs of these lose their tails if the inner value is rounded first.
        match (op, applied(a)) {
            (Op::Ln, Some((Op::Exp, x))) | (Op::Neg, Some((Op::Neg, x))) => x,
            (Op::Ln, Some((Op::Sigmoid, x))) => -(-x).map(Op::Softplus),
            (Op::Ln, Some((Op::NormalCdf, x))) => x.map(Op::LnNormalCdf),
            (Op::Ln1p, Some((Op::Neg, p))) => match applied(p) {
                Some((link @ (Op::Sigmoid | Op::NormalCdf), x)) => (-x).map(link).ln(),
                _ => self.add(Node::Apply(op, all.map(|x| x.id))),
            },
            _ => self.add(Node::Apply(op, all.map(|x| x.id))),
        }
    }
}

/// An expression, or a number that becomes one.
pub(crate) trait Operand<'g>: Copy {
    fn expr(self, graph: &'g Graph) -> Expr<'g>;
}

impl<'g> Operand<'g> for f64 {
    fn expr(self, graph: &'g Graph) -> Expr<'g> {
        graph.constant(self)
    }
}

impl<'g> Operand<'g> for Expr<'g> {
    fn expr(self, _: &'g Graph) -> Self {
        self
    }
}

macro_rules! methods {
    (unary $($name:ident $op:ident),*) => {$(
        pub(crate) fn $name(self) -> Self {
            self.map(Op::$op)
        }
    )*};
    (binary $($name:ident $op:ident),*) => {$(
        pub(crate) fn $name(self, other: impl Operand<'g>) -> Self {
            self.with(Op::$op, other)
        }
    )*};
}

impl<'g> Expr<'g> {
    methods!(unary exp Exp, ln Ln, ln_1p Ln1p, sqrt Sqrt, abs Abs, floor Floor, stop Stop);
    methods!(unary ln_gamma LnGamma, sigmoid Sigmoid, normal_cdf NormalCdf);
    methods!(binary min Min, max Max, lt Less, le LessEqual, eq Equal, times Times);

    /// The number, if this is a constant.
    pub(crate) fn value(self) -> Option<f64> {
        match self.graph.nodes.borrow()[self.id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(crate) fn map(self, op: Op) -> Self {
        self.graph.apply(op, &[self])
    }

    pub(crate) fn with(self, op: Op, other: impl Operand<'g>) -> Self {
        self.graph.apply(op, &[self, other.expr(self.graph)])
    }

    pub(crate) fn gt(self, other: impl Operand<'g>) -> Self {
        other.expr(self.graph).lt(self)
    }

    pub(crate) fn ge(self, other: impl Operand<'g>) -> Self {
        other.expr(self.graph).le(self)
    }

    pub(crate) fn select(self, yes: impl Operand<'g>, no: impl Operand<'g>) -> Self {
        self.graph.apply(Op::Select, &[self, yes.expr(self.graph), no.expr(self.graph)])
    }

    /// Both conditions. One that never holds decides, whatever the other depends on.
    pub(crate) fn and(self, other: Self) -> Self {
        if self.value() == Some(0.0) || other.value() == Some(0.0) {
            self.graph.constant(0.0)
        } else {
            self * other
        }
    }

    pub(crate) fn square(self) -> Self {
        self * self
    }

    /// ln(1 - self).
    pub(crate) fn ln_1m(self) -> Self {
        (-self).ln_1p()
    }

    pub(crate) fn logit(self) -> Self {
        self.ln() - self.ln_1m()
    }

    pub(crate) fn pow(self, exponent: Self) -> Self {
        match exponent.value() {
            Some(0.0) => self.graph.constant(1.0),
            Some(0.5) => self.sqrt(),
            Some(n) if n < 0.0 => 1.0 / self.pow(-exponent),
            Some(n) if n.fract() == 0.0 && n < 1e6 => {
                let even = self.pow(self.graph.constant((0.5 * n).floor())).square();
                if n % 2.0 == 1.0 { even * self } else { even }
            }
            _ => match (self.value(), exponent.value()) {
                (Some(base), Some(power)) => self.graph.constant(base.powf(power)),
                // Written out, so that the logarithm of a design is taken once for all lanes.
                _ => exponent.times(self.ln()).exp(),
            },
        }
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident),*) => {$(
        impl<'g, T: Operand<'g>> std::ops::$Trait<T> for Expr<'g> {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                self.with(Op::$Trait, other)
            }
        }

        impl<'g> std::ops::$Trait<Expr<'g>> for f64 {
            type Output = Expr<'g>;
            fn $method(self, other: Expr<'g>) -> Expr<'g> {
                other.graph.constant(self).with(Op::$Trait, other)
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl std::ops::Neg for Expr<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(Op::Neg)
    }
}
