//! Finds the model among a file's items, checks it, and gives it the values that it takes from them.

use std::collections::HashMap;
use std::ops::{Range, RangeInclusive};

use proc_macro2::{Span, TokenStream};
use syn::ext::IdentExt;
use syn::{Attribute, Item};

use super::consts::{Declared, Evaluator};
use super::imports::Imports;
use super::lex;
use super::value::{Value, integers};
use crate::analysis::{Analysis, analyse};
use crate::facts::{Checked, Literal, Outside};
use crate::mistake::Mistake;
use crate::tokens::{Place, Tokens};
use crate::tree::{Constant, Length, Scalar};

/// A mistake, and the part of the text that it is about.
pub struct Located {
    pub message: String,
    pub bytes: Range<usize>,
}

/// A file whose model has been checked. Reading one takes a deep stack.
pub struct File {
    pub checked: Checked,
    tokens: Tokens,
    consts: HashMap<String, Declared>,
    imports: Imports,
}

/// What rustc would have given the model.
pub struct Values {
    /// For each of the model's constants: its default, and the values of its type if they are whole.
    pub defaults: Vec<(Literal, Option<RangeInclusive<i128>>)>,
    /// For each of [`Facts::outside`](crate::facts::Facts::outside).
    pub outside: Vec<Literal>,
}

impl File {
    /// `text` has no byte-order mark, and its lines end with `\n`.
    pub fn read(text: &str) -> Result<Self, Vec<Located>> {
        Self::analyse(text).map_err(|errors| {
            let mut mistakes = located(errors);
            // syn has no token to point to at the end of the file.
            for mistake in mistakes.iter_mut().filter(|mistake| mistake.bytes == (0..0)) {
                if mistake.message.starts_with("unexpected end") {
                    mistake.bytes = text.trim_end().len()..text.trim_end().len();
                }
            }
            mistakes
        })
    }

    fn analyse(text: &str) -> Result<Self, Vec<syn::Error>> {
        let file: syn::File =
            lex::tokens(text).and_then(syn::parse2).map_err(|error| vec![error])?;
        let (arguments, item) = the_model(&file.items).map_err(|error| vec![error])?;
        let Analysis { model, tokens, facts } =
            analyse(arguments, item).map_err(|error| vec![error])?;
        let checked = Checked { model, facts: facts? };
        let mut read =
            Self { checked, tokens, consts: HashMap::new(), imports: Imports::default() };
        for item in file.items {
            match item {
                Item::Use(line) => read.imports.add(&line.tree, &[]),
                Item::Const(item) => read.declare(&item.ident, &item.attrs, *item.ty, *item.expr),
                Item::Static(item) => read.declare(&item.ident, &item.attrs, *item.ty, *item.expr),
                _ => {}
            }
        }
        Ok(read)
    }

    fn declare(
        &mut self,
        name: &syn::Ident,
        attributes: &[Attribute],
        ty: syn::Type,
        value: syn::Expr,
    ) {
        let name = name.unraw().to_string();
        let has_cfg = attributes.iter().any(|attribute| attribute.path().is_ident("cfg"));
        let is_conditional = has_cfg || self.consts.contains_key(&name);
        self.consts.insert(name, Declared { ty, value, is_conditional });
    }

    /// Without a place, the mistake is about the model as a whole.
    pub fn locate(&self, place: Option<Place>, message: String) -> Vec<Located> {
        let tokens = self.tokens.get(place.unwrap_or(self.checked.model.name.place));
        located([syn::Error::new_spanned(tokens, message)])
    }

    /// The mistakes of running the model with only these `sizes`.
    pub fn missing_sizes(&self, sizes: &[Option<usize>]) -> Vec<Located> {
        let missing =
            self.checked.model.generics.iter().zip(sizes).filter(|(_, size)| size.is_none());
        located(
            missing
                .map(|(name, _)| Mistake::MissingSize(&name.text).at(self.tokens.get(name.place))),
        )
    }

    /// `sizes` has the value of each const generic. If one is missing, so is the result, and the
    /// mistakes are only those that don't depend on it.
    pub fn values(&self, sizes: &[Option<usize>]) -> Result<Option<Values>, Vec<Located>> {
        let Checked { model, facts } = &self.checked;
        let names = model.generics.iter().map(|name| name.text.as_str());
        let mut evaluator =
            Evaluator::new(&self.consts, &self.imports, names.zip(sizes.iter().copied()).collect());
        let outside: Vec<_> =
            facts.outside.iter().map(|outside| self.outside(&mut evaluator, outside)).collect();
        let mut errors = std::mem::take(&mut evaluator.errors);
        // A length's mistake would be told again for each constant that has it.
        if errors.is_empty() {
            errors.extend(self.unequal_lengths(&outside));
            let defaults: Vec<_> =
                model.constants.iter().map(|each| self.default(&mut evaluator, each)).collect();
            errors.append(&mut evaluator.errors);
            if errors.is_empty() {
                let outside = outside.into_iter().collect::<Option<_>>();
                let defaults = defaults.into_iter().collect::<Option<_>>();
                let values =
                    outside.zip(defaults).map(|(outside, defaults)| Values { defaults, outside });
                return Ok(values.filter(|_| !sizes.contains(&None)));
            }
        }
        Err(located(errors))
    }

    fn parse<T: syn::parse::Parse>(
        &self,
        evaluator: &mut Evaluator<'_>,
        place: Place,
    ) -> Option<T> {
        syn::parse2(self.tokens.get(place).clone())
            .map_err(|error| evaluator.errors.push(error))
            .ok()
    }

    fn outside(&self, evaluator: &mut Evaluator<'_>, outside: &Outside) -> Option<Literal> {
        let source = self.parse(evaluator, outside.place)?;
        let value = match outside.is_length {
            true => Value::Whole(evaluator.length(&source)? as i128),
            false => evaluator.eval(&source)?,
        };
        evaluator.flatten(&source, &value)
    }

    fn default(
        &self,
        evaluator: &mut Evaluator<'_>,
        constant: &Constant,
    ) -> Option<(Literal, Option<RangeInclusive<i128>>)> {
        let ty = &constant.field.ty;
        let place = constant.default?;
        if let Some(whole) = self.tokens.whole_number(place)
            && ty.scalar == Scalar::Real
            && ty.lengths.is_empty()
        {
            return Some((Literal { shape: Vec::new(), values: vec![whole.into()] }, None));
        }
        let source = self.parse(evaluator, place)?;
        let (source, ty) = match ty.is_table() {
            true => {
                let ty = self.parse(evaluator, ty.place)?;
                evaluator.table_as_array(&source, &ty)?
            }
            false => (source, self.parse(evaluator, ty.place)?),
        };
        let value = evaluator.typed(&source, &ty)?;
        let (scalar, shape) = evaluator.shape(&ty)?;
        Some((Literal { shape, ..evaluator.flatten(&source, &value)? }, integers(&scalar)))
    }

    fn unequal_lengths(&self, outside: &[Option<Literal>]) -> impl Iterator<Item = syn::Error> {
        let facts = &self.checked.facts;
        let value = move |length: Length| match length {
            Length::Known(length) => Some(length as f64),
            Length::Table(_) => None,
            Length::Outside(place) => {
                Some(outside[facts.outside_index(place)?].as_ref()?.values[0])
            }
        };
        facts.same_lengths.iter().filter_map(move |(&place, same)| {
            let differ = value(same.lengths[0])? != value(same.lengths[1])?;
            differ.then(|| syn::Error::new_spanned(self.tokens.get(place), &same.message))
        })
    }
}

/// The one item under `#[pasoa_model]`, and that attribute's arguments.
fn the_model(items: &[Item]) -> syn::Result<(TokenStream, &Item)> {
    let mut marked = items.iter().filter_map(|item| Some((marker(item)?, item)));
    let Some((attribute, item)) = marked.next() else { return Err(no_model(items)) };
    if let Some((second, _)) = marked.next() {
        return Err(Mistake::SecondModel.at(second));
    }
    let arguments = attribute.meta.require_list().map(|list| list.tokens.clone());
    Ok((arguments.unwrap_or_default(), item))
}

fn marker(item: &Item) -> Option<&Attribute> {
    let attributes = match item {
        Item::Fn(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Const(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        _ => return None,
    };
    let is_marker = |attribute: &&Attribute| {
        attribute.path().segments.last().is_some_and(|last| last.ident == "pasoa_model")
    };
    attributes.iter().find(is_marker)
}

fn no_model(items: &[Item]) -> syn::Error {
    let is_prior = |statement: &syn::Stmt| matches!(statement, syn::Stmt::Macro(call) if call.mac.path.is_ident("prior"));
    let unmarked = items.iter().find_map(|item| match item {
        Item::Fn(function) if function.block.stmts.iter().any(is_prior) => {
            Some(&function.sig.ident)
        }
        _ => None,
    });
    let absent = || syn::Error::new(Span::call_site(), Mistake::NoModel.message());
    unmarked.map_or_else(absent, |name| Mistake::Unmarked.at(name))
}

fn located(errors: impl IntoIterator<Item = syn::Error>) -> Vec<Located> {
    let locate = |error: syn::Error| Located {
        message: error.to_string(),
        bytes: error.span().byte_range(),
    };
    errors.into_iter().flatten().map(locate).collect()
}
