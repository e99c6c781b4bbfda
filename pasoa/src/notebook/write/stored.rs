//! A notebook's file, which is only ever replaced whole.

use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::files;
use crate::model::Compiled;
use crate::notebook::read::contents::Contents;
use crate::notebook::read::workbook;
use crate::notebook::source::Notebook;

pub(crate) const MAX_BYTES: u64 = 256 << 20;

#[derive(Clone)]
pub(crate) struct Stored {
    /// The file as it was last read or written, or `None` while it doesn't exist.
    pub(crate) bytes: Option<Vec<u8>>,
    pub(crate) contents: Contents,
}

impl Stored {
    pub(crate) fn new(
        model: &Compiled,
        source: &Arc<Notebook>,
        bytes: Option<Vec<u8>>,
    ) -> Result<Self> {
        let contents = Contents::read(model, source, bytes.as_deref().unwrap_or_default())?;
        Ok(Self { bytes, contents })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.contents.source.path
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        if self.bytes.is_none() && workbook::is_named_as_one(self.path()) {
            return Err(Error::Data(format!(
                "{}: a new notebook is a CSV file, and not a workbook; name it .csv",
                self.path().display()
            )));
        }
        self.contents.encoding().map(drop)
    }

    /// Changes the notebook and saves it. After any error, the file and this are as they were.
    pub(crate) fn edit<T>(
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
