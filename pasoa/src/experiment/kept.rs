//! Keeps the estimators that an experiment uses, since tracing them for a large batch is slow.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::design::Estimators;
use crate::error::Result;
use crate::model::Compiled;
use crate::settings::{MAX_BATCH, Settings, within};

/// Planning goes back and forth between a few sizes.
const MOST_KEPT: usize = 6;

#[derive(Default)]
pub(super) struct Kept {
    single: OnceLock<Arc<Estimators>>,
    /// The latest last.
    batches: Mutex<Vec<Arc<Estimators>>>,
}

impl Kept {
    /// The model and the settings are the same at every call.
    pub(super) fn get(
        &self,
        model: &Compiled,
        settings: &Settings,
        pending: usize,
        batch: usize,
    ) -> Result<Arc<Estimators>> {
        within("batch", batch, 1, MAX_BATCH)?;
        within("pending and new designs", pending + batch, 1, MAX_BATCH)?;
        let build = || Arc::new(Estimators::new(model, pending, batch, settings));
        if pending + batch == 1 {
            return Ok(Arc::clone(self.single.get_or_init(build)));
        }
        let mut kept = self.batches.lock().unwrap_or_else(PoisonError::into_inner);
        let place = kept.iter().position(|own| own.pending() == pending && own.batch() == batch);
        let wanted = place.map_or_else(build, |place| kept.remove(place));
        if kept.len() == MOST_KEPT {
            kept.remove(0);
        }
        kept.push(Arc::clone(&wanted));
        Ok(wanted)
    }
}
