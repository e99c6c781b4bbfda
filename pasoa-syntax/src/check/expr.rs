//! Checks expressions.

use super::checker::Checker;
use super::types::{Extent, Info, Ty};
use crate::mistake::Mistake;
use crate::tokens::Place;
use crate::tree::{Expr, Kind, Length, Operator, Scalar};

/// What one expression, and each level of its type, counts for in [`Checker::work`].
const EXPR_WORK: usize = 16;
const MAX_LEVELS: usize = 64;

impl<'m> Checker<'m> {
    pub(super) fn expr(&mut self, expr: &'m Expr) -> Info {
        if !self.may_go_on(expr.place) {
            return Info::UNKNOWN;
        }
        self.depth += 1;
        let info = self.infer(expr);
        self.depth -= 1;
        let levels = info.ty.split().1.len();
        self.work += EXPR_WORK * (1 + levels) + info.uses.len();
        if levels > MAX_LEVELS {
            return self.report(expr.place, Mistake::TooManyLevels(MAX_LEVELS));
        }
        info
    }

    fn infer(&mut self, expr: &'m Expr) -> Info {
        match &expr.kind {
            &Kind::Literal(value, scalar) => {
                Info { span: Some([value; 2]), ..Info::new(Ty::Scalar(scalar)) }
            }
            Kind::Name(name) => self.name(name),
            Kind::Path => {
                self.take_from_outside(expr.place, false);
                Info::UNKNOWN
            }
            Kind::Group(inner) => self.expr(inner),
            Kind::Not(inner) => self.scalar(inner, Scalar::Bool),
            Kind::Negative(inner) => {
                let inner = self.scalar(inner, Scalar::Real);
                Info {
                    span: inner.span.map(|[low, high]| [-high, -low]),
                    ..Info::promoted(&[inner])
                }
            }
            Kind::Binary(Operator::And | Operator::Or, sides) => self.logic(sides),
            Kind::Binary(operator, sides) => self.arithmetic(*operator, sides),
            Kind::Cast(inner, ty) => {
                Info::from(Ty::Scalar(ty.scalar), &[self.scalar(inner, Scalar::Real)])
            }
            Kind::Call(name, arguments) => self.call(name, arguments, expr.place),
            Kind::Index(parts) => {
                let array = self.expr(&parts[0]);
                self.index(array, parts[0].place, &parts[1])
            }
            Kind::Array(items) => self.list(items),
            Kind::Repeat(item, length) => {
                let item = self.expr(item);
                Info::from(Ty::nested(item.ty.clone(), &[self.extent(*length)]), &[item])
            }
            Kind::If(parts) => self.choice(parts, expr.place),
            Kind::Block(statements, value) => {
                let mark = self.scope.enter();
                statements.iter().for_each(|statement| self.statement(statement));
                let info = value.as_ref().map_or(Info::new(Ty::Nothing), |value| self.expr(value));
                self.scope.leave(mark);
                info
            }
            Kind::Closure(_) => self.expected(expr.place, "a value", "a closure"),
            Kind::Range { .. } => self.expected(expr.place, "a value", "a range"),
        }
    }

    /// Checks a scalar that is no wider than `widest`.
    pub(super) fn scalar(&mut self, expr: &'m Expr, widest: Scalar) -> Info {
        let info = self.expr(expr);
        self.as_scalar(info, expr.place, widest)
    }

    pub(super) fn as_scalar(&mut self, info: Info, place: Place, widest: Scalar) -> Info {
        let wanted = match (&info.ty, widest) {
            (Ty::Unknown, _) => return info,
            (Ty::Scalar(scalar), _) if *scalar <= widest => return info,
            (_, Scalar::Bool) => "a condition, such as `x > 0.0`",
            (Ty::Scalar(_), _) => "a whole number; convert it with `as i64`",
            (Ty::Array(..), _) => "one number; index it, or use `sum` or `dot`",
            (Ty::Nothing, _) => "a number; end the block with one, without `;`",
        };
        let found = self.describe(&info.ty);
        self.expected(place, wanted, found)
    }

    pub(super) fn array(&mut self, expr: &'m Expr) -> Info {
        let info = self.expr(expr);
        if matches!(info.ty, Ty::Array(..) | Ty::Unknown) {
            return info;
        }
        let found = self.describe(&info.ty);
        self.expected(expr.place, "an array, such as `[x, y]`", found)
    }

    fn list(&mut self, items: &'m [Expr]) -> Info {
        let infos: Vec<Info> = items.iter().map(|item| self.expr(item)).collect();
        let mut ty = Ty::Unknown;
        for (info, item) in infos.iter().zip(items) {
            ty = self.join(&ty, &info.ty, item.place);
        }
        Info::from(Ty::nested(ty, &[Extent::of(items.len())]), &infos)
    }

    fn choice(&mut self, [condition, yes, no]: &'m [Expr; 3], place: Place) -> Info {
        let condition = self.scalar(condition, Scalar::Bool);
        let else_place = no.place;
        self.conditions.push(condition.clone());
        let yes = self.expr(yes);
        let no = self.expr(no);
        self.conditions.pop();
        if matches!(no.ty, Ty::Nothing) && !matches!(yes.ty, Ty::Nothing | Ty::Unknown) {
            return self.expected(
                else_place,
                "an `else` with a value too",
                "an `if` with a value on one side only",
            );
        }
        Info::from(self.join(&yes.ty, &no.ty, place), &[condition, yes, no])
    }

    fn logic(&mut self, [left, right]: &'m [Expr; 2]) -> Info {
        let left = self.scalar(left, Scalar::Bool);
        self.conditions.push(left.clone());
        let right = self.scalar(right, Scalar::Bool);
        self.conditions.pop();
        Info::from(Ty::BOOL, &[left, right])
    }

    fn arithmetic(&mut self, operator: Operator, sides: &'m [Expr; 2]) -> Info {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};
        let parts = sides.each_ref().map(|side| self.scalar(side, Scalar::Real));
        let [left, right] = &parts;
        let span = right.literal().and_then(|right| match operator {
            Add => left.span.map(|span| span.map(|end| end + right)),
            Subtract => left.span.map(|span| span.map(|end| end - right)),
            Multiply => left.literal().map(|left| [left * right; 2]),
            Divide => left.literal().map(|left| [left / right; 2]),
            _ => None,
        });
        match operator {
            Add | Subtract | Multiply | Remainder => Info { span, ..Info::promoted(&parts) },
            Divide => Info { span, ..Info::from(Ty::REAL, &parts) },
            _ => Info::from(Ty::BOOL, &parts),
        }
    }

    pub(super) fn index(&mut self, array: Info, array_place: Place, index: &'m Expr) -> Info {
        let position = self.scalar(index, Scalar::Integer);
        let item = match &array.ty {
            Ty::Array(item, extent) => {
                if let Some(mistake) = self.out_of_range(&position, *extent) {
                    return self.report(index.place, mistake);
                }
                if let Some(call) = position.counts {
                    self.hints.entry(call).or_insert(*extent);
                }
                (**item).clone()
            }
            Ty::Unknown => Ty::Unknown,
            other => {
                let found = self.describe(other);
                self.expected(array_place, "an array to index", found).ty
            }
        };
        Info::from(item, &[array, position])
    }

    fn out_of_range(&mut self, position: &Info, extent: Extent) -> Option<Mistake<'static>> {
        let Extent::Fixed(Length::Known(length)) = self.resolve(extent) else { return None };
        // Under an `if`, a counter may not take all its values.
        let span = position.span.filter(|_| self.conditions.is_empty())?;
        let index = span.into_iter().find(|&end| end < 0.0 || end >= length as f64)?;
        Some(Mistake::OutOfRange { index, length })
    }

    /// The counter of a `for` or `sum` over this range.
    pub(super) fn counter(&mut self, range: &'m Expr) -> Info {
        let Kind::Range { ends, inclusive } = &range.kind else {
            return self.expected(range.place, "a range such as `0..3`", "something else");
        };
        let [start, end] = ends.each_ref().map(|end| self.fixed_count(end, "a range").literal());
        let span = start.zip(end).map(|(start, end)| [start, end - f64::from(!inclusive)]);
        Info { span: span.filter(|[low, high]| low <= high), ..Info::new(Ty::WHOLE) }
    }

    pub(super) fn fixed_count(&mut self, expr: &'m Expr, what: &str) -> Info {
        let info = self.scalar(expr, Scalar::Integer);
        if info.uses.is_empty() {
            info
        } else {
            self.report(expr.place, Mistake::NotConstant(what))
        }
    }
}
