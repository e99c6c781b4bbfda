//! Runs statements, and unrolls loops.

use std::ops::Range;

use pasoa_syntax::Place;
use pasoa_syntax::facts::Binding;
use pasoa_syntax::tree::{self, Formula, Kind, Let, Name, Statement};

use super::fault::{Fault, Traced};
use super::trace::Rule;
use super::tracer::{Slot, Tracer, unchecked};
use crate::graph::Expr;

impl<'m, 'g> Tracer<'m, 'g> {
    pub(super) fn statement(&mut self, statement: &'m Statement) -> Traced<()> {
        self.budget.spend(1)?;
        match statement {
            Statement::Let(binding) => self.declare(binding),
            Statement::Assign { name, path, value } => {
                self.assign(name, path, value).map_err(|fault| fault.at(name.place))
            }
            Statement::For { name, range, body } => {
                for counter in self.range(range)? {
                    let counter = self.turn(counter).map_err(|fault| fault.at(range.place))?;
                    self.bind(name, counter.into());
                    self.eval(body)?;
                }
                Ok(())
            }
            Statement::Require { word, condition } => self.require(*word, condition),
            Statement::Expr(source) => self.eval(source).map(drop),
        }
    }

    /// Inside a branch, it binds only the designs that take that branch.
    fn require(&mut self, word: Place, condition: &'m Formula) -> Traced<()> {
        if self.sealed.is_some() {
            return Err(
                Fault::new("a `require` can't stand in the derivative of an `ode`").at(word)
            );
        }
        self.budget.spend(self.conditions.len() + self.requirements.len())?;
        let is_taken = self.graph.all(self.conditions.iter().copied());
        let value = is_taken.select(self.scalar(&condition.value)?, 1.0);
        match self.requirements.iter_mut().find(|(place, _)| *place == word) {
            Some((_, rule)) => rule.value = rule.value.and(value),
            None => self.requirements.push((word, Rule { text: &condition.text, value })),
        }
        Ok(())
    }

    pub(super) fn declare(&mut self, Let { name, mutable, value, .. }: &'m Let) -> Traced<()> {
        let slot = match &value.kind {
            Kind::Closure(closure) => Slot::Closure(closure),
            _ if *mutable => {
                Slot::Variable { value: self.eval(value)?, depth: self.conditions.len() }
            }
            _ => Slot::Value(self.eval(value)?),
        };
        if let Some(sealed) = &mut self.sealed {
            sealed.remove(&name.place);
        }
        self.slots.insert(name.place, slot);
        Ok(())
    }

    fn assign(
        &mut self,
        name: &Name,
        path: &'m [tree::Expr],
        source: &'m tree::Expr,
    ) -> Traced<()> {
        if let (Some(sealed), Binding::Local(place)) = (&self.sealed, self.binding(name.place)?)
            && sealed.contains(&place)
        {
            return Err(Fault::new(format!(
                "the derivative of an `ode` can't change `{}`, which is from outside it; make that a part of the state",
                name.text
            )));
        }
        let path = path.iter().map(|index| self.scalar(index)).collect::<Traced<Vec<_>>>()?;
        let new = self.eval(source)?;
        let Slot::Variable { value, depth } = self.slot(name.place)? else {
            return Err(unchecked());
        };
        let old = value.clone();
        let depth = *depth;
        self.budget.spend(self.conditions.len())?;
        let is_taken = self.graph.all(self.conditions.iter().skip(depth).copied());
        let value = match self.is_updated_state(name)? {
            true => self.replace_if_present(&old, &path, is_taken, &new)?,
            false => self.replace(&old, &path, is_taken, &new)?,
        };
        *self.slot(name.place)? = Slot::Variable { value, depth };
        Ok(())
    }

    pub(super) fn range(&mut self, source: &'m tree::Expr) -> Traced<Range<i64>> {
        let Kind::Range { ends, inclusive } = &source.kind else { return Err(unchecked()) };
        let start = self.count(&ends[0])?;
        let end = self.count(&ends[1])?;
        Ok(start..end.saturating_add(i64::from(*inclusive)))
    }

    pub(super) fn count(&mut self, source: &'m tree::Expr) -> Traced<i64> {
        let count = self.scalar(source)?.value().filter(|count| count.fract() == 0.0);
        let fault = || Fault::new("a range or a number of steps must be made of whole constants");
        Ok(count.ok_or_else(|| fault().at(source.place))? as i64)
    }

    /// Starts a turn of a loop, and returns its counter.
    pub(super) fn turn(&mut self, counter: i64) -> Traced<Expr<'g>> {
        self.budget.turn()?;
        self.budget.allow_operations(self.graph.len())?;
        Ok(self.graph.constant(counter as f64))
    }
}
