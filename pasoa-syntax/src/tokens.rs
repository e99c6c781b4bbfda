//! The tokens behind a tree. They are kept apart, since they can't be stored or sent to a thread.

use proc_macro2::{Punct, Spacing, Span, TokenStream, TokenTree};
use quote::ToTokens;
use serde::{Deserialize, Serialize};

/// Names one node of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Place(usize);

#[derive(Default)]
pub struct Tokens {
    streams: Vec<TokenStream>,
    /// The tokens in all of them.
    size: usize,
}

impl Tokens {
    /// A new place, with these tokens.
    pub(crate) fn add(&mut self, tokens: impl ToTokens) -> Place {
        let stream = tokens.into_token_stream();
        self.size += size(&stream);
        self.streams.push(stream);
        Place(self.streams.len() - 1)
    }

    /// A new place, with two stand-ins for its first and last tokens. That is enough to underline it.
    pub(crate) fn add_ends(&mut self, ends: [Span; 2]) -> Place {
        let stand_in = |span: Span| {
            let mut token = Punct::new('#', Spacing::Alone);
            token.set_span(span);
            TokenTree::Punct(token)
        };
        self.add(TokenStream::from_iter(ends.map(stand_in)))
    }

    /// Names, literals, types, attributes and what Rust evaluates have all their tokens. Other
    /// expressions have only their ends.
    pub fn get(&self, place: Place) -> &TokenStream {
        &self.streams[place.0]
    }

    /// The number, if it is a small whole literal. As a default, that may stand for an `f64`.
    pub fn whole_number(&self, place: Place) -> Option<i32> {
        self.text(place).parse().ok()
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// Without spaces, which rustc and the file reader would put in different places.
    pub(crate) fn text(&self, place: Place) -> String {
        self.get(place).to_string().split_whitespace().collect()
    }

    /// The same, with spaces around arithmetic.
    pub(crate) fn formula(&self, place: Place) -> String {
        let spaced = |c: char| if "+-*/%".contains(c) { format!(" {c} ") } else { c.into() };
        self.text(place).chars().map(spaced).collect()
    }
}

fn size(stream: &TokenStream) -> usize {
    let inside = |token: TokenTree| match token {
        TokenTree::Group(group) => size(&group.stream()),
        _ => 0,
    };
    stream.clone().into_iter().map(|token| 1 + inside(token)).sum()
}
