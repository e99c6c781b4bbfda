//! Keeps the estimators that an experiment uses, since tracing them for a large batch is slow.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::design::Estimators;
use crate::error::Result;
use crate::model::Compiled;
use crate::settings::{Settings, within};

const MAX_BATCH: usize = 384;

#[derive(Default)]
pub(super) struct Kept {
    single: OnceLock<Arc<Estimators>>,
    latest_batch: Mutex<Option<Arc<Estimators>>>,
}

impl Kept {
    /// The model and the settings are the same at every call.
    pub(super) fn get(
        &self,
        model: &Compiled,
        settings: &Settings,
        batch: usize,
    ) -> Result<Arc<Estimators>> {
        within("batch", batch, 1, MAX_BATCH)?;
        let build = || Arc::new(Estimators::new(model, batch, settings));
        if batch == 1 {
            return Ok(Arc::clone(self.single.get_or_init(build)));
        }
        let mut latest = self.latest_batch.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|estimators| estimators.batch() != batch);
        Ok(Arc::clone(latest.get_or_insert_with(build)))
    }
}
