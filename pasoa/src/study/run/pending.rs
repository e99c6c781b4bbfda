//! Runs a study's pending rollouts, and saves its results.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde_json::json;

use super::job::Job;
use super::plan::Method;
use super::threads::for_each;
use crate::error::Result;
use crate::files;
use crate::settings::within;
use crate::study::analysis::summary::StudySummary;
use crate::study::bounds::contrast::most_draws;
use crate::study::output::page::page;
use crate::study::store::folder::{Folder, Saved, join_shards};

const MAX_CONTRASTIVE: u64 = 1_000_000_000_000;

/// Hears how a study is getting on.
pub(crate) trait Observer: Sync {
    /// The `pending` rollouts will take this many `ticks` in all.
    fn started(&self, _done: usize, _pending: usize, _ticks: usize) {}

    fn advanced(&self, _ticks: usize) {}
}

impl Observer for () {}

pub(crate) struct Finished {
    pub(crate) saved: Saved,
    pub(crate) summary: StudySummary,
    /// How many of the rollouts were run just now.
    pub(crate) fresh: usize,
}

impl Job {
    /// With `out`, each rollout is saved there as it ends, and those already there are kept.
    pub(crate) fn run(&self, out: Option<&Path>, observer: &dyn Observer) -> Result<Finished> {
        let plan = &self.plan;
        within("contrastive", plan.contrastive, 0, MAX_CONTRASTIVE)?;

        within("bound draws", plan.bound_draws, 0, most_draws(&self.model))?;
        let (folder, saved) = match out {
            Some(path) => Folder::open(path, plan).map(|(folder, saved)| (Some(folder), saved))?,
            None => (None, Saved { plan: plan.clone(), rollouts: Vec::new() }),
        };
        let pending: Vec<usize> = saved.pending().collect();
        // One for each experiment that is simulated, and one for the scoring.
        let planned = plan.settings.stop.experiments.filter(|_| plan.method != Method::Given);
        let ticks = planned.unwrap_or(0) + 1;
        observer.started(saved.rollouts.len(), pending.len(), pending.len().saturating_mul(ticks));
        let saved = Mutex::new(saved);
        for_each(&pending, |index| {
            let rollout = self.rollout(index, &|| observer.advanced(1))?;
            observer.advanced(ticks.saturating_sub(rollout.steps.len()).max(1));
            let mut saved = saved.lock().unwrap_or_else(PoisonError::into_inner);
            folder.iter().try_for_each(|folder| folder.append(&rollout))?;
            saved.rollouts.push(rollout);
            Ok(())
        })?;
        let mut saved = saved.into_inner().unwrap_or_else(PoisonError::into_inner);
        saved.rollouts.sort_by_key(|rollout| rollout.rollout);
        finish(saved, folder.as_ref(), pending.len())
    }
}

/// Saves in `out` the whole study that `shards` are the parts of.
pub(crate) fn merge(shards: &[PathBuf], out: &Path) -> Result<Finished> {
    let whole = join_shards(shards)?;
    let (folder, _) = Folder::open(out, &whole.plan)?;
    finish(whole, Some(&folder), 0)
}

fn finish(saved: Saved, folder: Option<&Folder>, fresh: usize) -> Result<Finished> {
    let summary = StudySummary::new(&saved.plan, &saved.rollouts);
    if let Some(folder) = folder {
        folder.rewrite(&saved.rollouts)?;
        let json = format!("{:#}\n", json!(summary));
        files::write(&folder.path.join("summary.json"), json.as_bytes())?;
        files::write(
            &folder.path.join("report.html"),
            page(std::slice::from_ref(&saved)).as_bytes(),
        )?;
    }
    Ok(Finished { saved, summary, fresh })
}
