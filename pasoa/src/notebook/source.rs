//! Which file holds an experiment, and where in it.

use std::path::{Path, PathBuf};

/// A file of rows, for [`Experiment::open`](crate::Experiment::open). A path alone converts into one.
///
/// ```
/// let notebook = pasoa::Notebook::new("all.csv").column("waits", "key_resp.corr").only("subject", "7");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Notebook {
    pub(crate) path: PathBuf,
    /// Names, with their headings.
    pub(crate) columns: Vec<(String, String)>,
    /// Headings, with the values that they must have.
    pub(crate) conditions: Vec<(String, String)>,
}

impl Notebook {
    /// A CSV file, which need not exist yet, or a workbook, which is only read.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().to_owned(), columns: Vec::new(), conditions: Vec::new() }
    }

    /// Finds a field, or one item such as `position[0]`, under this heading, as `--column` does.
    pub fn column(mut self, name: &str, heading: &str) -> Self {
        self.columns.push((name.trim().to_owned(), heading.trim().to_owned()));
        self
    }

    /// Counts only the rows with this value, and gives it to new rows, as `--where` does.
    pub fn only(mut self, heading: &str, value: &str) -> Self {
        self.conditions.push((heading.trim().to_owned(), value.trim().to_owned()));
        self
    }
}

impl<P: AsRef<Path>> From<P> for Notebook {
    fn from(path: P) -> Self {
        Self::new(path)
    }
}
