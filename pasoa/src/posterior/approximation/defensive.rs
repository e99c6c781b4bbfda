//! An importance proposal with a known density: q = ε prior + (1 - ε) guide.
//!
//! The guide is fitted to a posterior. The prior keeps every weight prior / q under 1/ε, however
//! poor that posterior is. With targets held, both are over the other parameters alone.

use super::fitting::{Fit, Survey};
use super::label_symmetry::Folding;
use super::laplace::Laplace;
use super::proposal::Guide;
use crate::backends::{Columns, Function};
use crate::error::Result;
use crate::math::special::ln_add;
use crate::model::{Compiled, Split};
use crate::posterior::sequential::Posterior;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{Origin, Target};
use crate::posterior::summary::weighted::Weighted;
use crate::rng::{Rng, Seed};

/// ε.
const PRIOR_SHARE: f64 = 0.1;

pub(crate) struct Importance<'a> {
    model: &'a Compiled,
    /// A θ whose targets every draw shares.
    held: Option<&'a [f64]>,
    fitted: Option<Fitted<'a>>,
}

/// The guide, and the coordinates that it is over.
struct Fitted<'a> {
    target: Target<'a>,
    guide: Guide<'a>,
    folding: Option<Folding<'a>>,
    /// The columns of the scope that the guide draws, and a point that has the others.
    free: Vec<usize>,
    anchor: Vec<f64>,
    /// Of the free coordinates.
    ln_prior: Function,
}

/// Draws of θ, with the log of prior / q at each.
pub(crate) struct Weighed {
    pub(crate) theta: Columns,
    pub(crate) ln_weights: Vec<f64>,
}

impl Posterior {
    /// Lends `work` a proposal near this posterior, which was made with these `held` values.
    pub(crate) fn with_importance<T>(
        &self,
        held: Option<&[f64]>,
        fit: Fit,
        seed: Seed,
        work: impl FnOnce(&Importance<'_>) -> T,
    ) -> T {
        let target = self.target();
        let is_free = |column: &usize| held.is_none() || !target.scope.coordinates[*column].target;
        let free: Vec<usize> = (0..target.scope.len()).filter(is_free).collect();
        if free.is_empty() || self.data.is_empty() {
            return work(&Importance::prior(target.model, held));
        }
        let count = self.particles().min(fit.points(free.len()));
        let mut present = self.cloud.particles.resample(count, self.settings.resampling, seed);
        let folding = self.fold(&mut present, held.is_some(), seed.named("folding"));
        let points = present.thinned(count);
        // Climbs can't hold targets.
        let splits: &[Split] = if held.is_some() { &[] } else { &[Split::Smooth, Split::Linear] };
        let expansions: Vec<Laplace<'_>> =
            splits.iter().filter_map(|&split| Laplace::new(&target, &[], split)).collect();
        let widths = self.widths();
        let widths: Vec<f64> = free.iter().map(|&column| widths[column]).collect();
        let survey = Survey::of(target, &self.settings, &widths, self.rows, &expansions);
        let fitted = Fitted {
            guide: survey.around(&present, &points.columns(&free), fit, seed),
            ln_prior: target.model.prior.free_density(target.scope, held.is_some()),
            anchor: points.lane(0),
            target,
            folding,
            free,
        };
        work(&Importance { model: target.model, held, fitted: Some(fitted) })
    }

    /// Puts the particles' exchangeable items in one order, where every order is as good.
    fn fold(&self, present: &mut Particles, holds: bool, seed: Seed) -> Option<Folding<'_>> {
        let target = self.target();
        let prior = &target.model.prior;
        let mut marked = target.model.parameters.fields.iter().filter(|field| field.exchangeable);
        marked.clone().next()?;
        if target.scope.len() < prior.whole.len() || marked.any(|field| holds && field.target) {
            return None;
        }
        let draws = Weighted::equal(present.theta(&target, seed));
        let folding = Folding::new(target.model, &self.data, &draws)?;
        let z = prior.coordinates(&folding.folded(&draws.theta), &mut seed.rng());
        *present = Particles::at(&target, &z);
        Some(folding)
    }
}

impl<'a> Importance<'a> {
    /// The prior itself.
    pub(crate) fn prior(model: &'a Compiled, held: Option<&'a [f64]>) -> Self {
        Self { model, held, fitted: None }
    }

    /// `count` independent draws, less those whose weight is 0.
    pub(crate) fn draw(&self, count: usize, rng: &mut Rng) -> Result<Weighed> {
        let from_prior = match self.fitted {
            Some(_) => (0..count).filter(|_| rng.uniform() < PRIOR_SHARE).count(),
            None => count,
        };
        let mut theta = Columns::default();
        self.model.prior.sample_into(from_prior, self.held, rng, &mut theta)?;
        let mut ln_weights = self.ln_weights(&theta, rng);
        if let Some(fitted) = &self.fitted {
            let guided = fitted.draw(count - from_prior, rng);
            ln_weights.extend(self.with_targets(&guided.theta, guided.ln_weights));
            theta = Columns::concat(&[theta, guided.theta]);
        }
        Ok(Weighed { theta, ln_weights })
    }

    /// The weight that each θ would have as a draw.
    pub(crate) fn ln_weights(&self, theta: &Columns, rng: &mut Rng) -> Vec<f64> {
        let ln_weights = match &self.fitted {
            Some(fitted) => fitted.ln_weights_at(theta, rng),
            None => vec![0.0; theta.len()],
        };
        self.with_targets(theta, ln_weights)
    }

    /// Held targets weigh each draw by their own density.
    fn with_targets(&self, theta: &Columns, mut ln_weights: Vec<f64>) -> Vec<f64> {
        if self.held.is_some() {
            let logs = self.model.prior.held_weights(theta);
            for (ln_weight, log) in ln_weights.iter_mut().zip(&logs[0]) {
                *ln_weight += log.max(f64::NEG_INFINITY);
            }
        }
        ln_weights
    }
}

impl Fitted<'_> {
    fn draw(&self, count: usize, rng: &mut Rng) -> Weighed {
        let Target { model, scope, .. } = self.target;
        let drawn = self.guide.sample_independently(count, rng);
        let mut z = Columns::from_fn(count, scope.len(), |_, column| self.anchor[column]);
        for (place, &column) in self.free.iter().enumerate() {
            z[column].copy_from_slice(&drawn[place]);
        }
        let width = model.parameters.len();
        let values = scope.constrain.values(&z, &[]);
        let mut kept: Vec<usize> =
            (0..count).filter(|&lane| values[width][lane].is_finite()).collect();
        if let Some(folding) = &self.folding {
            // The guide counts only within the fold, so that each θ has one way to be drawn.
            let folded = folding.folded(&values.first(width));
            kept.retain(|&lane| (0..width).all(|i| folded[i][lane] == values[i][lane]));
        }
        let z = z.select(&kept);
        let whole = model.prior.complete(scope, &z, rng);
        let mut theta = model.prior.whole.constrain.values(&whole, &[]).first(width);
        self.folding.iter().for_each(|folding| folding.unfold(&mut theta, rng));
        Weighed { theta, ln_weights: self.ln_weights(&z) }
    }

    fn ln_weights_at(&self, theta: &Columns, rng: &mut Rng) -> Vec<f64> {
        let folded = self.folding.as_ref().map(|folding| folding.folded(theta));
        let z = self.target.model.prior.coordinates(folded.as_ref().unwrap_or(theta), rng);
        self.ln_weights(&z.columns(&self.target.scope.places))
    }

    /// At folded coordinates of the scope.
    fn ln_weights(&self, z: &Columns) -> Vec<f64> {
        let ln_orders = self.folding.as_ref().map_or(0.0, Folding::ln_orders);
        let ln_priors = self.ln_prior.values(z, &[]);
        let ln_guides = self.guide.ln_density(&z.columns(&self.free));
        let ln_weight = |(ln_guide, ln_prior): (&f64, &f64)| {
            let excess = (ln_guide - ln_orders - ln_prior).max(f64::NEG_INFINITY);
            -ln_add(PRIOR_SHARE.ln(), (1.0 - PRIOR_SHARE).ln() + excess.min(f64::MAX))
        };
        ln_guides.iter().zip(&ln_priors[0]).map(ln_weight).collect()
    }
}
