//! The design space: each field's axis, the requirements and the cost.

pub(super) mod axis;
pub(super) mod design_space;
pub(super) mod margins;
pub(super) mod step;
