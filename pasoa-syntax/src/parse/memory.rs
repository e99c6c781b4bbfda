//! The `state!` and `update!` blocks, which hold only statements.

use syn::parse::ParseStream;
use syn::{Attribute, Result};

use super::parser::Parser;
use super::{line, marked};
use crate::mistake::Mistake;
use crate::tree::{Let, Line, Role, Statement};

impl Parser {
    pub(super) fn state(&mut self, block: &syn::Macro) -> Vec<Statement> {
        let earlier_errors = self.errors.len();
        let statements = self.statements(block);
        let carries =
            |statement: &Statement| matches!(statement, Statement::Let(Let { mutable: true, .. }));
        if self.errors.len() == earlier_errors && !statements.iter().any(carries) {
            self.errors.push(Mistake::EmptyState.at(&block.path));
        }
        statements
    }

    pub(super) fn statements(&mut self, block: &syn::Macro) -> Vec<Statement> {
        let statement = |line: Line| match line {
            Line::Statement(statement) => Some(statement),
            _ => None,
        };
        self.lines(block, Self::plain_line).into_iter().filter_map(statement).collect()
    }

    fn plain_line(&mut self, input: ParseStream<'_>, lines: &mut Vec<Line>) -> Result<()> {
        let attributes = input.call(Attribute::parse_outer)?;
        if line::is_declaration(input) || marked::is_choice(input) {
            return Err(input.error(Mistake::DeclarationInMemory.message()));
        }
        let marked = self.marked(&attributes, &input.parse()?, Role::Observation);
        lines.extend(self.keep(marked).into_iter().flatten());
        Ok(())
    }
}
