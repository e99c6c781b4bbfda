//! The names that have been declared, as a stack. Each links to the next one in scope, so a
//! closure's body can see past its caller's names.

use super::types::Info;
use crate::tree::{Closure, Function, Name};

/// A closure, and the innermost name that it can see.
#[derive(Clone, Copy)]
pub(super) struct Callable<'m> {
    pub(super) closure: &'m Closure,
    pub(super) innermost: Option<usize>,
}

#[derive(Clone)]
pub(super) enum Slot<'m> {
    Value(Info),
    Variable(Info),
    Closure(Callable<'m>),
    Function(&'m Function),
}

pub(super) struct Entry<'m> {
    pub(super) name: &'m Name,
    pub(super) slot: Slot<'m>,
    /// The design can't see what the prior declares.
    pub(super) is_hidden: bool,
    outer: Option<usize>,
}

#[derive(Default)]
pub(super) struct Scope<'m> {
    pub(super) entries: Vec<Entry<'m>>,
    pub(super) innermost: Option<usize>,
}

/// What to go back to at the end of a block.
pub(super) struct Mark {
    entries: usize,
    innermost: Option<usize>,
}

impl<'m> Scope<'m> {
    pub(super) fn bind(&mut self, name: &'m Name, slot: Slot<'m>) {
        let outer = self.innermost.replace(self.entries.len());
        self.entries.push(Entry { name, slot, is_hidden: false, outer });
    }

    pub(super) fn enter(&self) -> Mark {
        Mark { entries: self.entries.len(), innermost: self.innermost }
    }

    pub(super) fn leave(&mut self, mark: Mark) {
        self.entries.truncate(mark.entries);
        self.innermost = mark.innermost;
    }

    /// The entries in scope with their indices, innermost first.
    pub(super) fn visible(&self) -> impl Iterator<Item = (usize, &Entry<'m>)> {
        let indices = std::iter::successors(self.innermost, |&index| self.entries[index].outer);
        indices.map(|index| (index, &self.entries[index])).filter(|(_, entry)| !entry.is_hidden)
    }
}
