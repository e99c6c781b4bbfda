//! Fits an importance proposal, from the particles and from every search for modes that suits the
//! model.

use super::laplace::Laplace;
use super::mixture::Mixture;
use super::proposal::ImportanceProposal;
use super::{conditional_modes, mode_search};
use crate::backends::{CHUNK, Columns};
use crate::posterior::monitor::inputs::MonitorInputs;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

/// One conditional mode is sought for so many starts of a full mode search, or two where there are
/// scales to span.
const STARTS_PER_CONDITIONAL_MODE: usize = 16;
/// Beyond this many rows a mode search has fewer starts in proportion, since each costs more and
/// narrow modes are rarer.
const FULL_SEARCH_ROWS: usize = 16;
/// A routine search has one in so many of the starts, since a mode that grows slowly has a wide
/// basin.
const ROUTINE_SHARE: usize = 8;
/// Above this many coordinates a multi-start search is too slow, and only conditional modes are
/// sought.
const MOST_SEARCHED_COORDINATES: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    ConditionalModes,
    /// A multi-start search with few starts, for when nothing has suggested a missed mode.
    RoutineSearch,
    /// A multi-start search with all of its starts.
    FullSearch,
}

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

pub(crate) struct ProposalFitter<'a> {
    target: Target<'a>,
    settings: &'a Settings,
    widths: &'a [f64],
    rows: usize,
    expansions: &'a [Laplace<'a>],
    /// An importance sample that has found more evidence than the particles.
    lead: Option<&'a Cloud>,
}

impl<'a> ProposalFitter<'a> {
    pub(crate) fn new(
        inputs: &MonitorInputs<'a>,
        expansions: &'a [Laplace<'a>],
        lead: Option<&'a Cloud>,
    ) -> Self {
        let MonitorInputs { target, settings, widths, rows, .. } = *inputs;
        Self { lead, ..Self::of(target, settings, widths, rows, expansions) }
    }

    pub(crate) fn of(
        target: Target<'a>,
        settings: &'a Settings,
        widths: &'a [f64],
        rows: usize,
        expansions: &'a [Laplace<'a>],
    ) -> Self {
        Self { target, settings, widths, rows, expansions, lead: None }
    }

    /// The proposal, and whether the search found modes that the particles lack.
    pub(crate) fn proposal(
        &self,
        cloud: &Cloud,
        reach: Reach,
        seed: Seed,
    ) -> (ImportanceProposal<'a>, bool) {
        let closest = if self.starts(reach) == 0 { Fit::QUICK } else { Fit::CLOSE };
        let count = cloud.particles.len().min(closest.points(self.widths.len()));
        let present = cloud.particles.resample(count, self.settings.resampling, seed);
        let found = match self.starts(reach) {
            0 => Vec::new(),
            count => {
                let starts = self.far_starts(count, seed.named("scouts"));
                mode_search::missed_modes(
                    &self.target,
                    &starts,
                    self.widths,
                    &present,
                    cloud.log_evidence,
                )
            }
        };
        let has_new_modes = !found.is_empty();
        let fit = if has_new_modes { Fit::CLOSE } else { Fit::QUICK };
        let points = present.thinned(fit.points(self.widths.len()));
        (self.around(&present, &points, fit, seed).with_modes(found), has_new_modes)
    }

    /// A proposal from a fit to `points`, and from the conditional modes that are reached from the
    /// `present` particles and from the prior.
    pub(crate) fn around(
        &self,
        present: &Particles,
        points: &Columns,
        fit: Fit,
        seed: Seed,
    ) -> ImportanceProposal<'a> {
        let climb = |(index, laplace)| {
            (laplace, self.modes(laplace, present, seed.named("rungs").at(index)))
        };
        let (mixture, conditional) = rayon::join(
            || Mixture::fit(points, self.widths, fit.pieces, fit.em_steps),
            || self.expansions.iter().enumerate().map(climb).collect(),
        );
        ImportanceProposal::new(mixture, points, conditional)
    }

    /// An importance proposal that starts from the prior in the place of the particles.
    pub(crate) fn proposal_from_prior(&self, seed: Seed) -> ImportanceProposal<'a> {
        let blind = Self { lead: None, ..*self };
        let draw = |count: usize, rng: &mut Rng| self.target.prior_draws(count, rng);
        let mut prior = Cloud::new(Particles::drawn(
            &self.target,
            Fit::CLOSE.points,
            seed.named("prior"),
            draw,
        ));
        // With no evidence of its own, this cloud covers none of the modes that are found.
        prior.log_evidence = f64::NEG_INFINITY;
        blind.proposal(&prior, Reach::FullSearch, seed).0
    }

    fn starts(&self, reach: Reach) -> usize {
        let all = self.settings.scouts * FULL_SEARCH_ROWS / self.rows.max(FULL_SEARCH_ROWS);
        match (reach, self.expansions.first()) {
            (Reach::RoutineSearch | Reach::FullSearch, Some(_))
                if self.widths.len() > MOST_SEARCHED_COORDINATES =>
            {
                0
            }
            (Reach::FullSearch, _) => all.max(CHUNK),
            (Reach::RoutineSearch, _) => (all / ROUTINE_SHARE).max(CHUNK),
            // Without second derivatives there are no conditional modes, so a small search takes
            // their place.
            (Reach::ConditionalModes, None) => CHUNK,
            (Reach::ConditionalModes, Some(_)) => 0,
        }
    }

    fn modes(
        &self,
        laplace: &Laplace<'_>,
        present: &Particles,
        seed: Seed,
    ) -> Vec<conditional_modes::ConditionalMode> {
        let per_kind = (self.settings.scouts / STARTS_PER_CONDITIONAL_MODE).max(CHUNK);
        let count = if laplace.outer.is_empty() { per_kind } else { 2 * per_kind };
        let near = present.resample(count, self.settings.resampling, seed).thinned(count);
        let far = self.far_starts(count, seed);
        conditional_modes::find(
            laplace,
            [&near, &far],
            self.widths,
            &mut seed.named("scales").rng(),
        )
    }

    /// Starting points from the prior. The first few come from an importance sample that has found
    /// more evidence.
    fn far_starts(&self, count: usize, seed: Seed) -> Columns {
        const FROM_LEAD: usize = 8;
        let mut starts = self.target.prior_draws(count, &mut seed.named("prior").rng());
        if let Some(lead) = self.lead {
            let heavy = lead
                .particles
                .resample(FROM_LEAD, self.settings.resampling, seed)
                .thinned(FROM_LEAD);
            (0..starts.width())
                .for_each(|column| starts[column][..FROM_LEAD].copy_from_slice(&heavy[column]));
        }
        starts
    }
}
