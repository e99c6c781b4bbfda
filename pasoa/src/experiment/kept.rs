//! Keeps the bounds that an experiment uses, since tracing one for a large batch is slow.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::backends::Backend;
use crate::design::Bound;
use crate::error::Result;
use crate::model::Compiled;
use crate::settings::within;

const MAX_BATCH: usize = 384;

pub(super) struct Bounds {
    model: Arc<Compiled>,
    backend: Backend,
    single: OnceLock<Arc<Bound>>,
    latest_batch: Mutex<Option<Arc<Bound>>>,
}

impl Bounds {
    pub(super) fn new(model: Arc<Compiled>, backend: Backend) -> Self {
        Self { model, backend, single: OnceLock::new(), latest_batch: Mutex::default() }
    }

    pub(super) fn get(&self, batch: usize) -> Result<Arc<Bound>> {
        within("batch", batch, 1, MAX_BATCH)?;
        let build = || Arc::new(Bound::new(&self.model, batch, self.backend));
        if batch == 1 {
            return Ok(Arc::clone(self.single.get_or_init(build)));
        }
        let mut latest = self.latest_batch.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|bound| bound.batch != batch);
        Ok(Arc::clone(latest.get_or_insert_with(build)))
    }
}
