//! One experiment, on flat numbers. It is compiled once, whatever the model.

mod advice;
mod engine;
mod kept;
mod prediction;
mod stop;
mod suggestion;

pub(crate) use advice::Choice;
pub(crate) use engine::{Engine, MAX_NUMBERS, MAX_ROWS, MAX_SAMPLES};
pub use prediction::Prediction;
pub use stop::Stop;
pub use suggestion::Suggestion;
