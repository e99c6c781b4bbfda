//! What Rust callers hold: a model's own types, in front of the engine's flat numbers.

mod experiment;
mod study;

pub use experiment::Experiment;
pub use study::Study;
