//! An importance sample of the shared parameters, with each subject's effects integrated out.
//!
//! Its weights are p(φ) Πₛ p̂(rows of s | φ) / q(φ), where each p̂ is an unbiased lattice estimate.
//! The check compares the particles with it, a restart begins from it, and studies bound the
//! evidence by it.

use rayon::prelude::*;

use super::conditional::Normals;
use super::lattice::{InnerSample, proposals};
use super::subject::{Context, SubjectTarget};
use crate::backends::{Columns, slices};
use crate::math::special::ln_add;
use crate::model::Id;
use crate::posterior::approximation::gaussian::Gaussian;
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::sequential::Posterior;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Cached;
use crate::rng::{Rng, Seed};

/// The proposal is fitted to so many particles, in so many pieces.
const FIT_POINTS: usize = 1024;
const FIT_PIECES: usize = 4;
const EM_STEPS: usize = 3;
/// This share of the proposal has this many times the particles' sds, to reach mass that they lack.
const WIDE_SHARE: f64 = 0.1;
const WIDENING: f64 = 2.5;

pub(crate) struct MarginalSampler<'a> {
    posterior: &'a Posterior,
    proposal: Mixture,
    subjects: Vec<SubjectTarget<'a>>,
}

/// A weighted sample, with each subject's effects.
pub(super) struct MarginalSample {
    pub(super) cloud: Cloud,
    pub(super) effects: Vec<Columns>,
}

impl<'a> MarginalSampler<'a> {
    /// Its proposals are fitted to the `posterior`. It is `None` unless that is a population's.
    pub(crate) fn new(posterior: &'a Posterior, seed: Seed) -> Option<Self> {
        let context = Context::new(&posterior.model, &posterior.prior_widths)?;
        let particles = &posterior.cloud.particles;
        let points =
            particles.resample(FIT_POINTS, posterior.settings.resampling, seed).thinned(FIT_POINTS);
        let whole = Gaussian::of(&points);
        let wide = Gaussian::new(whole.mean, whole.covariance * WIDENING.powi(2));
        let fitted = Mixture::fit(&points, &posterior.widths(), FIT_PIECES, EM_STEPS);
        let weights = particles.normalised_weights();
        let subjects = posterior.population.subjects.iter();
        Some(Self {
            posterior,
            proposal: fitted.joined(vec![(1.0, wide)], WIDE_SHARE),
            subjects: subjects
                .map(|subject| SubjectTarget::new(context, subject, &weights))
                .collect(),
        })
    }

    pub(super) fn sample(&self, count: usize, seed: Seed) -> MarginalSample {
        let draw = |count: usize, rng: &mut Rng| self.proposal.sample(count, rng);
        let mut particles =
            Particles::drawn(&self.posterior.target(), count, seed.named("shared"), draw);
        let blocks = particles.blocks.par_iter_mut().enumerate();
        let by_block: Vec<Vec<Columns>> =
            blocks.map(|(index, block)| self.weigh(block, &mut seed.at(index).rng())).collect();
        let mut cloud = Cloud::new(particles);
        cloud.reweight(1.0);
        let effects = |subject: usize| {
            Columns::concat(&Vec::from_iter(by_block.iter().map(|own| &own[subject])))
        };
        MarginalSample { cloud, effects: (0..self.subjects.len()).map(effects).collect() }
    }

    /// Gives a `block` of draws their log weights, and returns each subject's effects.
    fn weigh(&self, block: &mut Columns, rng: &mut Rng) -> Vec<Columns> {
        let mut ln_weights = self.ln_prior_over_proposal(block);
        let mut effects = Vec::new();
        for target in &self.subjects {
            let inner = integrate(target, block, None, rng);
            slices::add_scaled(&mut ln_weights, 1.0, &inner.ln_totals());
            effects.push(inner.pick(rng));
        }
        slices::rule_out_undefined(&mut ln_weights);
        Cached::Newest.of_mut(block).copy_from_slice(&ln_weights);
        effects
    }

    fn ln_prior_over_proposal(&self, shared: &Columns) -> Vec<f64> {
        let theta = self.posterior.scope.constrain.values(shared, &[]);
        let mut logs = theta[theta.width() - 1].to_vec();
        slices::add_scaled(
            &mut logs,
            -1.0,
            self.proposal.ln_density(shared, &mut Columns::default()),
        );
        logs
    }

    /// Two estimates of ln p(rows): too low on average, and too high. The second has the true shared
    /// parameters in this `theta` among its so many `draws`, with the estimate `ln_given_truth` that
    /// is too high for their likelihood.
    pub(crate) fn ln_evidence(
        &self,
        theta: &[f64],
        ln_given_truth: f64,
        draws: usize,
        seed: Seed,
    ) -> [f64; 2] {
        let under = self.sample(draws, seed).cloud.log_evidence;
        let z = self.posterior.model.prior.coordinates(&Columns::one(theta), &mut seed.rng());
        let shared = z.columns(&self.posterior.scope.places);
        let ln_truths_weight = self.ln_prior_over_proposal(&shared)[0] + ln_given_truth;
        let ln_total = ln_add(under + (draws as f64).ln(), ln_truths_weight);
        [under, ln_total - (draws as f64 + 1.0).ln()]
    }

    /// The same pair for the log likelihood of one subject's rows given the shared parameters, where
    /// `theta` has those and the subject's true effects.
    pub(crate) fn ln_marginal(&self, id: Id, theta: &[f64], seed: Seed) -> Option<[f64; 2]> {
        let target = &self.subjects[self.posterior.population.place_of(id)?];
        let hierarchy = target.context.hierarchy;
        let rng = &mut seed.rng();
        let z = target.context.model.prior.coordinates(&Columns::one(theta), rng);
        let shared = z.columns(&hierarchy.shared.places);
        let effects = z.columns(&hierarchy.effects);
        Some(
            [None, Some(&effects)]
                .map(|through| integrate(target, &shared, through, rng).ln_totals()[0]),
        )
    }
}

fn integrate(
    target: &SubjectTarget<'_>,
    shared: &Columns,
    through: Option<&Columns>,
    rng: &mut Rng,
) -> InnerSample {
    let wide = Normals::constant(&target.overall, shared.len());
    InnerSample::new(
        target,
        shared,
        &proposals(target, shared, &target.overall.mean, wide),
        through,
        rng,
    )
}
