//! The prior contrastive estimate of a design's information (Foster et al., 2020):
//!
//! I(design) ≥ E ln [ p(y | θ₀) / (Σₗ₌₀ᴸ p(y | θₗ) / (L + 1)) ], with y drawn under θ₀.
//!
//! With targets t and nuisance η, I(t; y) = I(θ; y) - I(η; y | t). The second term is the same
//! bound, over contrastive draws that share the row's targets.

use std::sync::Arc;

use crate::backends::Backend;
use crate::design::minibatch::Minibatch;
use crate::model::{Compiled, Source};
use by_hand::ByHand;
use mixed::Mixed;
use traced::Traced;

mod by_hand;
mod gains;
mod mixed;
mod traced;

pub(super) use gains::Estimate;

/// A batch tells more, so L grows with its size, up to this many designs.
const MAX_CONTRASTIVE_FACTOR: usize = 4;

/// A call of a likelihood that is written by hand counts as this many operations.
const CALL_WORK: usize = 100;

/// The bound for a batch of designs.
pub(crate) struct Bound {
    pub(crate) batch: usize,
    /// The noises that the batch's observations take.
    pub(super) sites: usize,
    /// The outcomes that are enumerated for each θ₀, instead of drawn.
    pub(super) cases: usize,
    /// Whether some outcome is drawn, as a rising function of its noise.
    pub(super) has_smooth_noise: bool,
    form: Form,
}

enum Form {
    Traced(Box<Traced>),
    Mixed(Box<Mixed>),
    ByHand(ByHand),
}

impl Bound {
    pub(crate) fn new(model: &Compiled, batch: usize, backend: Backend) -> Self {
        let sites = batch * model.observations.len();
        match &model.source {
            Source::Traced(likelihood) if likelihood.is_mixture() => {
                let form = Form::Mixed(Box::new(Mixed::new(model, likelihood, batch, backend)));
                Self {
                    batch,
                    sites: batch * Mixed::noises(model),
                    cases: 1,
                    has_smooth_noise: true,
                    form,
                }
            }
            Source::Traced(likelihood) => {
                let traced = Box::new(Traced::new(model, likelihood, batch, backend));
                let Traced { cases, has_smooth_noise, .. } = *traced;
                Self { batch, sites, cases, has_smooth_noise, form: Form::Traced(traced) }
            }
            Source::ByHand(likelihood) => {
                let by_hand =
                    ByHand { likelihood: Arc::clone(likelihood), width: model.designs.len() };
                Self {
                    batch,
                    sites,
                    cases: 1,
                    has_smooth_noise: false,
                    form: Form::ByHand(by_hand),
                }
            }
        }
    }

    /// How many times a single design's L this batch needs.
    pub(crate) fn contrastive_factor(&self) -> usize {
        self.batch.min(MAX_CONTRASTIVE_FACTOR)
    }

    /// Roughly the operations for one minibatch.
    pub(super) fn work(&self, minibatch: &Minibatch) -> usize {
        let pairs = minibatch.rows.len() * minibatch.draws.len() * self.sites;
        match &self.form {
            Form::Traced(traced) => {
                pairs + traced.work() * (minibatch.rows.len() + minibatch.draws.len())
            }
            Form::Mixed(mixed) => mixed.work() * pairs / self.sites,
            Form::ByHand(_) => pairs * CALL_WORK,
        }
    }

    /// The estimate on one minibatch. Writes its gradient in the designs if asked, where there is one.
    pub(crate) fn estimate(
        &self,
        minibatch: &Minibatch,
        designs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        match &self.form {
            Form::Traced(traced) => traced.estimate(minibatch, designs, gradient),
            Form::Mixed(mixed) => mixed.estimate(minibatch, designs),
            Form::ByHand(by_hand) => by_hand.estimate(minibatch, designs),
        }
    }
}
