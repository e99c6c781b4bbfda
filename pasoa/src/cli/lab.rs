//! A real experiment: an engine that is always in step with its CSV file.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::notebook::Notebook;
use super::progress::Progress;
use crate::error::{Error, Result};
use crate::experiment::Engine;
use crate::files::{self, Lock};
use crate::model::{Compiled, Row};
use crate::posterior::Update;
use crate::settings::Settings;

const MAX_BYTES: u64 = 256 << 20;
/// How long a writer waits for another to finish.
const PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct Lab {
    pub(super) engine: Engine,
    file: Option<Stored>,
    /// A change made by someone else that the user has not been told of yet.
    change: Option<String>,
}

struct Stored {
    path: PathBuf,
    /// The file as it was last read or written, or `None` while it doesn't exist.
    bytes: Option<Vec<u8>>,
    notebook: Notebook,
}

impl Stored {
    fn save(&mut self, notebook: Notebook) -> Result<()> {
        let bytes = notebook.bytes()?;
        files::replace(&self.path, &bytes, || {
            match files::read(&self.path, MAX_BYTES)? == self.bytes {
                true => Ok(()),
                false => Err(Error::Conflict(format!(
                    "{} was changed while this was being saved, so nothing was written; try again",
                    self.path.display()
                ))),
            }
        })?;
        (self.bytes, self.notebook) = (Some(bytes), notebook);
        Ok(())
    }
}

impl Lab {
    pub(super) fn open(
        model: Arc<Compiled>,
        settings: Settings,
        path: Option<&Path>,
    ) -> Result<Self> {
        let mut lab = Self { engine: Engine::new(model, settings)?, file: None, change: None };
        if let Some(path) = path {
            lab.load(path, files::read(path, MAX_BYTES)?)?;
        }
        Ok(lab)
    }

    pub(super) fn exists(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.bytes.is_some())
    }

    pub(super) fn notebook(&self) -> Option<&Notebook> {
        self.file.as_ref().map(|file| &file.notebook)
    }

    /// Rows that the engine already has are not run again.
    fn load(&mut self, path: &Path, bytes: Option<Vec<u8>>) -> Result<()> {
        let model = Arc::clone(&self.engine.model);
        let notebook = Notebook::read(&model, path, bytes.as_deref().unwrap_or_default())?;
        let rows = notebook.rows(&model)?;
        let known = &self.engine.rows;
        let extends =
            rows.len() >= known.len() && rows.iter().zip(known).all(|(new, old)| new.is_same(old));
        let mut engine = if extends {
            self.engine.clone()
        } else {
            Engine::new(model, self.engine.settings.clone())?
        };
        let progress = Progress::new(rows.len());
        for (index, row) in rows.into_iter().enumerate().skip(engine.rows.len()) {
            engine
                .tell_watched(row, &|power| progress.show(index + 1, power))
                .map_err(|error| notebook.locate(index, &error))?;
        }
        (self.engine, self.file) =
            (engine, Some(Stored { path: path.to_owned(), bytes, notebook }));
        Ok(())
    }

    /// Reads the file again if someone else has changed it. The file is the only state, so it wins.
    pub(super) fn refresh(&mut self) -> Result<()> {
        let Some(Stored { path, bytes: known, .. }) = &self.file else { return Ok(()) };
        let (path, bytes, before) =
            (path.clone(), files::read(path, MAX_BYTES)?, self.engine.rows.len());
        if bytes == *known {
            return Ok(());
        }
        // An editor that is halfway through saving looks like this too.
        if bytes.as_ref().is_none_or(Vec::is_empty) && before > 0 {
            return Err(Error::Conflict(format!(
                "{} has been removed or emptied; put it back, or restart to begin a new experiment",
                path.display()
            )));
        }
        self.load(&path, bytes)?;
        let now = self.engine.rows.len();
        self.change = Some(format!(
            "{} was changed by another program and has been read again; it had {before} rows and now has {now}",
            path.display()
        ));
        Ok(())
    }

    pub(super) fn take_change(&mut self) -> Option<String> {
        self.change.take()
    }

    fn lock(&mut self) -> Result<Option<Lock>> {
        let lock = self.file.as_ref().map(|file| Lock::take(&file.path, PATIENCE)).transpose()?;
        self.refresh().map(|()| lock)
    }

    /// The row is on disk when this returns. `extras` fill the user's own columns, by position.
    pub(super) fn tell(&mut self, row: Row, extras: &[(usize, String)]) -> Result<Update> {
        let _lock = self.lock()?;
        let number = self.engine.rows.len() + 1;
        let progress = Progress::new(number);
        let show = |power: f64| progress.show(number, power);
        let Some(file) = &mut self.file else { return self.engine.tell_watched(row, &show) };
        let (notebook, mut engine) =
            (file.notebook.with_row(&self.engine.model, &row, extras)?, self.engine.clone());
        let update = engine.tell_watched(row, &show)?;
        file.save(notebook)?;
        self.engine = engine;
        Ok(update)
    }

    pub(super) fn undo(&mut self) -> Result<()> {
        let _lock = self.lock()?;
        if let Some(change) = self.take_change() {
            return Err(Error::Conflict(format!(
                "{change}; nothing was undone, as the last row may not be yours"
            )));
        }
        let engine = self.engine.without_last()?;
        if let Some(file) = &mut self.file {
            file.save(file.notebook.without_last(&engine.model)?)?;
        }
        self.engine = engine;
        Ok(())
    }
}
