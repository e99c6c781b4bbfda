//! The move that crosses funnels: new scales, and the rest redrawn to suit them.
//!
//! It proposes scales s', then draws x' from the Gauss-Newton approximation of p(x | s'). For a
//! linear model that is a move on s with x integrated out. A nonlinear model is linear only nearby,
//! so both directions of the move also condition on an anchor v ~ Normal(x, reach²), which keeps
//! the step short where the data would not (Titsias and Papaspiliopoulos, 2018).

use std::ops::Range;

use super::kernel::{Kernel, Tuning, Work};
use super::population::Population;
use super::proposal::Proposal;
use crate::backends::Columns;
use crate::backends::slices::add_scaled;
use crate::model::Split;
use crate::posterior::approximation::laplace::Laplace;
use crate::posterior::approximation::mixture::Mixture;
use crate::posterior::mcmc::mixing::spread;
use crate::posterior::smc::target::Target;
use crate::rng::Rng;

/// The shares of the particles that keep their scales, and that draw them afresh from the fit.
/// The rest step along one scale.
const KEEPING: f64 = 0.125;
const REDRAWING: f64 = 0.625;
/// Steps and reaches vary by up to this factor either way, since no one size suits a whole funnel.
const VARIETY: f64 = 4.0;
/// The size of the mixture that is fitted to the scales.
const PIECES: usize = 3;
const EM_STEPS: usize = 3;

pub(crate) struct Newton<'a> {
    laplace: &'a Laplace<'a>,
    split: Split,
    /// Whether it must take regular turns, since no cheaper move reaches a funnel's neck or the
    /// far end of a curved ridge.
    is_needed: bool,
    /// One for each population.
    fits: Vec<Fit<'a>>,
}

impl<'a> Newton<'a> {
    /// `laplace` expands the target along the coordinates of this `split`.
    pub(crate) fn new(laplace: &'a Laplace<'a>, split: Split, is_needed: bool) -> Self {
        Self { laplace, split, is_needed, fits: Vec::new() }
    }
}

impl Kernel for Newton<'_> {
    fn name(&self) -> &'static str {
        match self.split {
            Split::Smooth => "newton",
            Split::Linear => "linear-newton",
        }
    }

    fn calibrate(&mut self, samples: &dyn Fn() -> Vec<Columns>) {
        self.fits = samples().iter().map(|sample| Fit::new(self.laplace, sample)).collect();
    }

    fn propose(&self, population: &Population<'_>, _: &Target<'_>, proposal: &mut Proposal<'_>) {
        self.fits[population.number].propose(proposal);
    }

    /// The first step is so long that the anchors hardly hold.
    fn tuning(&self) -> Tuning {
        Tuning { first: 8.0, largest: 200.0, goal: 0.5, ..Tuning::USUAL }
    }

    /// It expands the target once for the way there, and once for the way back.
    fn cost(&self, work: &Work, _: f64) -> f64 {
        const OVERHEADS: f64 = 3.0;
        // Moves are chosen by the fall in autocorrelation for their cost, which does not show a
        // region that no particle has reached. So a move that is needed is priced as a plain one.
        if self.is_needed {
            return work.evaluation + work.overhead();
        }
        work.evaluation + OVERHEADS * work.overhead() + 2.0 * self.laplace.work() as f64
    }
}

/// The move as it is fitted to one population.
struct Fit<'a> {
    laplace: &'a Laplace<'a>,
    /// The population's width along each charted coordinate.
    spreads: Vec<f64>,
    /// Its distribution over the outer coordinates, if there are any.
    outer: Option<Mixture>,
}

/// Where a tile of particles is tied, and how firmly.
struct Anchors {
    points: Columns,
    /// For each variable.
    precisions: Columns,
}

fn varied(size: f64, rng: &mut Rng) -> f64 {
    size * VARIETY.powf(2.0 * rng.uniform() - 1.0)
}

impl<'a> Fit<'a> {
    fn new(laplace: &'a Laplace<'a>, population: &Columns) -> Self {
        let points = laplace.chart(population, 0..population.len());
        let spreads: Vec<f64> =
            (0..points.width()).map(|column| spread(&points[column]).1).collect();
        let outer = (!laplace.outer.is_empty()).then(|| {
            let widths: Vec<f64> = laplace.outer.iter().map(|&column| spreads[column]).collect();
            Mixture::fit(&points.columns(&laplace.outer), &widths, PIECES, EM_STEPS)
        });
        Self { laplace, spreads, outer }
    }

    /// The proposal's step is the anchors' reach, in population widths.
    fn propose(&self, proposal: &mut Proposal<'_>) {
        self.propose_outer(proposal);
        let count = proposal.from.len();
        let tile = self.laplace.tile();
        for first in (0..count).step_by(tile) {
            self.propose_inner(proposal, first..count.min(first + tile));
        }
    }

    fn propose_outer(&self, Proposal { from, to, ln_ratios, tunes, rng, .. }: &mut Proposal<'_>) {
        let Some(fit) = &self.outer else { return };
        let outer = &self.laplace.outer;
        let fresh = fit.sample(from.len(), rng);
        let mut scratch = Columns::default();
        let ln_before = fit.ln_density(&from.columns(outer), &mut scratch).to_vec();
        let ln_after = fit.ln_density(&fresh, &mut scratch);
        for lane in 0..from.len() {
            let choice = rng.uniform();
            // Only a move that keeps its scales shows whether the reach is right.
            tunes[lane] = choice < KEEPING;
            if choice > 1.0 - REDRAWING {
                outer.iter().enumerate().for_each(|(i, &column)| to[column][lane] = fresh[i][lane]);
                ln_ratios[lane] += ln_before[lane] - ln_after[lane];
            } else if !tunes[lane] {
                let column = outer[rng.below(outer.len())];
                to[column][lane] += varied(self.spreads[column], rng) * rng.normal();
            }
        }
    }

    fn propose_inner(&self, proposal: &mut Proposal<'_>, lanes: Range<usize>) {
        let laplace = self.laplace;
        let rng = &mut *proposal.rng;
        let old = laplace.chart(proposal.from, lanes.clone());
        let anchors = self.anchors(&old, proposal.step, rng);

        // From the old x, under the new scales.
        let mut new = laplace.chart(proposal.to, lanes.clone());
        let mut forth = laplace.expand(&new, Some(&anchors.precisions));
        self.pull(&anchors, &new, &mut forth.slopes);
        let noise = rng.normal_columns(lanes.len(), laplace.inner.len());
        forth.precision.solve(&mut forth.slopes, Some(&noise));
        laplace.advance(&mut new, &forth.slopes);
        let mut ln_forth = forth.precision.ln_peak();
        for variable in 0..noise.width() {
            ln_forth.iter_mut().zip(&noise[variable]).for_each(|(log, e)| *log -= 0.5 * e * e);
        }

        // From the new x, under the old scales.
        let mut start = new.clone();
        laplace.outer.iter().for_each(|&column| start[column].copy_from_slice(&old[column]));
        let mut back = laplace.expand(&start, Some(&anchors.precisions));
        self.pull(&anchors, &start, &mut back.slopes);
        back.precision.solve(&mut back.slopes, None);
        let ln_back = back.precision.ln_density(laplace.miss(&old, &start, back.slopes));

        let ln_ratios = &mut proposal.ln_ratios[lanes.clone()];
        add_scaled(ln_ratios, 1.0, &ln_back);
        add_scaled(ln_ratios, -1.0, &ln_forth);
        for (points, sign) in [(&new, 1.0), (&old, -1.0)] {
            add_scaled(ln_ratios, sign, &self.ln_anchored(&anchors, points));
            add_scaled(ln_ratios, -sign, &laplace.ln_stretch(points));
        }
        laplace.unchart(&new, proposal.to, lanes.start);
    }

    fn anchors(&self, around: &Columns, reach: f64, rng: &mut Rng) -> Anchors {
        let inner = &self.laplace.inner;
        let reaches: Vec<f64> = (0..around.len()).map(|_| varied(reach, rng)).collect();
        let mut points = rng.normal_columns(around.len(), inner.len());
        let mut precisions = Columns::new(around.len(), inner.len());
        for (variable, &column) in inner.iter().enumerate() {
            let each = points[variable].iter_mut().zip(&mut precisions[variable]);
            for ((point, precision), (x, reach)) in each.zip(around[column].iter().zip(&reaches)) {
                let sd = reach * self.spreads[column];
                *point = x + sd * *point;
                *precision = 1.0 / (sd * sd);
            }
        }
        Anchors { points, precisions }
    }

    /// Adds the gradient of the anchors' log density.
    fn pull(&self, anchors: &Anchors, points: &Columns, slopes: &mut Columns) {
        for (variable, &column) in self.laplace.inner.iter().enumerate() {
            let ties = anchors.points[variable].iter().zip(&anchors.precisions[variable]);
            for ((slope, x), (anchor, precision)) in
                slopes[variable].iter_mut().zip(&points[column]).zip(ties)
            {
                *slope += precision * (anchor - x);
            }
        }
    }

    /// The anchors' log density given `points`, up to a constant.
    fn ln_anchored(&self, anchors: &Anchors, points: &Columns) -> Vec<f64> {
        let mut logs = vec![0.0; points.len()];
        for (variable, &column) in self.laplace.inner.iter().enumerate() {
            let ties = anchors.points[variable].iter().zip(&anchors.precisions[variable]);
            for ((log, x), (anchor, precision)) in logs.iter_mut().zip(&points[column]).zip(ties) {
                *log -= 0.5 * precision * (anchor - x).powi(2);
            }
        }
        logs
    }
}
