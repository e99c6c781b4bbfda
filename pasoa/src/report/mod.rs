//! Self-contained HTML pages, and the tables that the terminal shares with them.

pub(crate) mod chart;
pub(crate) mod cloud;
mod experiment;
mod findings;
mod next_design;
mod page;
mod table;

pub(crate) use experiment::write_report;
pub(crate) use findings::{evidence, marginal_table, promise, update_table};
pub(crate) use page::{Page, save};
pub(crate) use table::Table;
