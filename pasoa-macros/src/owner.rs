//! Emits the constants' struct and its `Model` implementation.

use pasoa_syntax::struct_name;
use pasoa_syntax::tree::{Constant, Model, Scalar};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Ident;
use syn::spanned::Spanned;

use crate::context::{Context, Generics};
use crate::records::{self, Records};

/// `definition` is the body of the method of that name.
pub(crate) fn items(context: &Context<'_>, model: &Model, definition: &TokenStream) -> TokenStream {
    let Context { tokens, pasoa } = context;
    let module = tokens.get(model.name.place);
    let owner = Ident::new(&struct_name(&model.name.text), module.span());
    let visibility = tokens.get(model.visibility);
    let docs = context.docs(&model.docs, "A model's constants.");
    let Generics { declared, passed } = context.generics(&model.generics);
    let Records { items: records, types: [params, design, observation] } =
        records::module(context, model, &owner);

    let fields = || model.constants.iter().map(|constant| &constant.field);
    let names: Vec<_> = fields().map(|field| tokens.get(field.name.place)).collect();
    let labels: Vec<_> = fields().map(|field| &field.name.text).collect();
    let types = fields().map(|field| tokens.get(field.ty.place));
    let field_docs = fields().map(|field| context.docs(&field.docs, "A model constant."));
    let defaults = model.constants.iter().map(|constant| default(context, constant));
    let setters = fields()
        .map(|field| if field.ty.is_table() { quote!(set_table) } else { quote!(set_constant) });
    let key = Ident::new("name", Span::mixed_site());
    let value = Ident::new("value", Span::mixed_site());
    quote! {
        #docs
        #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
        #[allow(non_snake_case)]
        #visibility struct #owner #declared {
            #(#field_docs pub #names: #types,)*
        }

        #[automatically_derived]
        #[allow(unreachable_code)]
        impl #declared ::core::default::Default for #owner #passed {
            fn default() -> Self {
                Self { #(#names: #defaults,)* }
            }
        }

        #records

        #[automatically_derived]
        #[allow(unused, non_snake_case, clippy::all)]
        impl #declared #pasoa::Model for #owner #passed {
            type Params = #module::#params;
            type Design = #module::#design;
            type Observation = #module::#observation;

            fn definition(&self) -> #pasoa::Result<#pasoa::Definition> {
                #definition
            }

            fn set_constant(&mut self, #key: &str, #value: &str) -> #pasoa::Result<()> {
                match #key {
                    #(#labels => #pasoa::__private::#setters(&mut self.#names, #key, #value),)*
                    _ => #pasoa::__private::unknown_constant(#key, &[#(#labels),*]),
                }
            }
        }
    }
}

fn default(context: &Context<'_>, constant: &Constant) -> TokenStream {
    let Some(place) = constant.default else { return quote!(::core::unreachable!()) };
    let value = context.tokens.get(place);
    if constant.field.ty.scalar == Scalar::Real && context.tokens.whole_number(place).is_some() {
        quote!(::core::convert::From::from(#value))
    } else {
        value.clone()
    }
}
