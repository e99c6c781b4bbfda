//! A defensive importance proposal (Hesterberg, 1995), whose density is known: q = ε prior + (1 -
//! ε) g.
//!
//! The part g is fitted to a posterior. The prior keeps every weight prior / q under 1/ε, however
//! poor that posterior is. With targets held, both parts are over the other parameters alone.

use super::fitting::{Fit, ProposalFitter};
use super::label_symmetry::LabelSymmetry;
use super::laplace::Laplace;
use super::proposal::ImportanceProposal;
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

pub(crate) struct DefensiveProposal<'a> {
    model: &'a Compiled,
    /// A θ whose targets every draw shares.
    held: Option<&'a [f64]>,
    fitted: Option<Fitted<'a>>,
}

/// The proposal, and the coordinates that it is over.
struct Fitted<'a> {
    target: Target<'a>,
    proposal: ImportanceProposal<'a>,
    symmetry: Option<LabelSymmetry<'a>>,
    /// The columns of the scope that the proposal draws, and a point that has the others.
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

/// Puts the particles' exchangeable items in one order, if every order is as likely. With
/// `holds_targets`, the targets' items can't be reordered.
fn order_items<'a>(
    target: &Target<'a>,
    present: &mut Particles,
    holds_targets: bool,
    seed: Seed,
) -> Option<LabelSymmetry<'a>> {
    let prior = &target.model.prior;
    let mut marked = target.model.parameters.fields.iter().filter(|field| field.exchangeable);
    marked.clone().next()?;
    if target.scope.len() < prior.whole.len() || marked.any(|field| holds_targets && field.target) {
        return None;
    }
    let draws = Weighted::equal(present.theta(target, seed));
    let symmetry = LabelSymmetry::new(target.model, target.past, &draws)?;
    let z = prior.coordinates(&symmetry.folded(&draws.theta), &mut seed.rng());
    *present = Particles::at(target, &z);
    Some(symmetry)
}

impl<'a> DefensiveProposal<'a> {
    /// A proposal near a `posterior` that was made with these `held` values.
    pub(crate) fn near(
        posterior: &'a Posterior,
        held: Option<&'a [f64]>,
        fit: Fit,
        seed: Seed,
    ) -> Self {
        let target = posterior.target();
        let settings = &posterior.settings;
        let is_free = |column: &usize| held.is_none() || !target.scope.coordinates[*column].target;
        let free: Vec<usize> = (0..target.scope.len()).filter(is_free).collect();
        if free.is_empty() || target.past.is_empty() {
            return Self::prior(target.model, held);
        }
        let count = posterior.particles().min(fit.points(free.len()));
        let mut present = posterior.cloud.particles.resample(count, settings.resampling, seed);
        let symmetry = order_items(&target, &mut present, held.is_some(), seed.named("folding"));
        let points = present.thinned(count);
        // The optimiser can't hold targets.
        let laplace = held.is_none().then(|| Laplace::new(&target, &[], Split::Smooth)).flatten();
        let all_widths = posterior.widths();
        let widths: Vec<f64> = free.iter().map(|&column| all_widths[column]).collect();
        let fitter = ProposalFitter { target, settings, widths: &widths, rows: posterior.rows };
        let fitted = Fitted {
            proposal: fitter.around(&points.columns(&free), laplace, fit, seed),
            ln_prior: target.model.prior.free_density(target.scope, held.is_some()),
            anchor: points.lane(0),
            target,
            symmetry,
            free,
        };
        Self { model: target.model, held, fitted: Some(fitted) }
    }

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
            let proposed = fitted.draw(count - from_prior, rng);
            ln_weights.extend(self.with_targets(&proposed.theta, proposed.ln_weights));
            theta = Columns::concat(&[theta, proposed.theta]);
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
        let drawn = self.proposal.sample(count, rng);
        let mut z = Columns::from_fn(count, scope.len(), |_, column| self.anchor[column]);
        for (place, &column) in self.free.iter().enumerate() {
            z[column].copy_from_slice(&drawn[place]);
        }
        let width = model.parameters.len();
        let values = scope.constrain.values(&z, &[]);
        let mut kept: Vec<usize> =
            (0..count).filter(|&lane| values[width][lane].is_finite()).collect();
        if let Some(symmetry) = &self.symmetry {
            // The proposal counts only within the fold, so that each θ has one way to be drawn.
            let folded = symmetry.folded(&values.first(width));
            kept.retain(|&lane| (0..width).all(|i| folded[i][lane] == values[i][lane]));
        }
        let z = z.select(&kept);
        let whole = model.prior.complete(scope, &z, rng);
        let mut theta = model.prior.whole.constrain.values(&whole, &[]).first(width);
        self.symmetry.iter().for_each(|symmetry| symmetry.unfold(&mut theta, rng));
        Weighed { theta, ln_weights: self.ln_weights(&z) }
    }

    fn ln_weights_at(&self, theta: &Columns, rng: &mut Rng) -> Vec<f64> {
        let folded = self.symmetry.as_ref().map(|symmetry| symmetry.folded(theta));
        let z = self.target.model.prior.coordinates(folded.as_ref().unwrap_or(theta), rng);
        self.ln_weights(&z.columns(&self.target.scope.places))
    }

    /// At folded coordinates of the scope.
    fn ln_weights(&self, z: &Columns) -> Vec<f64> {
        let ln_orders = self.symmetry.as_ref().map_or(0.0, LabelSymmetry::ln_orders);
        let ln_priors = self.ln_prior.values(z, &[]);
        let ln_proposals = self.proposal.ln_density(&z.columns(&self.free));
        let ln_weight = |(ln_proposal, ln_prior): (&f64, &f64)| {
            let excess = (ln_proposal - ln_orders - ln_prior).max(f64::NEG_INFINITY);
            -ln_add(PRIOR_SHARE.ln(), (1.0 - PRIOR_SHARE).ln() + excess.min(f64::MAX))
        };
        ln_proposals.iter().zip(&ln_priors[0]).map(ln_weight).collect()
    }
}
