//! The CSV notebook, in which a real experiment keeps its rows.

mod cell;
mod contents;
mod grid;
mod recorder;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use cell::{Decimals, written};
pub(crate) use recorder::{Recorder, Watch, unwatched};
