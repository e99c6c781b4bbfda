//! The state that a model carries from row to row. Known state joins the design, and hidden state
//! joins θ.

pub(super) mod current;
pub(super) mod dynamics;
pub(super) mod ties;
pub(super) mod trail;
pub(super) mod wiring;
