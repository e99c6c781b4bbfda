//! The `let`s that declare something: derived quantities, and unobserved choices.

use proc_macro2::TokenTree;
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::{Attribute, Result, Stmt, Token};

use super::markers::{self, is_inert};
use super::parser::Parser;
use super::show;
use crate::mistake::Mistake;
use crate::tree::{Derived, Field, Kind, Line, Role, Statement};

/// Whether the line is a `let` with a `~` in the place of its `=`.
pub(super) fn is_choice(input: ParseStream<'_>) -> bool {
    let tokens = std::iter::successors(input.cursor().token_tree(), |(_, rest)| rest.token_tree());
    let mut marks = tokens.filter_map(|(token, _)| match token {
        TokenTree::Punct(mark) => Some(mark.as_char()),
        _ => None,
    });
    input.peek(Token![let]) && marks.find(|mark| "=~;".contains(*mark)) == Some('~')
}

impl Parser {
    pub(super) fn choice_line(
        &mut self,
        input: ParseStream<'_>,
        attributes: &[Attribute],
        role: Role,
    ) -> Result<Line> {
        let word: Token![let] = input.parse()?;
        if role != Role::Observation {
            return Err(Mistake::ChoiceOutsideLikelihood.at(word));
        }
        self.refuse(attributes);
        Ok(match self.declaration(input, &[], role)? {
            Line::Random(field, distribution) => {
                Line::Choice(Field { docs: self.docs(attributes), ..field }, distribution)
            }
            other => other,
        })
    }

    /// Reports each attribute that asks for something, on a line that takes none.
    pub(super) fn refuse<'a>(&mut self, attributes: impl IntoIterator<Item = &'a Attribute>) {
        let meant = attributes.into_iter().filter(|attribute| !is_inert(attribute));
        self.errors.extend(meant.map(|attribute| Mistake::Attribute.at(attribute)));
    }

    /// A statement's lines, with what its `attributes` make of it.
    pub(super) fn marked(
        &mut self,
        attributes: &[Attribute],
        source: &Stmt,
        role: Role,
    ) -> Result<Vec<Line>> {
        let is = |attribute: &Attribute, word: &str| {
            attribute.meta.to_token_stream().to_string() == word
        };
        let derives = |attribute: &&Attribute| is(attribute, "derived") || is(attribute, "target");
        let is_derived = attributes.iter().any(|attribute| derives(&attribute));
        let mut unit = None;
        for attribute in attributes.iter().filter(|attribute| !derives(attribute)) {
            if is_derived && attribute.path().is_ident("unit") {
                unit = self.keep(markers::unit(attribute, unit.is_some()));
            } else {
                self.refuse([attribute]);
            }
        }
        let mut lowered = Vec::new();
        self.statement(source, &mut lowered)?;
        let Some(marker) = attributes.iter().find(derives) else {
            return Ok(lowered.into_iter().map(Line::Statement).collect());
        };
        if role != Role::Parameter {
            return Err(Mistake::DerivedOutsidePrior.at(marker));
        }
        let (Some(Statement::Let(binding)), true) = (lowered.pop(), lowered.is_empty()) else {
            return Err(Mistake::DerivedForm.at(marker));
        };
        let is_named = !binding.name.text.starts_with('<');
        if binding.mutable || !is_named || matches!(binding.value.kind, Kind::Closure(_)) {
            return Err(Mistake::DerivedForm.at(marker));
        }
        Ok(vec![Line::Derived(Derived {
            docs: self.docs(attributes),
            target: attributes.iter().any(|attribute| is(attribute, "target")),
            definition: show::expr(&binding.value, &self.tokens),
            binding,
            unit,
        })])
    }
}
