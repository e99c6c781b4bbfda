//! Changes one row of a notebook in the style of the others, and replaces the file whole.

pub(super) mod editing;
pub(super) mod pending;
pub(super) mod stored;
pub(super) mod style;
