//! Writes that survive a kill or a full disk, and locks between writers.

mod lock;
mod paths;
mod platform;
mod reading;
mod writing;

pub(crate) use lock::Lock;
pub(crate) use paths::are_same;
pub(crate) use reading::{missing, read};
pub(crate) use writing::{append, replace, write};
