//! The prior contrastive estimate of a design's information (Foster et al., 2020):
//!
//! I(design) ≥ E ln [ p(y | θ₀) / (Σₗ₌₀ᴸ p(y | θₗ) / (L + 1)) ], with y drawn under θ₀.
//!
//! With targets t and nuisance η, I(t; y) = I(θ; y) - I(η; y | t). The second term is the same
//! bound, over contrastive draws that share the row's targets. Pending designs count as the first
//! of the batch, and what they tell alone is taken off, on the same draws.

use std::sync::Arc;

use crate::backends::Backend;
use crate::design::minibatch::Minibatch;
use crate::model::{Compiled, Source};
use by_hand::ByHand;
use extent::Extent;
use pairwise::Pairwise;
use traced::Traced;

mod broadcast;
mod by_hand;
mod extent;
mod gains;
mod pairwise;
mod traced;

pub(super) use gains::Estimate;

/// A batch tells more, so L grows with its size, up to this many designs.
const MAX_CONTRASTIVE_FACTOR: usize = 4;

/// A call of a likelihood that is written by hand counts as this many operations.
const CALL_WORK: usize = 100;

/// The bound for a batch of designs.
pub(crate) struct Bound {
    pub(crate) batch: usize,
    pub(crate) pending: usize,
    /// The noises that the batch's observations take.
    pub(super) sites: usize,
    /// The outcomes that are enumerated for each θ₀, instead of drawn.
    pub(super) cases: usize,
    /// Whether some outcome is drawn, as a rising function of its noise.
    pub(super) has_smooth_noise: bool,
    form: Form,
    of_pending: Option<Form>,
}

enum Form {
    Traced(Box<Traced>),
    Pairwise(Box<Pairwise>),
    ByHand(ByHand),
}

impl Bound {
    pub(crate) fn new(model: &Compiled, batch: usize, backend: Backend) -> Self {
        Self::beside(model, 0, batch, backend)
    }

    pub(super) fn beside(model: &Compiled, pending: usize, batch: usize, backend: Backend) -> Self {
        let designs = pending + batch;
        let counting = |counted: usize| Form::new(model, Extent { designs, counted }, backend);
        let form = counting(designs);
        let noises = designs * model.observations.len();
        let (sites, cases, has_smooth_noise) = match &form {
            Form::Traced(traced) => (noises, traced.cases, traced.has_smooth_noise),
            Form::Pairwise(_) => (Pairwise::noises(model, designs), 1, true),
            Form::ByHand(_) => (noises, 1, false),
        };
        let of_pending = (pending > 0).then(|| counting(pending));
        Self { batch, pending, sites, cases, has_smooth_noise, form, of_pending }
    }

    /// How many times a single design's L this batch needs.
    pub(crate) fn contrastive_factor(&self) -> usize {
        (self.pending + self.batch).min(MAX_CONTRASTIVE_FACTOR)
    }

    /// Roughly the operations for so many rows and draws.
    pub(super) fn work(&self, rows: usize, draws: usize) -> usize {
        match &self.form {
            Form::Traced(traced) => rows * draws * self.sites + traced.work() * (rows + draws),
            Form::Pairwise(pairwise) => rows * draws * pairwise.work(),
            Form::ByHand(_) => rows * draws * self.sites * CALL_WORK,
        }
    }

    /// The estimate on one minibatch. The `inputs` are the pending designs, the batch's and the
    /// known state. Writes its gradient in the batch's if asked, where there is one.
    pub(crate) fn estimate(
        &self,
        minibatch: &Minibatch,
        inputs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        let Some(of_pending) = &self.of_pending else {
            return self.form.estimate(minibatch, inputs, gradient);
        };
        let skipped =
            gradient.as_ref().map_or(0, |gradient| gradient.len() / self.batch * self.pending);
        let mut slopes = gradient.as_ref().map(|gradient| vec![0.0; skipped + gradient.len()]);
        let whole = self.form.estimate(minibatch, inputs, slopes.as_deref_mut());
        if let Some((gradient, slopes)) = gradient.zip(slopes) {
            gradient.copy_from_slice(&slopes[skipped..]);
        }
        Estimate {
            score: whole.score - of_pending.estimate(minibatch, inputs, None).score,
            ..whole
        }
    }
}

impl Form {
    fn new(model: &Compiled, extent: Extent, backend: Backend) -> Self {
        let has_feedback = extent.designs > 1 && model.ties.feedback;
        match &model.source {
            Source::Traced(likelihood) if likelihood.is_mixture() || has_feedback => {
                Self::Pairwise(Box::new(Pairwise::new(model, likelihood, extent, backend)))
            }
            Source::Traced(likelihood) => {
                Self::Traced(Box::new(Traced::new(model, likelihood, extent, backend)))
            }
            Source::ByHand(likelihood) => {
                let width = model.designs.len();
                Self::ByHand(ByHand {
                    likelihood: Arc::clone(likelihood),
                    width,
                    counted: extent.counted,
                })
            }
        }
    }

    fn estimate(
        &self,
        minibatch: &Minibatch,
        inputs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        match self {
            Self::Traced(traced) => traced.estimate(minibatch, inputs, gradient),
            Self::Pairwise(pairwise) => pairwise.estimate(minibatch, inputs, gradient),
            Self::ByHand(by_hand) => by_hand.estimate(minibatch, inputs),
        }
    }
}
