//! Lowers Rust expressions to the language's, and turns away the rest.

use quote::ToTokens;
use syn::{BinOp, Expr as Rust, Lit, Result, UnOp};

use super::ends::ends;
use super::parser::{Parser, unsupported};
use crate::catalog::OPERATORS;
use crate::mistake::Mistake;
use crate::tree::{Closure, Expr, Kind, Operator, Scalar};

/// `x[i] += ...` is read twice, so nesting it doubles the work at each level. This stops that.
const MAX_TOKENS: usize = 3_000_000;

/// A compound assignment gives the operator without its `=`.
pub(super) fn operator(op: &BinOp) -> Result<Operator> {
    let text = op.to_token_stream().to_string();
    let symbol = if is_compound(op) { text.trim_end_matches('=') } else { &text };
    match OPERATORS.iter().find(|(known, _)| *known == symbol) {
        Some(&(_, operator)) => Ok(operator),
        None if symbol == "^" => Err(unsupported(op, "`^`", "write a power as `pow(x, 2.0)`")),
        None => Err(unsupported(op, "bit operators", "combine conditions with `&&` and `||`")),
    }
}

pub(super) fn is_compound(op: &BinOp) -> bool {
    use BinOp::{AddAssign, DivAssign, MulAssign, RemAssign, SubAssign};
    matches!(op, AddAssign(_) | SubAssign(_) | MulAssign(_) | DivAssign(_) | RemAssign(_))
}

impl Parser {
    pub(super) fn all<'a>(
        &mut self,
        sources: impl IntoIterator<Item = &'a Rust>,
    ) -> Result<Vec<Expr>> {
        sources.into_iter().map(|source| self.expr(source)).collect()
    }

    pub(super) fn pair(&mut self, left: &Rust, right: &Rust) -> Result<Box<[Expr; 2]>> {
        Ok(Box::new([self.expr(left)?, self.expr(right)?]))
    }

    fn boxed(&mut self, source: &Rust) -> Result<Box<Expr>> {
        self.expr(source).map(Box::new)
    }

    pub(super) fn expr(&mut self, source: &Rust) -> Result<Expr> {
        if self.tokens.size() > MAX_TOKENS {
            return Err(Mistake::TooInvolved.at(source));
        }
        match source {
            Rust::Group(group) => self.expr(&group.expr),
            Rust::Block(block) => self.braces(&block.block),
            Rust::Lit(value) => Ok(self.node(source, literal(&value.lit)?)),
            Rust::Path(path) => {
                let name = path.path.get_ident().map(|name| self.name(name));
                Ok(self.node(source, name.map_or(Kind::Path, Kind::Name)))
            }
            _ => {
                let kind = self.compound(source)?;
                Ok(Expr { place: self.tokens.add_ends(ends(source)), kind })
            }
        }
    }

    fn compound(&mut self, source: &Rust) -> Result<Kind> {
        Ok(match source {
            Rust::Paren(group) => Kind::Group(self.boxed(&group.expr)?),
            Rust::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => {
                Kind::Negative(self.boxed(expr)?)
            }
            Rust::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }) => {
                Kind::Not(self.boxed(expr)?)
            }
            Rust::Binary(binary) if !is_compound(&binary.op) => {
                Kind::Binary(operator(&binary.op)?, self.pair(&binary.left, &binary.right)?)
            }
            Rust::Cast(cast) => Kind::Cast(self.boxed(&cast.expr)?, self.ty(&cast.ty, None)?),
            Rust::Call(call) => {
                Kind::Call(self.name(function_name(&call.func)?), self.all(&call.args)?)
            }
            Rust::MethodCall(call) => self.method_call(call)?,
            Rust::Index(index) => Kind::Index(self.pair(&index.expr, &index.index)?),
            Rust::Array(array) => Kind::Array(self.all(&array.elems)?),
            Rust::Repeat(repeat) => {
                Kind::Repeat(self.boxed(&repeat.expr)?, self.length(&repeat.len))
            }
            Rust::If(choice) => self.choice(choice)?,
            Rust::Closure(closure) => self.closure(closure)?,
            Rust::Range(syn::ExprRange { start: Some(start), end: Some(end), limits, .. }) => {
                Kind::Range {
                    ends: self.pair(start, end)?,
                    inclusive: matches!(limits, syn::RangeLimits::Closed(_)),
                }
            }
            other => return Err(turned_away(other)),
        })
    }

    fn method_call(&mut self, call: &syn::ExprMethodCall) -> Result<Kind> {
        if call.method == "iter" || call.method == "into_iter" {
            let fix = "write `sum(0..n, |i| ...)` or `array(|i| ...)`";
            return Err(unsupported(&call.method, "iterators", fix));
        }
        let arguments = self.all([&*call.receiver].into_iter().chain(&call.args))?;
        Ok(Kind::Call(self.name(&call.method), arguments))
    }

    fn choice(&mut self, choice: &syn::ExprIf) -> Result<Kind> {
        let condition = self.expr(&choice.cond)?;
        let yes = self.braces(&choice.then_branch)?;
        let no = match &choice.else_branch {
            Some((_, no)) => self.expr(no)?,
            None => self.node(choice.if_token, Kind::Block(Vec::new(), None)),
        };
        Ok(Kind::If(Box::new([condition, yes, no])))
    }

    fn closure(&mut self, closure: &syn::ExprClosure) -> Result<Kind> {
        let mut unpacking = Vec::new();
        let names = closure.inputs.iter().map(|input| self.argument(input, &mut unpacking));
        let names = names.collect::<Result<_>>()?;
        let mut body = self.boxed(&closure.body)?;
        if !unpacking.is_empty() {
            let place = self.tokens.add_ends(ends(&closure.body));
            body = Box::new(Expr { place, kind: Kind::Block(unpacking, Some(body)) });
        }
        Ok(Kind::Closure(Closure { names, body }))
    }
}

fn literal(source: &Lit) -> Result<Kind> {
    let (value, scalar): (f64, _) = match source {
        Lit::Float(number) => (number.base10_parse()?, Scalar::Real),
        Lit::Int(number) if number.suffix() == "f64" => (number.base10_parse()?, Scalar::Real),
        Lit::Int(number) => (number.base10_parse()?, Scalar::Integer),
        Lit::Bool(truth) => (truth.value.into(), Scalar::Bool),
        other => return Err(unsupported(other, "text", "number the cases instead")),
    };
    Ok(Kind::Literal(value.min(f64::MAX), scalar))
}

/// `exp`, or `f64::exp`.
fn function_name(function: &Rust) -> Result<&syn::Ident> {
    let segments: Vec<_> = match function {
        Rust::Path(path) => path.path.segments.iter().collect(),
        _ => Vec::new(),
    };
    match segments[..] {
        [name] if name.arguments.is_none() => Ok(&name.ident),
        [_] => Err(unsupported(
            function,
            "`::<...>`",
            "give the result a type, as in `let x: [f64; 3] = ...`",
        )),
        [ty, name] if ty.ident == "f64" => Ok(&name.ident),
        _ => Err(unsupported(
            function,
            "outside functions",
            "write a closure, or implement `Model` by hand",
        )),
    }
}

fn turned_away(source: &Rust) -> syn::Error {
    match source {
        Rust::While(it) => unsupported(
            it.while_token,
            "`while`",
            "loop a fixed number of times with `for i in 0..n`",
        ),
        Rust::Loop(it) => unsupported(
            it.loop_token,
            "`loop`",
            "loop a fixed number of times with `for i in 0..n`",
        ),
        Rust::Match(it) => {
            unsupported(it.match_token, "`match`", "use `if` and `else`, or index an array")
        }
        Rust::Return(_) | Rust::Break(_) | Rust::Continue(_) => {
            unsupported(source, "jumps", "use `if` and `else`")
        }
        Rust::Tuple(_) | Rust::Struct(_) | Rust::Field(_) => {
            unsupported(source, "tuples or structs", "use an array and an index")
        }
        Rust::Reference(_) | Rust::Unary(_) => {
            unsupported(source, "references", "pass the value itself")
        }
        Rust::Macro(_) => unsupported(source, "macros", "write the expression out"),
        Rust::Range(_) => unsupported(source, "a range with an open end", "give both ends"),
        _ => unsupported(source, "this syntax here", "the language reference lists what it can"),
    }
}
