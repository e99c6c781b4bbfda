//! What a package for another language needs: models whose types are known only at run time.
//!
//! Records go in and out as JSON, in the protocol's form. Long lists of them are flat numbers, one
//! record after another.

mod arrays;
mod keywords;
mod lab;
mod loaded;
mod shown;
mod simulator;
mod studies;
mod workers;

pub use arrays::Quantity;
pub use lab::Lab;
pub use loaded::{LoadedModel, read_model};
pub use simulator::Simulator;
pub use studies::simulate;
pub use workers::{Halt, Workers};
