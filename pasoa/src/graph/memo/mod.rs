//! Remembers what a callee gave at each point, so that no point is evaluated twice in a short while.

use std::sync::{Arc, Mutex, PoisonError};

use super::call::{Batch, Callee};
use known::Known;
use plan::Plan;

mod keys;
mod known;
mod lanes;
mod plan;
#[cfg(test)]
mod tests;

pub(crate) struct Memo {
    callee: Arc<dyn Callee>,
    known: Mutex<Known>,
}

impl Memo {
    pub(crate) fn new(callee: Arc<dyn Callee>) -> Self {
        Self { callee, known: Mutex::default() }
    }

    /// The outputs of the new points of each batch that has some, by one call. The batches stay
    /// apart, since a solver looks for work that they share.
    fn evaluate_new(&self, batches: &[Batch<'_>], plans: &[Plan]) -> Vec<Vec<f64>> {
        let wanted = batches.iter().zip(plans).filter(|(_, plan)| plan.has_new_points());
        let points: Vec<_> = wanted.map(|(batch, plan)| plan.new_points(batch)).collect();
        if points.is_empty() {
            return Vec::new();
        }
        let new = points.iter().map(|arguments| arguments.iter().map(AsRef::as_ref).collect());
        self.callee.evaluate(&Vec::from_iter(new))
    }
}

impl Callee for Memo {
    fn outputs(&self) -> usize {
        self.callee.outputs()
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        if batches.is_empty() {
            return Vec::new();
        }
        let width = self.outputs();
        let plans =
            self.known.lock().unwrap_or_else(PoisonError::into_inner).look_up(batches, width);
        let mut results = self.evaluate_new(batches, &plans).into_iter();
        let finish = |plan: &Plan| {
            let fresh = plan.has_new_points().then(|| results.next()).flatten();
            plan.finish(fresh.unwrap_or_default(), width)
        };
        plans.iter().map(finish).collect()
    }

    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee> {
        self.callee.derivative(places)
    }

    fn work(&self) -> usize {
        self.callee.work()
    }

    fn digest(&self) -> u64 {
        self.callee.digest()
    }
}
