//! From a macro's stored tree, a model file or a builder to the engine's form of a model.

pub(super) mod assembly;
pub(super) mod by_hand;
pub(super) mod choices;
pub(super) mod file;
pub(super) mod functions;
pub(super) mod stored;
pub(super) mod traced;
