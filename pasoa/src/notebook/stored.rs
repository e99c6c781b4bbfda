//! A notebook's file, which is only ever replaced whole.

use std::path::Path;
use std::sync::Arc;

use super::contents::Contents;
use super::source::Notebook;
use super::workbook;
use crate::error::{Error, Result};
use crate::files;
use crate::model::Compiled;

pub(super) const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone)]
pub(super) struct Stored {
    /// The file as it was last read or written, or `None` while it doesn't exist.
    pub(super) bytes: Option<Vec<u8>>,
    pub(super) contents: Contents,
}

impl Stored {
    pub(super) fn new(
        model: &Compiled,
        source: &Arc<Notebook>,
        bytes: Option<Vec<u8>>,
    ) -> Result<Self> {
        let contents = Contents::read(model, source, bytes.as_deref().unwrap_or_default())?;
        Ok(Self { bytes, contents })
    }

    pub(super) fn path(&self) -> &Path {
        &self.contents.source.path
    }

    pub(super) fn check_writable(&self) -> Result<()> {
        if self.bytes.is_none() && workbook::is_named_as_one(self.path()) {
            return Err(Error::Data(format!(
                "{}: a new notebook is a CSV file, and not a workbook; name it .csv",
                self.path().display()
            )));
        }
        self.contents.encoding().map(drop)
    }

    /// Changes the notebook and saves it. After any error, the file and this are as they were.
    pub(super) fn edit<T>(
        &mut self,
        model: &Compiled,
        change: impl FnOnce(&mut Contents) -> Result<T>,
    ) -> Result<T> {
        let outcome = change(&mut self.contents).and_then(|result| self.save().map(|()| result));
        if outcome.is_err() {
            *self = Self::new(model, &self.contents.source, self.bytes.clone())?;
        }
        outcome
    }

    fn save(&mut self) -> Result<()> {
        let bytes = self.contents.bytes()?;
        files::replace(self.path(), &bytes, || {
            if files::read(self.path(), MAX_BYTES)? == self.bytes {
                return Ok(());
            }
            Err(Error::Conflict(format!(
                "{} was changed while this was being saved, so nothing was written; try again",
                self.path().display()
            )))
        })?;
        self.bytes = Some(bytes);
        Ok(())
    }
}
