//! What Rust callers hold: a model's own types, in front of the engine's flat numbers.

mod experiment;

pub use experiment::Experiment;
