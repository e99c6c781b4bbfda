//! Emits the body of `Model::definition`: the checked model as data, and the values that only rustc
//! knows. The library traces it from there, just as it does a model file.

use pasoa_syntax::facts::{Outside, SameLength};
use pasoa_syntax::tree::Length;
use pasoa_syntax::{Checked, Place};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use crate::context::Context;
use crate::functions;

pub(crate) fn body(context: &Context<'_>, checked: &Checked) -> TokenStream {
    let Context { tokens, pasoa } = context;
    let Checked { model, facts } = checked;
    let stored = match serde_json::to_string(checked) {
        Ok(stored) => stored,
        Err(error) => {
            return syn::Error::new_spanned(tokens.get(model.name.place), error)
                .into_compile_error();
        }
    };
    let assertions = facts.same_lengths.iter().map(|(&place, same)| {
        let assertion = assertion(context, place, same);
        // Only the first form is evaluated by `cargo check`, and only the second can use generics.
        if model.generics.is_empty() {
            quote!(const _: () = #assertion;)
        } else {
            quote!(const { #assertion };)
        }
    });
    let constants = model.constants.iter().map(|constant| {
        let name = tokens.get(constant.field.name.place);
        let convert = if constant.field.ty.is_table() { quote!(table) } else { quote!(literal) };
        quote!(#pasoa::__private::#convert(&self.#name))
    });
    let outside = facts.outside.iter().map(|&Outside { place, is_length }| {
        let value = tokens.get(place);
        if is_length {
            quote!(#pasoa::__private::literal::<usize>(&(#value)))
        } else {
            quote!(#pasoa::__private::literal(&#value))
        }
    });
    let functions = model.functions.iter().map(|function| functions::supplied(context, function));
    let names = model.functions.iter().map(|function| tokens.get(function.name.place));
    quote! {
        #pasoa::__private::definition(
            (true #(&& ::core::mem::size_of_val(&self.#names) == 0)*).then(::core::any::TypeId::of::<Self>),
            #stored,
            (::std::vec![#(#constants),*], ::std::vec![#(#functions),*]),
            || {
                #(#assertions)*
                ::std::vec![#(#outside),*]
            },
        )
    }
}

fn assertion(context: &Context<'_>, place: Place, same: &SameLength) -> TokenStream {
    let [left, right] = same.lengths.map(|length| match length {
        Length::Known(length) => quote!(#length),
        Length::Outside(place) | Length::Table(place) => {
            let length = context.tokens.get(place);
            quote!((#length))
        }
    });
    let message = &same.message;
    quote_spanned!(context.tokens.get(place).span()=> ::core::assert!(#left == #right, "{}", #message))
}
