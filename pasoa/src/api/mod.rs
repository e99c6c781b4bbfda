//! What Rust callers hold: a model's own types, in front of the engine's flat numbers.

mod experiment;
mod request;
mod study;

pub use experiment::Experiment;
pub use request::Request;
pub use study::Study;
