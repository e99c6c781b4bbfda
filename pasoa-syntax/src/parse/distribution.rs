//! What follows a `~`: a distribution, its modifiers, and any `if` between several.

use syn::{Expr as Rust, Result};

use super::parser::Parser;
use crate::catalog::{DISTRIBUTIONS, near_miss};
use crate::mistake::Mistake;
use crate::tree::{Distribution, Kind, Modifier, Role};

impl Parser {
    pub(super) fn distribution(&mut self, source: &Rust, role: Role) -> Result<Distribution> {
        match source {
            Rust::MethodCall(call) => self.modified(call, role),
            Rust::If(choice) => self.branches(choice, role),
            Rust::Paren(inner) => self.distribution(&inner.expr, role),
            Rust::Group(inner) => self.distribution(&inner.expr, role),
            Rust::Binary(sum) if is_shift(sum) => Err(Mistake::AddedToDistribution.at(source)),
            _ => match self.expr(source)?.kind {
                Kind::Call(name, arguments) => Ok(Distribution::Named { name, arguments }),
                _ => Err(Mistake::Declaration(role).at(source)),
            },
        }
    }

    fn modified(&mut self, call: &syn::ExprMethodCall, role: Role) -> Result<Distribution> {
        let name = &call.method.to_string();
        let Some(modifier) = Modifier::ALL.into_iter().find(|each| each.name() == name) else {
            let names = Modifier::ALL.map(Modifier::name);
            let near = near_miss(name, names);
            let lacking =
                Mistake::Lacking { what: "modifier", name, near, choices: names.join(", ") };
            return Err(lacking.at(&call.method));
        };
        let inner = self.distribution(&call.receiver, role)?;
        if inner.is_censored() {
            let mistake = match modifier {
                Modifier::Censored => Mistake::Duplicate("censored"),
                _ => Mistake::AfterCensoring(name),
            };
            return Err(mistake.at(&call.method));
        }
        Ok(Distribution::Modified {
            inner: Box::new(inner),
            modifier,
            place: self.tokens.add(&call.method),
            arguments: self.all(&call.args)?,
        })
    }

    fn branches(&mut self, choice: &syn::ExprIf, role: Role) -> Result<Distribution> {
        let condition = self.expr(&choice.cond)?;
        let first = self.branch(&choice.then_branch, role)?;
        let second = match choice.else_branch.as_ref().map(|(_, rest)| &**rest) {
            Some(Rust::Block(last)) => self.branch(&last.block, role)?,
            Some(next) => self.distribution(next, role)?,
            None => return Err(Mistake::BranchForm.at(choice.if_token)),
        };
        Ok(Distribution::If { condition, branches: Box::new([first, second]) })
    }

    fn branch(&mut self, block: &syn::Block, role: Role) -> Result<Distribution> {
        match &block.stmts[..] {
            [syn::Stmt::Expr(only, None)] => self.distribution(only, role),
            _ => Err(Mistake::BranchForm.at(block)),
        }
    }
}

/// Whether something is added to a distribution, or taken from one.
fn is_shift(sum: &syn::ExprBinary) -> bool {
    let adds = matches!(sum.op, syn::BinOp::Add(_) | syn::BinOp::Sub(_));
    adds && (has_distribution(&sum.left) || has_distribution(&sum.right))
}

fn has_distribution(term: &Rust) -> bool {
    match term {
        Rust::Call(call) => {
            let Rust::Path(function) = &*call.func else { return false };
            DISTRIBUTIONS.iter().any(|entry| function.path.is_ident(entry.name))
        }
        Rust::MethodCall(call) => has_distribution(&call.receiver),
        Rust::Paren(inner) => has_distribution(&inner.expr),
        Rust::Binary(sum) => is_shift(sum),
        _ => false,
    }
}
