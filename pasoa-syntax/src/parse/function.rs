//! The model's function: its sizes, its constants and its three blocks.

use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Error, FnArg, GenericParam, Ident, ItemFn, Pat, Result, Stmt};

use super::markers::is_marker;
use super::parser::Parser;
use crate::catalog::near_miss;
use crate::mistake::Mistake;
use crate::tokens::Tokens;
use crate::tree::{Constant, Line, Model, Name, Role};

/// The model as far as it parses, and the errors in the rest.
pub(crate) struct Parsed {
    pub(crate) model: Model,
    pub(crate) tokens: Tokens,
    pub(crate) errors: Vec<Error>,
}

pub(crate) fn model(function: &ItemFn) -> Parsed {
    let signature = &function.sig;
    let mut parser = Parser::default();
    if !matches!(signature.output, syn::ReturnType::Default) {
        parser.errors.push(Mistake::Signature.at(&signature.output));
    }
    let misplaced = function.attrs.iter().filter(|attribute| is_marker(attribute));
    parser.errors.extend(misplaced.map(|marker| Mistake::StrayMarker.at(marker)));
    let model = Model {
        docs: parser.docs(&function.attrs),
        visibility: parser.tokens.add(&function.vis),
        name: parser.name(&signature.ident),
        generics: parser.each(&signature.generics.params, Parser::generic),
        constants: parser.each(&signature.inputs, Parser::constant),
        blocks: parser.blocks(&signature.ident, &function.block.stmts),
    };
    Parsed { model, tokens: parser.tokens, errors: parser.errors }
}

impl Parser {
    /// Those of `sources` that parse.
    fn each<S, T>(
        &mut self,
        sources: impl IntoIterator<Item = S>,
        parse: fn(&mut Self, S) -> Result<T>,
    ) -> Vec<T> {
        let parsed = sources.into_iter().filter_map(|source| {
            let result = parse(self, source);
            self.keep(result)
        });
        parsed.collect()
    }

    fn generic(&mut self, generic: &GenericParam) -> Result<Name> {
        match generic {
            GenericParam::Const(size) if size.ty.to_token_stream().to_string() == "usize" => {
                Ok(self.name(&size.ident))
            }
            other => Err(Mistake::Generic.at(other)),
        }
    }

    fn constant(&mut self, argument: &FnArg) -> Result<Constant> {
        let FnArg::Typed(typed) = argument else { return Err(Mistake::Signature.at(argument)) };
        let Pat::Ident(syn::PatIdent { ident: name, .. }) = &*typed.pat else {
            return Err(Mistake::Signature.at(&typed.pat));
        };
        let (defaults, others): (Vec<_>, Vec<_>) =
            typed.attrs.iter().cloned().partition(|attribute| attribute.path().is_ident("default"));
        let field = self.field(&others, name, &typed.ty, None);
        let default = match defaults.first() {
            Some(attribute) => attribute.parse_args::<syn::Expr>(),
            None => Err(Mistake::MissingDefault(&name.unraw().to_string()).at(name)),
        };
        let default = self.keep(default).map(|value| self.tokens.add(value));
        Ok(Constant { field, default })
    }

    fn blocks(&mut self, model: &Ident, statements: &[Stmt]) -> [Vec<Line>; 3] {
        let mut blocks: [Option<Vec<Line>>; 3] = Default::default();
        let mut has_misspelt = false;
        for statement in statements {
            let (Stmt::Macro(syn::StmtMacro { mac, attrs, .. })
            | Stmt::Expr(syn::Expr::Macro(syn::ExprMacro { mac, attrs }), _)) = statement
            else {
                self.errors.push(Mistake::OutsideBlocks(None).at(statement));
                continue;
            };
            self.refuse(attrs);
            let name = mac.path.to_token_stream().to_string();
            match Role::ALL.into_iter().find(|role| role.block() == name) {
                Some(role) if blocks[role as usize].is_some() => {
                    self.errors.push(Mistake::RepeatedBlock(&name).at(&mac.path));
                }
                Some(role) => blocks[role as usize] = Some(self.block(mac, role)),
                None => {
                    has_misspelt = true;
                    let near = near_miss(&name, Role::ALL.map(Role::block));
                    self.errors.push(Mistake::OutsideBlocks(near).at(&mac.path));
                }
            }
        }
        for role in Role::ALL {
            if blocks[role as usize].is_none() && !has_misspelt {
                self.errors.push(Mistake::MissingBlock(role.block()).at(model));
            }
        }
        blocks.map(Option::unwrap_or_default)
    }
}
