//! From text to tokens, within limits that bound the recursion of everything after.

use proc_macro2::{Delimiter, LexError, TokenStream, TokenTree};
use syn::{Error, Result};

use crate::mistake::Mistake;

const MAX_BRACKETS: usize = 64;
/// A parser goes at most one level deeper for each token of the statement that it is in.
const MAX_STATEMENT: usize = 4000;
/// Reading a number, and finding a name's near miss, take quadratic time.
const MAX_WORD: usize = 256;

pub(super) fn tokens(text: &str) -> Result<TokenStream> {
    let stream: TokenStream = text.parse().map_err(|error| unreadable(text, &error))?;
    check_limits(&stream, 0, 0)?;
    Ok(stream)
}

fn unreadable(text: &str, error: &LexError) -> Error {
    let rest = text.get(error.span().byte_range().start..).unwrap_or_default();
    let mistake = match rest.chars().next() {
        Some(bracket @ ('(' | '[' | '{')) => Mistake::Unclosed(bracket),
        Some(bracket @ (')' | ']' | '}')) => Mistake::Unopened(bracket),
        Some(other) if !other.is_ascii_alphanumeric() && !"\"'/".contains(other) => {
            Mistake::Character(other)
        }
        _ => Mistake::UnendedText,
    };
    Error::new(error.span(), mistake.message())
}

/// The stream is within so many `brackets`, whose own statements had `outer` tokens before them.
fn check_limits(stream: &TokenStream, brackets: usize, outer: usize) -> Result<()> {
    let mut length = outer;
    // Commas separate items, except among a closure's arguments or a type's.
    let mut commas_separate = true;
    let mut is_attribute = false;
    for token in stream.clone() {
        let mark = if let TokenTree::Punct(mark) = &token { Some(mark.as_char()) } else { None };
        match mark {
            Some(';') => commas_separate = true,
            Some('|' | '<') => commas_separate = false,
            _ => {}
        }
        let was_attribute = is_attribute;
        is_attribute = mark == Some('#') || (was_attribute && mark == Some('!'));
        // Each line of documentation is an attribute, and a long run of them nests nothing.
        let is_free = is_attribute || (was_attribute && is_in_brackets(&token));
        length = if commas_separate && matches!(mark, Some(';' | ',')) {
            outer
        } else {
            length + usize::from(!is_free)
        };
        match &token {
            _ if length > MAX_STATEMENT => {
                return Err(Mistake::LongStatement(MAX_STATEMENT).at(token));
            }
            TokenTree::Group(group) if brackets == MAX_BRACKETS => {
                return Err(Error::new(
                    group.span_open(),
                    Mistake::TooDeep(MAX_BRACKETS).message(),
                ));
            }
            TokenTree::Group(group) => check_limits(&group.stream(), brackets + 1, length)?,
            _ if is_long_word(&token) => return Err(Mistake::LongWord(MAX_WORD).at(token)),
            _ => {}
        }
    }
    Ok(())
}

fn is_in_brackets(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket)
}

fn is_long_word(token: &TokenTree) -> bool {
    let text = token.to_string();
    text.len() > MAX_WORD && !text.contains('"')
}
