//! What all generated items are made from.

use pasoa_syntax::Tokens;
use pasoa_syntax::tree::{Docs, Name};
use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

pub(crate) struct Context<'a> {
    pub(crate) tokens: &'a Tokens,
    /// The path of the `pasoa` crate.
    pub(crate) pasoa: TokenStream,
}

/// `<const A: usize>` and `<A>`, or nothing.
#[derive(Default)]
pub(crate) struct Generics {
    pub(crate) declared: TokenStream,
    pub(crate) passed: TokenStream,
}

impl<'a> Context<'a> {
    pub(crate) fn new(tokens: &'a Tokens) -> Self {
        let name = match crate_name("pasoa") {
            Ok(FoundCrate::Name(renamed)) => format_ident!("{renamed}"),
            Ok(FoundCrate::Itself) | Err(_) => format_ident!("pasoa"),
        };
        Self { tokens, pasoa: quote!(::#name) }
    }

    pub(crate) fn generics<'n>(&self, sizes: impl IntoIterator<Item = &'n Name>) -> Generics {
        let sizes: Vec<_> = sizes.into_iter().map(|size| self.tokens.get(size.place)).collect();
        if sizes.is_empty() {
            return Generics::default();
        }
        Generics { declared: quote!(<#(const #sizes: usize),*>), passed: quote!(<#(#sizes),*>) }
    }

    pub(crate) fn docs(&self, docs: &Docs, otherwise: &str) -> TokenStream {
        let attributes = self.tokens.get(docs.place);
        if attributes.is_empty() { quote!(#[doc = #otherwise]) } else { attributes.clone() }
    }
}
