//! Fits an importance proposal to the particles, and to the modes that optimisers find.
//!
//! The two optimisers have separate jobs. Gauss-Newton steps find conditional modes where a fit to
//! the particles is poor, which is in a funnel, on a very thin ridge or with many coordinates. BFGS
//! needs only gradients, and searches from the prior for modes that no particle is in.

use super::gaussian::Gaussian;
use super::laplace::Laplace;
use super::mixture::Mixture;
use super::mode_search::Mode;
use super::nested_laplace::NestedLaplace;
use super::proposal::ImportanceProposal;
use super::{conditional_modes, mode_search, search_starts};
use crate::backends::{CHUNK, Columns};
use crate::model::Split;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

/// The size of the mixture that is fitted to the particles.
#[derive(Clone, Copy)]
pub(crate) struct Fit {
    points: usize,
    pieces: usize,
    em_steps: usize,
}

impl Fit {
    pub(crate) const QUICK: Self = Self { points: 512, pieces: 4, em_steps: 2 };
    /// This size suits the thin ridges and narrow modes that a search finds.
    pub(crate) const CLOSE: Self = Self { points: 2048, pieces: 16, em_steps: 8 };
    /// Either takes more points if it needs them to have this many for each coordinate.
    const POINTS_PER_COORDINATE: usize = 64;

    pub(crate) fn points(self, coordinates: usize) -> usize {
        self.points.max(Self::POINTS_PER_COORDINATE * coordinates)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ProposalFitter<'a, 'w> {
    pub(crate) target: Target<'a>,
    pub(crate) settings: &'w Settings,
    /// The prior's width along each coordinate of the proposal.
    pub(crate) widths: &'w [f64],
    pub(crate) rows: usize,
}

/// The result of a mode search, with all else that a proposal is fitted from.
pub(crate) struct ModeSearch<'a> {
    modes: Vec<Mode>,
    /// An equally weighted sample of the particles.
    particles: Particles,
    /// Whether each mode has about as many of the particles as its mass calls for.
    particles_cover_modes: bool,
    laplace: Option<Laplace<'a>>,
}

impl ModeSearch<'_> {
    pub(crate) fn has_one_mode(&self) -> bool {
        self.modes.len() == 1
    }

    /// Whether the modes need components of their own in the proposal. A mixture that is fitted to
    /// the particles has too few components for small modes, even if particles are in them.
    pub(crate) fn needs_own_components(&self) -> bool {
        !self.particles_cover_modes || self.modes.len() > 1
    }
}

impl<'a> ProposalFitter<'a, '_> {
    /// Searches for modes from draws of the prior, and compares them with this `cloud`. Unless it
    /// `is_full`, the search has few starts or none.
    pub(crate) fn search(&self, cloud: &Cloud, is_full: bool, seed: Seed) -> ModeSearch<'a> {
        let Self { target, settings, widths, .. } = *self;
        let options = &settings.options.proposal;
        let laplace = Laplace::new(&target, &[], Split::Smooth);
        let start_count = self.start_count(is_full, laplace.is_some());
        let largest_fit = if start_count == 0 { Fit::QUICK } else { Fit::CLOSE };
        let count = cloud.particles.len().min(largest_fit.points(widths.len()));
        let particles = cloud.particles.resample(count, settings.resampling, seed);
        let mut modes = Vec::new();
        if start_count > 0 {
            let draws = target.prior_draws(start_count, &mut seed.named("scouts").rng());
            let starts = search_starts::choose(&target, &draws, widths, options);
            modes = mode_search::find(&target, &starts, widths, cloud.log_evidence, options);
        }
        let particles_cover_modes =
            mode_search::are_covered(&modes, &particles, cloud.log_evidence);
        ModeSearch { modes, particles, particles_cover_modes, laplace }
    }

    /// A proposal that covers the particles and the modes of this `search`.
    pub(crate) fn proposal(&self, search: ModeSearch<'a>, seed: Seed) -> ImportanceProposal<'a> {
        let needs_own_components = search.needs_own_components();
        let fit = if search.particles_cover_modes { Fit::QUICK } else { Fit::CLOSE };
        let points = search.particles.thinned(fit.points(self.widths.len()));
        let mut proposal = self.around(&points, search.laplace, fit, seed);
        if needs_own_components {
            let gaussians = search.modes.into_iter().map(|mode| (1.0, mode.gaussian)).collect();
            let share = self.settings.options.proposal.searched_share;
            proposal.mixture = proposal.mixture.joined(gaussians, share);
        }
        proposal
    }

    /// A proposal that starts from the prior in the place of the particles.
    pub(crate) fn proposal_from_prior(&self, seed: Seed) -> ImportanceProposal<'a> {
        let draw = |count: usize, rng: &mut Rng| self.target.prior_draws(count, rng);
        let particles =
            Particles::drawn(&self.target, Fit::CLOSE.points, seed.named("prior"), draw);
        let mut prior = Cloud::new(particles);
        // With no evidence of its own, this cloud covers none of the modes that are found.
        prior.log_evidence = f64::NEG_INFINITY;
        self.proposal(self.search(&prior, true, seed), seed)
    }

    /// A proposal from a fit to equally weighted `points`, and from any conditional modes that the
    /// `laplace` approximation leads to.
    pub(crate) fn around(
        &self,
        points: &Columns,
        laplace: Option<Laplace<'a>>,
        fit: Fit,
        seed: Seed,
    ) -> ImportanceProposal<'a> {
        let options = &self.settings.options.proposal;
        let has_many = points.width() > options.many_coordinates;
        let share = if has_many { options.laplace_share_if_many } else { options.laplace_share };
        let is_fit_poor = |laplace: &Laplace<'_>| {
            let is_worth_it = self.rows <= options.funnel_rows.saturating_mul(points.width());
            has_many || (!laplace.outer.is_empty() && is_worth_it) || Gaussian::of(points).is_thin()
        };
        let laplace = laplace.filter(|laplace| share > 0.0 && is_fit_poor(laplace));
        let (mixture, modes) = rayon::join(
            || Mixture::fit(points, self.widths, fit.pieces, fit.em_steps),
            || laplace.as_ref().map(|laplace| self.conditional_modes(laplace, points, seed)),
        );
        match laplace.zip(modes).filter(|(_, modes)| !modes.is_empty()) {
            None => ImportanceProposal { mixture, nested: None },
            Some((laplace, modes)) if laplace.outer.is_empty() => {
                let gaussians =
                    conditional_modes::gaussians(&laplace, &modes, options.separate_modes);
                ImportanceProposal { mixture: mixture.joined(gaussians, share), nested: None }
            }
            Some((laplace, modes)) => {
                let nested = NestedLaplace::new(laplace, points, modes);
                ImportanceProposal { mixture, nested: Some((nested, share)) }
            }
        }
    }

    /// The number of starts for a multi-start search, which is 0 if there is to be none.
    fn start_count(&self, is_full: bool, has_laplace: bool) -> usize {
        let options = &self.settings.options.proposal;
        let is_too_slow = has_laplace && self.widths.len() > options.most_searched_coordinates;
        if is_full && !is_too_slow {
            let rows = self.rows.max(options.full_search_rows);
            return (self.settings.scouts * options.full_search_rows / rows).max(CHUNK);
        }
        // Without second derivatives there are no conditional modes, so a small search takes their place.
        if has_laplace { 0 } else { CHUNK }
    }

    fn conditional_modes(
        &self,
        laplace: &Laplace<'_>,
        points: &Columns,
        seed: Seed,
    ) -> Vec<conditional_modes::ConditionalMode> {
        let options = &self.settings.options.proposal;
        let fewest = (self.settings.scouts / options.starts_per_conditional_mode).max(CHUNK);
        // It takes more starts to span the scales.
        let count = if laplace.outer.is_empty() { fewest } else { 2 * fewest };
        let near =
            points.select(&Vec::from_iter((0..count).map(|start| start * points.len() / count)));
        let mut rng = seed.named("rungs").rng();
        let far = self.target.prior_draws(count, &mut rng);
        let starts =
            conditional_modes::starts(laplace, [&near, &far], options.funnel_depth, &mut rng);
        conditional_modes::find(laplace, &starts, self.widths)
    }
}
