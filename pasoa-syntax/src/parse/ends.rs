//! An expression's first and last tokens.
//!
//! syn finds them by copying all tokens between, which would make a long sum take quadratic time.

use proc_macro2::Span;
use quote::ToTokens;
use syn::Expr;

pub(super) fn ends(expr: &Expr) -> [Span; 2] {
    [first(expr), last(expr)]
}

fn first(expr: &Expr) -> Span {
    match expr {
        Expr::Binary(syn::ExprBinary { left: inner, .. })
        | Expr::Cast(syn::ExprCast { expr: inner, .. })
        | Expr::Call(syn::ExprCall { func: inner, .. })
        | Expr::MethodCall(syn::ExprMethodCall { receiver: inner, .. })
        | Expr::Index(syn::ExprIndex { expr: inner, .. })
        | Expr::Range(syn::ExprRange { start: Some(inner), .. }) => first(inner),
        Expr::Unary(unary) => by_copying(unary.op)[0],
        Expr::If(choice) => choice.if_token.span,
        Expr::Closure(closure) => by_copying(closure.inputs_begin)[0],
        _ => brackets(expr).unwrap_or_else(|| by_copying(expr)[0]),
    }
}

fn last(expr: &Expr) -> Span {
    match expr {
        Expr::Binary(syn::ExprBinary { right: inner, .. })
        | Expr::Unary(syn::ExprUnary { expr: inner, .. })
        | Expr::Closure(syn::ExprClosure { body: inner, .. })
        | Expr::If(syn::ExprIf { else_branch: Some((_, inner)), .. })
        | Expr::Range(syn::ExprRange { end: Some(inner), .. }) => last(inner),
        Expr::Call(syn::ExprCall { paren_token, .. })
        | Expr::MethodCall(syn::ExprMethodCall { paren_token, .. }) => paren_token.span.join(),
        Expr::Cast(cast) => by_copying(&cast.ty)[1],
        Expr::Index(index) => index.bracket_token.span.join(),
        Expr::If(choice) => choice.then_branch.brace_token.span.join(),
        _ => brackets(expr).unwrap_or_else(|| by_copying(expr)[1]),
    }
}

/// The one token that an expression in brackets is.
fn brackets(expr: &Expr) -> Option<Span> {
    match expr {
        Expr::Paren(group) => Some(group.paren_token.span.join()),
        Expr::Array(syn::ExprArray { bracket_token, .. })
        | Expr::Repeat(syn::ExprRepeat { bracket_token, .. }) => Some(bracket_token.span.join()),
        Expr::Block(block) => Some(block.block.brace_token.span.join()),
        _ => None,
    }
}

fn by_copying(tokens: impl ToTokens) -> [Span; 2] {
    let mut spans = tokens.into_token_stream().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    [first, spans.last().unwrap_or(first)]
}
