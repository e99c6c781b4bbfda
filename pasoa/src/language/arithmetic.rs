//! Operators on numbers. Truth is 1 and falsehood is 0.

use pasoa_syntax::tree::{Operator, Scalar};

use super::tracer::Tracer;
use crate::graph::{Expr, Op};

impl<'g> Tracer<'_, 'g> {
    fn is_whole(&self, x: Expr<'g>) -> bool {
        x.value().map_or_else(|| self.whole.contains(&x.id), |x| x.fract() == 0.0)
    }

    /// Keeps track of which results are whole, for [`Self::pow`].
    pub(super) fn apply(&mut self, op: Op, operands: &[Expr<'g>]) -> Expr<'g> {
        let result = self.graph.apply(op, operands);
        let is_closed =
            matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Abs | Op::Min | Op::Max);
        if op == Op::Floor || (is_closed && operands.iter().all(|&x| self.is_whole(x))) {
            self.whole.insert(result.id);
        }
        result
    }

    /// With both sides known. Skipping the right side of `&&` and `||` is up to the caller.
    pub(super) fn operate(
        &mut self,
        operator: Operator,
        left: Expr<'g>,
        right: Expr<'g>,
    ) -> Expr<'g> {
        match operator {
            Operator::Add => self.apply(Op::Add, &[left, right]),
            Operator::Subtract => self.apply(Op::Sub, &[left, right]),
            Operator::Multiply => self.apply(Op::Mul, &[left, right]),
            Operator::Divide => left / right,
            Operator::Remainder => {
                let quotient = self.truncate(left / right);
                let multiple = self.apply(Op::Mul, &[quotient, right]);
                self.apply(Op::Sub, &[left, multiple])
            }
            Operator::Less => left.lt(right),
            Operator::LessEqual => left.le(right),
            Operator::Greater => left.gt(right),
            Operator::GreaterEqual => left.ge(right),
            Operator::Equal => left.eq(right),
            Operator::NotEqual => left.eq(right).eq(0.0),
            Operator::And => left.select(right, 0.0),
            Operator::Or => left.select(1.0, right),
        }
    }

    pub(super) fn cast(&mut self, x: Expr<'g>, to: Scalar) -> Expr<'g> {
        match to {
            Scalar::Real => x,
            Scalar::Integer => self.truncate(x),
            Scalar::Bool => x.eq(0.0).eq(0.0),
        }
    }

    /// Rounds towards zero.
    fn truncate(&mut self, x: Expr<'g>) -> Expr<'g> {
        self.apply(Op::Floor, &[x.lt(0.0).select(-(-x).floor(), x)])
    }

    pub(super) fn pow(&self, base: Expr<'g>, exponent: Expr<'g>) -> Expr<'g> {
        if exponent.value().is_some() || !self.is_whole(exponent) {
            return base.pow(exponent);
        }
        // Whole exponents allow a negative base.
        let is_odd = exponent - 2.0 * (0.5 * exponent).floor();
        base.abs().pow(exponent) * (1.0 - 2.0 * is_odd * base.lt(0.0))
    }
}
