//! What the parser carries along, and the small nodes that it makes everywhere.

use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Error, Ident, Result};

use crate::mistake::Mistake;
use crate::tokens::Tokens;
use crate::tree::{Docs, Expr, Kind, Name};

#[derive(Default)]
pub(super) struct Parser {
    pub(super) tokens: Tokens,
    pub(super) errors: Vec<Error>,
}

pub(super) fn unsupported(tokens: impl ToTokens, what: &str, fix: &str) -> Error {
    Mistake::Unsupported { what, fix }.at(tokens)
}

pub(super) fn is_doc(attribute: &Attribute) -> bool {
    attribute.path().is_ident("doc")
}

impl Parser {
    /// Records the error, if any, so that parsing can go on.
    pub(super) fn keep<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.errors.push(error)).ok()
    }

    pub(super) fn node(&mut self, tokens: impl ToTokens, kind: Kind) -> Expr {
        Expr { place: self.tokens.add(tokens), kind }
    }

    pub(super) fn name(&mut self, ident: &Ident) -> Name {
        Name { text: ident.unraw().to_string(), place: self.tokens.add(ident) }
    }

    pub(super) fn docs(&mut self, attributes: &[Attribute]) -> Docs {
        let docs: Vec<&Attribute> = attributes.iter().filter(|each| is_doc(each)).collect();
        let lines: Vec<String> = docs.iter().filter_map(|doc| doc_line(doc)).collect();
        Docs { text: lines.join("\n"), place: self.tokens.add(quote!(#(#docs)*)) }
    }
}

fn doc_line(doc: &Attribute) -> Option<String> {
    match &doc.meta.require_name_value().ok()?.value {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(line), .. }) => {
            Some(line.value().trim().to_owned())
        }
        _ => None,
    }
}
