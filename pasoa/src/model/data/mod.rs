//! Recorded rows: checking them against the model, and evaluating their likelihood for many θ at
//! once.

mod beyond;
pub(super) mod evaluate;
pub(super) mod resident;
pub(super) mod row;
pub(super) mod rows;
pub(super) mod sequence;
pub(super) mod stencil;
pub(super) mod unrolled;
pub(super) mod validate;
