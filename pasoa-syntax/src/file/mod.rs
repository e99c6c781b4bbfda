//! Reads a whole `.rs` file with no compiler: its one model, and the `const`s that the model uses.

mod consts;
mod imports;
mod lex;
mod reader;
mod rust_types;
mod standard;
mod value;

pub use reader::{File, Located, Values};
