//! The `#[pasoa_model]` macro: typed structs from a model that `pasoa-syntax` has checked.

#![warn(unreachable_pub)]

mod context;
mod definition;
mod functions;
mod owner;
mod records;

use pasoa_syntax::{Analysis, Checked, analyse};
use proc_macro2::TokenStream;
use quote::quote;

use context::Context;

/// Turns a prior, a design space and a likelihood into a model.
///
/// For a function `source_location`, it generates the struct `SourceLocation`, which holds the
/// constants and implements `pasoa::Model`, and the module `source_location` with the structs
/// `Params`, `Design` and `Observation`. The `pasoa` crate's front page has an example.
#[proc_macro_attribute]
pub fn pasoa_model(
    arguments: proc_macro::TokenStream,
    item: proc_macro::TokenStream,
) -> proc_macro::TokenStream {
    expand(arguments.into(), item.into()).into()
}

fn expand(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let Analysis { model, tokens, facts } =
        match syn::parse2(item).and_then(|item| analyse(arguments, &item)) {
            Ok(analysis) => analysis,
            Err(error) => return error.into_compile_error(),
        };
    let context = Context::new(&tokens);
    match facts {
        Ok(facts) => {
            let checked = Checked { model, facts };
            owner::items(&context, &checked.model, &definition::body(&context, &checked))
        }
        // The types are emitted even so, and code that uses them raises no more errors.
        Err(errors) => {
            let mut output = owner::items(&context, &model, &quote!(::core::unreachable!()));
            output.extend(errors.into_iter().map(syn::Error::into_compile_error));
            output
        }
    }
}

#[cfg(test)]
mod tests {
    use proc_macro2::{Group, TokenStream, TokenTree};
    use quote::quote;

    fn small() -> TokenStream {
        quote! {
            /// A line through the origin.
            pub fn line(#[default(0.5)] noise: f64) {
                prior! { slope: f64 ~ Normal(0.0, 1.0); }
                design! { x: [f64; 2] in -1.0..=1.0; }
                likelihood! {
                    let mut total = 0.0;
                    for i in 0..2 { if x[i] > 0.0 { total += x[i].powi(2); } }
                    y: f64 ~ Normal(slope * total, noise);
                }
            }
        }
    }

    #[test]
    fn expansion() {
        let file = syn::parse2(super::expand(TokenStream::new(), small())).unwrap();
        insta::assert_snapshot!(prettyplease::unparse(&file));
    }

    /// The stream with one token dropped or doubled, in every possible place.
    fn damaged(stream: TokenStream) -> Vec<TokenStream> {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let mut all = Vec::new();
        for (i, token) in tokens.iter().enumerate() {
            let mut swaps = vec![vec![], vec![token.clone(), token.clone()]];
            if let TokenTree::Group(group) = token {
                let inner = damaged(group.stream()).into_iter().chain([TokenStream::new()]);
                swaps.extend(inner.map(|inner| vec![Group::new(group.delimiter(), inner).into()]));
            }
            all.extend(
                swaps.iter().map(|swap| {
                    [&tokens[..i], swap, &tokens[i + 1..]].concat().into_iter().collect()
                }),
            );
        }
        all
    }

    #[test]
    fn damaged_models_expand_to_rust_without_a_panic() {
        for item in damaged(small()) {
            let output = super::expand(TokenStream::new(), item.clone());
            assert!(syn::parse2::<syn::File>(output).is_ok(), "{item}");
        }
    }
}
