//! Evaluates what rustc would: `const`s, array lengths and defaults.
//!
//! A `const` is evaluated when it is first needed, so those that the model doesn't use can hold anything.

use std::collections::HashMap;

use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Expr, Lit, Stmt, UnOp};

use super::imports::Imports;
use super::rust_types::{conform, gather, size};
use super::standard;
use super::value::{Outcome, Value, integers};
use crate::catalog::near_miss;
use crate::facts::Literal;
use crate::mistake::Mistake;
use crate::parse::table_item;

/// Expressions evaluated and numbers handled, in all.
const MAX_WORK: usize = 10_000_000;
/// Expressions within expressions, counting through `const`s.
const MAX_DEPTH: usize = 4096;

/// A `const` or a `static`.
pub(super) struct Declared {
    pub(super) ty: syn::Type,
    pub(super) value: Expr,
    /// Whether it has a `#[cfg]`, or shares its name.
    pub(super) is_conditional: bool,
}

enum State {
    Underway,
    Done(Option<Value>),
}

/// Its methods give `None` after a mistake, or where a size has no value yet.
pub(super) struct Evaluator<'f> {
    declared: &'f HashMap<String, Declared>,
    imports: &'f Imports,
    /// The model's const generics, which a `const` can't see.
    sizes: HashMap<&'f str, Option<usize>>,
    states: HashMap<String, State>,
    pub(super) errors: Vec<syn::Error>,
    work: usize,
    depth: usize,
}

impl<'f> Evaluator<'f> {
    pub(super) fn new(
        declared: &'f HashMap<String, Declared>,
        imports: &'f Imports,
        sizes: HashMap<&'f str, Option<usize>>,
    ) -> Self {
        Self {
            declared,
            imports,
            sizes,
            states: HashMap::new(),
            errors: Vec::new(),
            work: 0,
            depth: 0,
        }
    }

    fn fail<T>(&mut self, tokens: impl ToTokens, mistake: Mistake<'_>) -> Option<T> {
        self.errors.push(mistake.at(tokens));
        None
    }

    fn keep(&mut self, source: &Expr, outcome: Outcome) -> Option<Value> {
        outcome.map_or_else(|mistake| self.fail(source, mistake), Some)
    }

    /// Only the first time over a limit is a mistake.
    fn spend(&mut self, source: &Expr, work: usize) -> Option<()> {
        if self.work > MAX_WORK {
            return None;
        }
        self.work =
            if self.depth > MAX_DEPTH { usize::MAX } else { self.work.saturating_add(work) };
        if self.work > MAX_WORK { self.fail(source, Mistake::ConstTooLarge) } else { Some(()) }
    }

    pub(super) fn eval(&mut self, source: &Expr) -> Option<Value> {
        self.spend(source, 1)?;
        self.depth += 1;
        let value = self.meaning(source);
        self.depth -= 1;
        value
    }

    fn meaning(&mut self, source: &Expr) -> Option<Value> {
        let outcome = match source {
            Expr::Lit(value) => literal(&value.lit),
            Expr::Path(path) if path.qself.is_none() => return self.path(&path.path),
            Expr::Paren(group) => return self.eval(&group.expr),
            Expr::Block(block) => return self.block(&block.block),
            Expr::If(choice) => return self.choice(choice),
            Expr::Unary(unary) => match (unary.op, self.eval(&unary.expr)?) {
                (UnOp::Neg(_), value) => value.negated(),
                (UnOp::Not(_), Value::Bool(truth)) => Ok(Value::Bool(!truth)),
                _ => Err(Mistake::OnlyRustc("this operator")),
            },
            Expr::Binary(binary) => {
                self.eval(&binary.left)?.combine(&binary.op, &self.eval(&binary.right)?)
            }
            Expr::Cast(cast) => self.eval(&cast.expr)?.cast(&cast.ty.to_token_stream().to_string()),
            Expr::Array(array) => Ok(Value::Array(self.all(&array.elems)?.into())),
            Expr::Repeat(repeat) => {
                let length = self.length(&repeat.len)?;
                self.spend(source, length)?;
                Ok(Value::Array(vec![self.eval(&repeat.expr)?; length].into()))
            }
            Expr::Index(index) => match (self.eval(&index.expr)?, self.length(&index.index)?) {
                (Value::Array(items), index) => {
                    let beyond = Mistake::OutOfRange { index: index as f64, length: items.len() };
                    items.get(index).cloned().ok_or(beyond)
                }
                (other, _) => Err(other.instead_of("an array to index")),
            },
            Expr::MethodCall(call) => {
                let arguments = self.all([&*call.receiver].into_iter().chain(&call.args))?;
                standard::method(&call.method.to_string(), &arguments)
            }
            Expr::Call(call) => match method_of_f64(&call.func) {
                Some(name) => standard::method(&name, &self.all(&call.args)?),
                None => Err(Mistake::OnlyRustc("this call")),
            },
            _ => Err(Mistake::OnlyRustc("this expression")),
        };
        self.keep(source, outcome)
    }

    fn all<'a>(&mut self, sources: impl IntoIterator<Item = &'a Expr>) -> Option<Vec<Value>> {
        sources.into_iter().map(|source| self.eval(source)).collect()
    }

    fn block(&mut self, block: &syn::Block) -> Option<Value> {
        match &block.stmts[..] {
            [Stmt::Expr(value, None)] => self.eval(value),
            _ => self.fail(block, Mistake::OnlyRustc("a block with statements")),
        }
    }

    fn choice(&mut self, choice: &syn::ExprIf) -> Option<Value> {
        match (self.eval(&choice.cond)?, &choice.else_branch) {
            (Value::Bool(true), Some(_)) => self.block(&choice.then_branch),
            (Value::Bool(false), Some((_, no))) => self.eval(no),
            (other, _) => self.fail(&choice.cond, other.instead_of("a condition, and an `else`")),
        }
    }

    fn path(&mut self, path: &syn::Path) -> Option<Value> {
        let segments = path.segments.iter().map(|segment| segment.ident.unraw().to_string());
        let segments: Vec<String> = segments.skip_while(|segment| segment == "self").collect();
        if let [name] = &segments[..] {
            if let Some(size) = self.sizes.get(name.as_str()) {
                return size.map(|size| Value::Whole(size as i128));
            }
            if let Some(declared) = self.declared.get(name) {
                return self.constant(name, declared, path);
            }
        }
        if let Some(value) = standard::constant(&self.imports.within_std(&segments)) {
            return Some(value);
        }
        match &segments[..] {
            [name] if !self.imports.has(name) => {
                self.work +=
                    self.declared.keys().map(|known| known.len() * name.len()).sum::<usize>();
                let near = near_miss(name, self.declared.keys().map(String::as_str));
                self.fail(path, Mistake::UnknownConst { name, near })
            }
            _ => self.fail(path, Mistake::OnlyRustc("a `const` from another module")),
        }
    }

    fn constant(&mut self, name: &str, declared: &Declared, mention: &syn::Path) -> Option<Value> {
        match self.states.get(name) {
            Some(State::Done(value)) => return value.clone(),
            Some(State::Underway) => return self.fail(mention, Mistake::CircularConst(name)),
            None if declared.is_conditional => {
                return self.fail(
                    mention,
                    Mistake::OnlyRustc("a `const` that is conditional or declared twice"),
                );
            }
            None => {}
        }
        self.states.insert(name.to_owned(), State::Underway);
        let sizes = std::mem::take(&mut self.sizes);
        let value = self.typed(&declared.value, &declared.ty);
        self.sizes = sizes;
        self.states.insert(name.to_owned(), State::Done(value.clone()));
        value
    }

    pub(super) fn length(&mut self, source: &Expr) -> Option<usize> {
        let value = self.eval(source)?;
        let length = if let Value::Whole(number) = value { number.try_into().ok() } else { None };
        length.or_else(|| self.fail(source, value.instead_of("a whole number of at least 0")))
    }

    /// The value, if it has this type.
    pub(super) fn typed(&mut self, source: &Expr, ty: &syn::Type) -> Option<Value> {
        let (scalar, shape) = self.shape(ty)?;
        let value = self.eval(source)?;
        self.spend(source, size(&shape))?;
        match conform(&value, &scalar, &shape) {
            Ok(()) => Some(value),
            Err((found, wanted)) => self.fail(source, found.instead_of(&wanted)),
        }
    }

    /// A `Vec`'s default and its type, as those of an array.
    pub(super) fn table_as_array(
        &mut self,
        source: &Expr,
        ty: &syn::Type,
    ) -> Option<(Expr, syn::Type)> {
        let array = match source {
            Expr::Macro(call) if call.mac.path.is_ident("vec") => {
                let items = &call.mac.tokens;
                syn::parse2(quote!([#items])).map_err(|error| self.errors.push(error)).ok()?
            }
            Expr::MethodCall(call) if call.method == "to_vec" => (*call.receiver).clone(),
            _ if source.to_token_stream().to_string() == "Vec :: new ()" => syn::parse_quote!([]),
            _ => return self.fail(source, Mistake::OnlyRustc("this table")),
        };
        let length = match self.eval(&array)? {
            Value::Array(items) => items.len(),
            other => return self.fail(source, other.instead_of("a table")),
        };
        let item = table_item(ty)?;
        Some((array, syn::parse_quote!([#item; #length])))
    }

    /// The name of a type's scalars, and its lengths.
    pub(super) fn shape(&mut self, ty: &syn::Type) -> Option<(String, Vec<usize>)> {
        let mut item = ty;
        let mut shape = Vec::new();
        while let syn::Type::Array(array) = item {
            shape.push(self.length(&array.len)?);
            item = &array.elem;
        }
        let scalar = item.to_token_stream().to_string();
        if scalar == "f64" || scalar == "bool" || integers(&scalar).is_some() {
            return Some((scalar, shape));
        }
        self.fail(item, Mistake::Type)
    }

    /// `value` has been checked against a type, or is a scalar.
    pub(super) fn flatten(&mut self, source: &Expr, value: &Value) -> Option<Literal> {
        let mut shape = Vec::new();
        let mut first = Some(value);
        while let Some(Value::Array(items)) = first {
            shape.push(items.len());
            first = items.first();
        }
        self.spend(source, size(&shape))?;
        let mut values = Vec::new();
        gather(value, &mut values);
        Some(Literal { shape, values })
    }
}

fn literal(source: &Lit) -> Outcome {
    let value = match source {
        Lit::Bool(truth) => Some(Value::Bool(truth.value)),
        Lit::Float(number) if number.suffix() != "f32" => {
            number.base10_parse().ok().map(Value::Real)
        }
        Lit::Int(number) if number.suffix() == "f64" => number.base10_parse().ok().map(Value::Real),
        Lit::Int(number) if number.suffix() != "f32" => {
            number.base10_parse().ok().map(Value::Whole)
        }
        _ => None,
    };
    value.ok_or(Mistake::Type)
}

/// `sqrt`, for `f64::sqrt`.
fn method_of_f64(function: &Expr) -> Option<String> {
    let Expr::Path(path) = function else { return None };
    match path.path.segments.iter().collect::<Vec<_>>()[..] {
        [owner, name] if owner.ident == "f64" => Some(name.ident.to_string()),
        _ => None,
    }
}
