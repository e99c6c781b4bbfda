//! The traits that a user's model has, and the typed records and constants that pass through them.

pub(super) mod constants;
pub(super) mod record;
pub(super) mod typed;
