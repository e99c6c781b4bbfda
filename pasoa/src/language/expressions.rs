//! Evaluates expressions.

use pasoa_syntax::tree::{self, Kind, Operator};

use super::fault::Traced;
use super::tracer::{Tracer, unchecked};
use super::value::Value;
use crate::graph::{Expr, Op};

impl<'m, 'g> Tracer<'m, 'g> {
    pub(super) fn eval(&mut self, source: &'m tree::Expr) -> Traced<Value<'g>> {
        self.budget
            .spend(1)
            .and_then(|()| self.meaning(source))
            .map_err(|fault| fault.at(source.place))
    }

    pub(super) fn scalar(&mut self, source: &'m tree::Expr) -> Traced<Expr<'g>> {
        self.eval(source)?.scalar().map_err(|fault| fault.at(source.place))
    }

    fn meaning(&mut self, source: &'m tree::Expr) -> Traced<Value<'g>> {
        self.budget.allow_operations(self.graph.len())?;
        match &source.kind {
            &Kind::Literal(value, _) => Ok(self.number(value)),
            Kind::Name(name) => self.lookup(name.place),
            Kind::Path => self.lookup(source.place),
            Kind::Group(inner) => self.eval(inner),
            Kind::Negative(inner) => {
                let inner = self.scalar(inner)?;
                Ok(self.apply(Op::Neg, &[inner]).into())
            }
            Kind::Not(inner) => Ok(self.scalar(inner)?.eq(0.0).into()),
            Kind::Binary(operator, sides) => self.binary(*operator, sides).map(Value::from),
            Kind::Cast(inner, ty) => {
                let inner = self.scalar(inner)?;
                Ok(self.cast(inner, ty.scalar).into())
            }
            Kind::Call(name, arguments) => self.call(name, arguments, source.place),
            Kind::Index(parts) => {
                let array = self.eval(&parts[0])?;
                let index = self.scalar(&parts[1])?;
                self.index(array.items()?, index)
            }
            Kind::Array(items) => items.iter().map(|item| self.eval(item)).collect(),
            Kind::Repeat(item, length) => {
                let length = self.length(*length)?;
                self.budget.allow_operations(length)?;
                self.budget.spend(length)?;
                Ok(std::iter::repeat_n(self.eval(item)?, length).collect())
            }
            Kind::If(parts) => self.choice(parts),
            Kind::Block(statements, value) => {
                statements.iter().try_for_each(|statement| self.statement(statement))?;
                value.as_ref().map_or_else(|| Ok(Value::nothing()), |value| self.eval(value))
            }
            Kind::Closure(_) | Kind::Range { .. } => Err(unchecked()),
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &'m [tree::Expr; 2],
    ) -> Traced<Expr<'g>> {
        let left = self.scalar(left)?;
        let needs_right = match operator {
            Operator::And => left,
            Operator::Or => left.eq(0.0),
            _ => {
                let right = self.scalar(right)?;
                return Ok(self.operate(operator, left, right));
            }
        };
        let is_decided = needs_right.value() == Some(0.0);
        let right = if is_decided { left } else { self.under(needs_right, right)?.scalar()? };
        Ok(self.operate(operator, left, right))
    }

    fn choice(&mut self, [condition, yes, no]: &'m [tree::Expr; 3]) -> Traced<Value<'g>> {
        let condition = self.scalar(condition)?;
        if let Some(known) = condition.value() {
            return self.eval(if known != 0.0 { yes } else { no });
        }
        let yes = self.under(condition, yes)?;
        let no = self.under(condition.eq(0.0), no)?;
        self.select(condition, &yes, &no)
    }

    /// Evaluates a branch, whose assignments count only where its condition holds.
    fn under(&mut self, condition: Expr<'g>, branch: &'m tree::Expr) -> Traced<Value<'g>> {
        self.conditions.push(condition);
        let value = self.eval(branch);
        self.conditions.pop();
        value
    }
}
