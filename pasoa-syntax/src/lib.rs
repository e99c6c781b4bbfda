//! The syntax of pasoa's modelling language: its parser, its checker, and the words for every mistake.
//!
//! The macro and model files both go through [`analyse`]. What a [`Checked`] model means is decided
//! in the `pasoa` crate. This crate is a part of that one, and may change in any release.

#![warn(unreachable_pub)]
#![allow(missing_docs, reason = "the tree's names say what they are")]

mod analysis;
pub mod catalog;
mod check;
pub mod facts;
pub mod file;
mod mistake;
mod naming;
mod parse;
mod tokens;
pub mod tree;

pub use analysis::{Analysis, analyse};
pub use facts::{Checked, Literal};
pub use naming::{function_name, struct_name};
pub use tokens::{Place, Tokens};
