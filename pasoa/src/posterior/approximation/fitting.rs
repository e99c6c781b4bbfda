//! Looks for the posterior's mass by every means that suits the model, and makes a guide of it.

use super::laplace::Laplace;
use super::mixture::Mixture;
use super::proposal::Guide;
use super::{conditional_modes, mode_search};
use crate::backends::{CHUNK, Columns};
use crate::posterior::monitor::inputs::Subject;
use crate::posterior::smc::cloud::Cloud;
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::Target;
use crate::rng::{Rng, Seed};
use crate::settings::Settings;

/// There is one climb for so many scouts, or twice that where there are scales to span.
const SCOUTS_PER_CLIMB: usize = 16;
/// Scouts are fewer in proportion beyond this many rows, where each costs more and needles are rarer.
const SCOUTING_ROWS: usize = 16;
/// A routine search sends one in so many, since a mode that grows slowly has a wide basin.
const ROUTINE_SHARE: usize = 8;
/// Above this many coordinates, scouts are too slow to be worth sending where climbs can go.
const SCOUTING_COORDINATES: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Climbs,
    /// A few scouts too, where nothing has suggested a missed mode.
    Routine,
    /// All scouts.
    Scouts,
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
    /// For the thin ridges and needles that scouts find.
    pub(crate) const CLOSE: Self = Self { points: 2048, pieces: 16, em_steps: 8 };
    /// Either takes more points if it needs them to have this many for each coordinate.
    const POINTS_PER_COORDINATE: usize = 64;

    pub(crate) fn points(self, coordinates: usize) -> usize {
        self.points.max(Self::POINTS_PER_COORDINATE * coordinates)
    }
}

pub(crate) struct Survey<'a> {
    target: Target<'a>,
    settings: &'a Settings,
    widths: &'a [f64],
    rows: usize,
    expansions: &'a [Laplace<'a>],
    /// Probes that have found more than the particles.
    lead: Option<&'a Cloud>,
}

impl<'a> Survey<'a> {
    pub(crate) fn new(
        subject: &Subject<'a>,
        expansions: &'a [Laplace<'a>],
        lead: Option<&'a Cloud>,
    ) -> Self {
        let Subject { target, settings, widths, rows, .. } = *subject;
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

    /// The guide, and whether scouts found peaks that the particles lack.
    pub(crate) fn guide(&self, cloud: &Cloud, reach: Reach, seed: Seed) -> (Guide<'a>, bool) {
        let closest = if self.scouts(reach) == 0 { Fit::QUICK } else { Fit::CLOSE };
        let count = cloud.particles.len().min(closest.points(self.widths.len()));
        let present = cloud.particles.resample(count, self.settings.resampling, seed);
        let peaks = match self.scouts(reach) {
            0 => Vec::new(),
            scouts => {
                let starts = self.far_starts(scouts, seed.named("scouts"));
                mode_search::missed_peaks(
                    &self.target,
                    &starts,
                    self.widths,
                    &present,
                    cloud.log_evidence,
                )
            }
        };
        let has_news = !peaks.is_empty();
        let fit = if has_news { Fit::CLOSE } else { Fit::QUICK };
        let points = present.thinned(fit.points(self.widths.len()));
        (self.around(&present, &points, fit, seed).with_peaks(peaks), has_news)
    }

    /// A guide from a fit to `points`, and from climbs that start at the `present` particles and at the prior.
    pub(crate) fn around(
        &self,
        present: &Particles,
        points: &Columns,
        fit: Fit,
        seed: Seed,
    ) -> Guide<'a> {
        let climb = |(index, laplace)| {
            (laplace, self.rungs(laplace, present, seed.named("rungs").at(index)))
        };
        let (mixture, climbs) = rayon::join(
            || Mixture::fit(points, self.widths, fit.pieces, fit.em_steps),
            || self.expansions.iter().enumerate().map(climb).collect(),
        );
        Guide::new(mixture, points, climbs)
    }

    /// A guide that starts from the prior in the place of the particles.
    pub(crate) fn blind_guide(&self, seed: Seed) -> Guide<'a> {
        let blind = Self { lead: None, ..*self };
        let draw = |count: usize, rng: &mut Rng| self.target.prior_draws(count, rng);
        let mut prior = Cloud::new(Particles::drawn(
            &self.target,
            Fit::CLOSE.points,
            seed.named("prior"),
            draw,
        ));
        // So that every peak is news.
        prior.log_evidence = f64::NEG_INFINITY;
        blind.guide(&prior, Reach::Scouts, seed).0
    }

    fn scouts(&self, reach: Reach) -> usize {
        let all = self.settings.scouts * SCOUTING_ROWS / self.rows.max(SCOUTING_ROWS);
        match (reach, self.expansions.first()) {
            (Reach::Routine | Reach::Scouts, Some(_))
                if self.widths.len() > SCOUTING_COORDINATES =>
            {
                0
            }
            (Reach::Scouts, _) => all.max(CHUNK),
            (Reach::Routine, _) => (all / ROUTINE_SHARE).max(CHUNK),
            // Without curvature, scouts are the only search that there is.
            (Reach::Climbs, None) => CHUNK,
            (Reach::Climbs, Some(_)) => 0,
        }
    }

    fn rungs(
        &self,
        laplace: &Laplace<'_>,
        present: &Particles,
        seed: Seed,
    ) -> Vec<conditional_modes::Rung> {
        let per_kind = (self.settings.scouts / SCOUTS_PER_CLIMB).max(CHUNK);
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

    /// Draws from the prior. The first few are the heaviest probes, if those have a lead.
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
