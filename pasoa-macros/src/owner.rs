//! Emits the constants' struct and its `Model` implementation.

use pasoa_syntax::struct_name;
use pasoa_syntax::tree::{Constant, Model, Scalar};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Ident;
use syn::spanned::Spanned;

use crate::context::{Context, Generics};
use crate::functions;
use crate::records::{self, Records};

/// `definition` is the body of the method of that name.
pub(crate) fn items(context: &Context<'_>, model: &Model, definition: &TokenStream) -> TokenStream {
    let Context { tokens, pasoa } = context;
    let module = tokens.get(model.name.place);
    let owner = Ident::new(&struct_name(&model.name.text), module.span());
    let structure = structure(context, model, &owner);
    let Generics { declared, passed } = functions::generics(context, model, false);
    let Records { items: records, types: [params, design, observation] } =
        records::module(context, model, &owner);

    let fields = || model.constants.iter().map(|constant| &constant.field);
    let names: Vec<_> = fields().map(|field| tokens.get(field.name.place)).collect();
    let labels: Vec<_> = fields().map(|field| &field.name.text).collect();
    let setters = fields()
        .map(|field| if field.ty.is_table() { quote!(set_table) } else { quote!(set_constant) });
    let key = Ident::new("name", Span::mixed_site());
    let value = Ident::new("value", Span::mixed_site());
    quote! {
        #structure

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

/// The struct, and a way to make one: `default`, or `new` if it must be given functions.
fn structure(context: &Context<'_>, model: &Model, owner: &Ident) -> TokenStream {
    let tokens = context.tokens;
    let visibility = tokens.get(model.visibility);
    let docs = context.docs(&model.docs, "A model's constants.");
    let Generics { declared, passed } = functions::generics(context, model, false);
    let fields = || model.constants.iter().map(|constant| &constant.field);
    let names: Vec<_> = fields().map(|field| tokens.get(field.name.place)).collect();
    let types = fields().map(|field| tokens.get(field.ty.place));
    let field_docs = fields().map(|field| context.docs(&field.docs, "A model constant."));
    let constants = quote!(#(#field_docs pub #names: #types,)*);
    let defaults = model.constants.iter().map(|constant| default(context, constant));
    if model.functions.is_empty() {
        return quote! {
            #docs
            #[derive(::core::fmt::Debug, ::core::clone::Clone, ::core::cmp::PartialEq)]
            #[allow(non_snake_case)]
            #visibility struct #owner #declared { #constants }

            #[automatically_derived]
            #[allow(unreachable_code)]
            impl #declared ::core::default::Default for #owner #passed {
                fn default() -> Self {
                    Self { #(#names: #defaults,)* }
                }
            }
        };
    }
    let with_defaults = functions::generics(context, model, true).declared;
    let functions: Vec<_> = model.functions.iter().map(|own| tokens.get(own.name.place)).collect();
    let parameters: Vec<_> = model.functions.iter().map(functions::type_parameter).collect();
    let function_docs =
        model.functions.iter().map(|own| context.docs(&own.docs, "A function of the model."));
    quote! {
        #docs
        #[derive(::core::clone::Clone)]
        #[allow(non_snake_case)]
        #visibility struct #owner #with_defaults {
            #constants
            #(#function_docs pub #functions: #parameters,)*
        }

        #[allow(unreachable_code, dead_code, non_snake_case)]
        impl #declared #owner #passed {
            /// The model with these functions, and with the defaults of its other constants.
            pub fn new(#(#functions: #parameters),*) -> Self {
                Self { #(#names: #defaults,)* #(#functions,)* }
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
