//! The passes over a whole model. Each runs only if those before it found nothing.

use std::collections::BTreeSet;

use super::checker::Checker;
use super::scope::Slot;
use super::types::{Extent, Info};
use crate::facts::Facts;
use crate::mistake::Mistake;
use crate::tokens::Tokens;
use crate::tree::{Line, Model, Role};

pub(crate) fn model(model: &Model, tokens: &Tokens) -> Result<Facts, Vec<syn::Error>> {
    let mut checker = Checker::new(model, tokens);
    for pass in [Checker::duplicates, Checker::blocks, Checker::array_lengths, Checker::reach] {
        pass(&mut checker);
        if !checker.errors.is_empty() {
            return Err(checker.errors);
        }
    }
    Ok(checker.facts)
}

impl Checker<'_> {
    fn duplicates(&mut self) {
        let model = self.model;
        let constants = model.constants.iter().map(|constant| &constant.field.name);
        let lines =
            model.blocks.iter().flatten().filter(|line| !matches!(line, Line::Statement(_)));
        let mut seen = BTreeSet::new();
        for name in model.generics.iter().chain(constants).chain(lines.filter_map(Line::name)) {
            if !seen.insert(&name.text) {
                self.report(name.place, Mistake::Duplicate(&name.text));
            }
        }
    }

    /// The prior and the design each see only the constants. The likelihood sees both.
    fn blocks(&mut self) {
        let model = self.model;
        for constant in &model.constants {
            let ty = self.declared(&constant.field.ty);
            self.scope.bind(&constant.field.name, Slot::Value(Info::new(ty)));
        }
        let mut declared = 0;
        for role in Role::ALL {
            self.role = role;
            self.hide_prior(role == Role::Design);
            for line in model.lines(role) {
                self.line(line, declared);
                declared += usize::from(line.field().is_some());
            }
        }
    }

    /// A `let` that gives a constant a new fixed value is never hidden.
    fn hide_prior(&mut self, is_hidden: bool) {
        let (constants, later) = self.scope.entries.split_at_mut(self.model.constants.len());
        let constants: BTreeSet<&str> = constants.iter().map(|entry| &*entry.name.text).collect();
        for entry in later {
            let is_fixed = matches!(&entry.slot, Slot::Value(info) if info.uses.is_empty());
            entry.is_hidden = is_hidden && !(is_fixed && constants.contains(&*entry.name.text));
        }
    }

    fn array_lengths(&mut self) {
        for (call, hint) in self.hints.clone() {
            if matches!(self.resolve(Extent::Open(call)), Extent::Open(_)) {
                self.same_length(Extent::Open(call), hint, call);
            }
        }
        for call in self.arrays.clone().into_keys() {
            match self.resolve(Extent::Open(call)) {
                Extent::Fixed(length) => drop(self.facts.lengths.insert(call, length)),
                Extent::Open(_) => drop(self.report(call, Mistake::UnknownLength)),
            }
        }
    }

    fn reach(&mut self) {
        // A prior only uses earlier parameters, so one backward pass finds all ancestors.
        for (child, parents) in self.parents.iter().rev() {
            if self.observed.contains(child) {
                self.observed.extend(parents);
            }
        }
        for (index, (field, role)) in self.fields.clone().into_iter().enumerate() {
            if role != Role::Observation && !self.observed.contains(&index) {
                self.report(field.name.place, Mistake::NeverObserved(&field.name.text, role));
            }
        }
        for (index, name) in (self.fields.len()..).zip(self.choices.clone()) {
            if !self.observed.contains(&index) {
                self.report(name.place, Mistake::UnusedChoice(&name.text));
            }
        }
    }
}
