//! Emits what a model's struct needs to hold functions. Each has a type parameter, so that a closure
//! fits, and the struct can neither compare nor print it.

use pasoa_syntax::struct_name;
use pasoa_syntax::tree::{Function, Model};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use crate::context::{Context, Generics};

pub(crate) fn type_parameter(function: &Function) -> Ident {
    format_ident!("{}Function", struct_name(&function.name.text))
}

/// The sizes and then the functions. With `has_defaults`, a function's type is a plain `fn` unless
/// another is named.
pub(crate) fn generics(context: &Context<'_>, model: &Model, has_defaults: bool) -> Generics {
    let tokens = context.tokens;
    let sizes: Vec<_> = model.generics.iter().map(|size| tokens.get(size.place)).collect();
    if model.functions.is_empty() {
        return context.generics(&model.generics);
    }
    let parameters: Vec<Ident> = model.functions.iter().map(type_parameter).collect();
    let bounds = model.functions.iter().map(|function| {
        let arguments = function.arguments.iter().map(|ty| tokens.get(ty.place));
        let result = tokens.get(function.result.place);
        let signature = quote!((#(#arguments),*) -> #result);
        let default = has_defaults.then(|| quote!(= fn #signature));
        quote! {
            ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static
                + ::core::ops::Fn #signature #default
        }
    });
    Generics {
        declared: quote!(<#(const #sizes: usize,)* #(#parameters: #bounds),*>),
        passed: quote!(<#(#sizes,)* #(#parameters),*>),
    }
}

/// The function in `self`, as code that takes and gives flat numbers.
pub(crate) fn supplied(context: &Context<'_>, function: &Function) -> TokenStream {
    let Context { tokens, pasoa } = context;
    let name = tokens.get(function.name.place);
    let [own, point] = ["own", "point"].map(|name| Ident::new(name, Span::mixed_site()));
    let arguments = function.arguments.iter().map(|_| quote!(#pasoa::__private::take(&mut #point)));
    quote! {{
        let #own = ::core::clone::Clone::clone(&self.#name);
        #pasoa::__private::Supplied::pointwise(move |mut #point| {
            #pasoa::Record::to_values(&#own(#(#arguments),*))
        })
    }}
}
