//! A model with its constants set.

use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use crate::error::{Error, Result};
use crate::model::{Compiled, ModelFile, compile, read_text, with_constants};
use crate::outside::Supplied;
use crate::report;
use crate::study::DEFAULT_EXPERIMENTS;

/// A model of any origin, with its constants set.
#[derive(Clone)]
pub struct LoadedModel {
    pub(crate) compiled: Arc<Compiled>,
    pub(crate) experiments: usize,
}

/// The text of a model file, in whichever encoding it was saved.
pub fn read_model(path: &Path) -> Result<String> {
    // Callers in other languages expect the system's own error for a file that is not there.
    std::fs::metadata(path).map_err(Error::io(path))?;
    read_text(path)
}

impl LoadedModel {
    /// Mistakes say that `text` is in `file`. Each constant's value is JSON text.
    pub fn parse(
        file: &str,
        text: &str,
        constants: &[(String, String)],
        functions: Vec<(String, Supplied)>,
    ) -> Result<Self> {
        let mut model = with_constants(ModelFile::named(file, text)?, constants)?;
        functions.into_iter().try_for_each(|(name, code)| model.supply(&name, code))?;
        Ok(Self { compiled: compile(&model)?, experiments: DEFAULT_EXPERIMENTS })
    }

    /// How many a simulated rollout has, if no rule says.
    pub fn experiments(&self) -> usize {
        self.experiments
    }

    /// The points at which its functions from outside have been evaluated.
    pub fn evaluations(&self) -> u64 {
        self.compiled.functions.evaluations()
    }

    /// What `describe --json` prints.
    pub fn describe(&self) -> Value {
        self.compiled.describe()
    }

    /// What `describe` prints.
    pub fn description(&self) -> String {
        report::description(&self.compiled)
    }
}
