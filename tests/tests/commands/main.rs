//! The real commands, driven as users and lab software drive them.

mod harness;
mod library;
mod model_files;
mod notebook;
mod server;
mod snapshots;
mod studies;
mod usage;
