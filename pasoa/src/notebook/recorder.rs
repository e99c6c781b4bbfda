//! A real experiment: an engine that is always in step with its notebook, if it has one.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::contents::Notebook;
use crate::error::{Error, Result};
use crate::experiment::Engine;
use crate::files::{self, Lock};
use crate::model::{Compiled, Row};
use crate::posterior::Update;
use crate::settings::Settings;
use crate::warning::WarningDetail;

const MAX_BYTES: u64 = 256 << 20;
/// How long a writer waits for another to finish.
const PATIENCE: Duration = Duration::from_secs(30);

/// For work that ends with so many rows, makes what hears of each row's number and tempering power.
pub(crate) type Watch = fn(usize) -> Box<dyn Fn(usize, f64) + Sync>;

pub(crate) fn unwatched(_rows: usize) -> Box<dyn Fn(usize, f64) + Sync> {
    Box::new(|_, _| {})
}

#[derive(Clone)]
pub(crate) struct Recorder {
    pub(crate) engine: Engine,
    file: Option<Stored>,
    /// A change made by someone else that the user has not been told of yet.
    change: Option<WarningDetail>,
    watch: Watch,
}

#[derive(Clone)]
struct Stored {
    path: PathBuf,
    /// The file as it was last read or written, or `None` while it doesn't exist.
    bytes: Option<Vec<u8>>,
    notebook: Notebook,
}

impl Stored {
    fn new(model: &Compiled, path: &Path, bytes: Option<Vec<u8>>) -> Result<Self> {
        let notebook = Notebook::read(model, path, bytes.as_deref().unwrap_or_default())?;
        Ok(Self { path: path.to_owned(), bytes, notebook })
    }

    /// Changes the notebook and saves it. After any error, the file and this are as they were.
    fn edit<T>(
        &mut self,
        model: &Compiled,
        change: impl FnOnce(&mut Notebook) -> Result<T>,
    ) -> Result<T> {
        let outcome = change(&mut self.notebook).and_then(|result| self.save().map(|()| result));
        if outcome.is_err() {
            *self = Self::new(model, &self.path, self.bytes.clone())?;
        }
        outcome
    }

    fn save(&mut self) -> Result<()> {
        let bytes = self.notebook.bytes()?;
        files::replace(&self.path, &bytes, || {
            if files::read(&self.path, MAX_BYTES)? == self.bytes {
                return Ok(());
            }
            Err(Error::Conflict(format!(
                "{} was changed while this was being saved, so nothing was written; try again",
                self.path.display()
            )))
        })?;
        self.bytes = Some(bytes);
        Ok(())
    }
}

impl Recorder {
    /// Without a `path`, the rows stay in memory.
    pub(crate) fn open(
        model: Arc<Compiled>,
        settings: Settings,
        path: Option<&Path>,
        watch: Watch,
    ) -> Result<Self> {
        let mut recorder =
            Self { engine: Engine::new(model, settings)?, file: None, change: None, watch };
        if let Some(path) = path {
            recorder.load(path, files::read(path, MAX_BYTES)?)?;
        }
        Ok(recorder)
    }

    /// A copy that has no notebook.
    pub(crate) fn detached(&self) -> Self {
        Self { engine: self.engine.clone(), file: None, change: None, watch: self.watch }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(|file| file.path.as_path())
    }

    pub(crate) fn exists(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.bytes.is_some())
    }

    pub(crate) fn notebook(&self) -> Option<&Notebook> {
        self.file.as_ref().map(|file| &file.notebook)
    }

    /// Refuses an output that would be written over the measurements.
    pub(crate) fn check_output(&self, out: &Path) -> Result<()> {
        if self.path().is_some_and(|path| files::are_same(path, out)) {
            return Err(Error::Setting(format!(
                "{} holds the measurements; write to another file",
                out.display()
            )));
        }
        Ok(())
    }

    /// Rows that the engine already has are not run again.
    fn load(&mut self, path: &Path, bytes: Option<Vec<u8>>) -> Result<()> {
        let model = Arc::clone(&self.engine.model);
        let file = Stored::new(&model, path, bytes)?;
        let rows = file.notebook.rows(&model)?;
        let known = &self.engine.rows;
        let extends =
            rows.len() >= known.len() && rows.iter().zip(known).all(|(new, old)| new.is_same(old));
        let mut engine = if extends {
            self.engine.clone()
        } else {
            Engine::new(model, self.engine.settings.clone())?
        };
        let show = (self.watch)(rows.len());
        for (index, row) in rows.into_iter().enumerate().skip(engine.rows.len()) {
            engine
                .tell_watched(row, &|power| show(index + 1, power))
                .map_err(|error| file.notebook.locate(index, &error))?;
        }
        self.engine = engine;
        self.file = Some(file);
        Ok(())
    }

    /// Reads the file again if someone else has changed it. The file is the only state, so it wins.
    pub(crate) fn refresh(&mut self) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let path = file.path.clone();
        let bytes = files::read(&path, MAX_BYTES)?;
        if bytes == file.bytes {
            return Ok(());
        }
        let before = self.engine.rows.len();
        // An editor that is halfway through saving looks like this too.
        if bytes.as_ref().is_none_or(Vec::is_empty) && before > 0 {
            return Err(Error::Conflict(format!(
                "{} has been removed or emptied; put it back, or restart to begin a new experiment",
                path.display()
            )));
        }
        self.load(&path, bytes)?;
        self.change = Some(WarningDetail::changed(&path, before, self.engine.rows.len()));
        Ok(())
    }

    pub(crate) fn take_change(&mut self) -> Option<WarningDetail> {
        self.change.take()
    }

    fn lock(&mut self) -> Result<Option<Lock>> {
        let lock = self.path().map(|path| Lock::take(path, PATIENCE)).transpose()?;
        self.refresh().map(|()| lock)
    }

    /// The row is on disk when this returns. `extras` fill the user's own columns, by position.
    pub(crate) fn tell(&mut self, row: Row, extras: &[(usize, String)]) -> Result<Update> {
        let mut update = self.tell_all(&[row], extras)?.remove(0);
        if let Some(change) = self.take_change() {
            update.warn(change);
        }
        Ok(update)
    }

    /// Takes in every row or none, and saves them in one write.
    pub(crate) fn tell_all(
        &mut self,
        rows: &[Row],
        extras: &[(usize, String)],
    ) -> Result<Vec<Update>> {
        let _lock = self.lock()?;
        let known = self.engine.rows.len();
        let show = (self.watch)(known + rows.len());
        self.engine.all_or_none(|engine| {
            let mut updates = Vec::new();
            for (index, row) in rows.iter().enumerate() {
                let told =
                    engine.tell_watched(row.clone(), &|power| show(known + index + 1, power));
                updates.push(told.map_err(|error| error.among(index, rows.len()))?);
            }
            if let Some(file) = &mut self.file {
                let model = &engine.model;
                file.edit(model, |notebook| {
                    rows.iter().try_for_each(|row| notebook.push(model, row, extras))
                })?;
            }
            Ok(updates)
        })
    }

    pub(crate) fn undo(&mut self) -> Result<()> {
        let _lock = self.lock()?;
        if let Some(change) = self.take_change() {
            return Err(Error::Conflict(format!(
                "{}; nothing was undone, as the last row may not be yours",
                change.warning
            )));
        }
        let engine = self.engine.without_last()?;
        if let Some(file) = &mut self.file {
            file.edit(&engine.model, |notebook| notebook.pop(&engine.model))?;
        }
        self.engine = engine;
        Ok(())
    }
}
