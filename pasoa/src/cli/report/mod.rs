//! Self-contained HTML pages, and the tables that the terminal shares with them.

mod chart;
mod cloud;
mod experiment;
mod page;
mod studies;
mod tables;

use std::path::Path;

pub(super) use experiment::experiment;
pub(super) use studies::studies;
pub(super) use tables::{
    estimate_table, evidence, marginal_table, promise, step_table, update_table,
};

use super::output::print;
use crate::error::{Error, Result};
use crate::files;

pub(super) fn save(path: &Path, page: &str, json: bool) -> Result<()> {
    let data = |extension: &std::ffi::OsStr| {
        ["csv", "tsv", "jsonl", "json"].iter().any(|data| extension.eq_ignore_ascii_case(data))
    };
    if path.exists() && path.extension().is_some_and(data) {
        return Err(Error::Setting(format!(
            "{} holds data; write the report to an .html file",
            path.display()
        )));
    }
    files::write(path, page.as_bytes())?;
    if json {
        print(serde_json::json!({"report": path.to_string_lossy()}))
    } else {
        print(format_args!("Wrote {}.", path.display()))
    }
}
