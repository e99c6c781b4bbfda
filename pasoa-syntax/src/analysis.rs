//! Parsing and checking, as one step.

use proc_macro2::TokenStream;

use crate::facts::Facts;
use crate::mistake::Mistake;
use crate::tokens::Tokens;
use crate::tree::Model;
use crate::{check, parse};

pub struct Analysis {
    /// As far as it parses.
    pub model: Model,
    pub tokens: Tokens,
    pub facts: Result<Facts, Vec<syn::Error>>,
}

/// For `#[pasoa_model(arguments)] item`. It fails outright only if the item is no function.
pub fn analyse(arguments: TokenStream, item: &syn::Item) -> syn::Result<Analysis> {
    let syn::Item::Fn(function) = item else { return Err(Mistake::NotAFunction.at(item)) };
    let parse::Parsed { model, tokens, mut errors } = parse::model(function);
    if !arguments.is_empty() {
        errors.push(Mistake::MacroArguments.at(arguments));
    }
    // A line that did not parse would make the checker report the names it declares.
    let facts = if errors.is_empty() { check::model(&model, &tokens) } else { Err(errors) };
    Ok(Analysis { model, tokens, facts })
}
