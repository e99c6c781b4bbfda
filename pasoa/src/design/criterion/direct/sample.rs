//! Weighted particles, laid out for direct sums.

use std::borrow::Cow;
use std::sync::Arc;

use super::moments::Moments;
use crate::backends::{Chances, Columns, PARTS, Shares};
use crate::design::criterion::binning;
use crate::design::criterion::score::Score;
use crate::design::payoffs::Payoffs;
use crate::model::Compiled;
use crate::posterior::Weighted;

/// The sizes of the samples on which a race starts, below all the particles.
const SIZES: [usize; 4] = [16, 64, 256, 1024];
/// The best action changes between few of the draws, so a race on payoffs never starts on fewer
/// than this, even where one on information does.
const LEAST_FOR_PAYOFFS: usize = 64;
/// More particles than this are thinned to it.
const MOST_PARTICLES: usize = 8192;
/// Particles lighter than this share of an equal weight are left out.
const NEGLIGIBLE: f64 = 1e-4;
/// A cell has at least this many particles, and there are at most so many for each target.
const LEAST_MEMBERS: usize = PARTS;
const CELLS_PER_TARGET: usize = 32;
/// Fewer cells than this would tell good designs apart badly.
const LEAST_CELLS: usize = 16;
/// The least loss has a kink wherever the best action changes, which takes closer nodes than a
/// smooth function does. A fine estimate takes so many times as many again.
const NODES_FOR_DECISION: usize = 32;
const FINER: usize = 4;

pub(crate) struct Sample {
    /// Each cell is padded to whole vectors, with copies that weigh nothing.
    pub(super) theta: Columns,
    /// A quadrature over a real observation takes at least this many nodes.
    pub(super) least_nodes: usize,
    question: Question,
}

/// What is summed.
enum Question {
    /// The information about θ, or its cell. The cells resolve no more than the `ceiling`.
    Whole {
        shares: Shares,
        ceiling: f64,
    },
    /// That about θ, once its cell is known.
    WithinCells(Shares),
    Payoffs(Moments),
}

/// All `particles` that matter, or as many as are worth their time.
pub(crate) fn worth_summing(particles: &Weighted, are_exact: bool) -> Weighted {
    let Weighted { theta, weights } = particles;
    let least = NEGLIGIBLE / weights.len() as f64;
    let lanes: Vec<usize> = (0..weights.len()).filter(|&lane| weights[lane] > least).collect();
    if lanes.len() > MOST_PARTICLES && !are_exact {
        return particles.thinned(MOST_PARTICLES);
    }
    Weighted {
        theta: theta.select(&lanes),
        weights: lanes.iter().map(|&lane| weights[lane]).collect(),
    }
}

impl Sample {
    /// Samples of growing size, of which the last is the `whole`. The others have `least` particles
    /// or more.
    pub(crate) fn growing(
        model: &Compiled,
        particles: &Weighted,
        whole: Arc<Self>,
        least: usize,
    ) -> Vec<Arc<Self>> {
        let least =
            if model.has_targets() { least.max(LEAST_CELLS * LEAST_MEMBERS) } else { least };
        let sizes = SIZES.into_iter().filter(|&size| size >= least && 2 * size <= whole.len());
        let mut samples = Vec::new();
        let mut thinned = Cow::Borrowed(particles);
        for size in sizes.rev() {
            thinned = Cow::Owned(thinned.thinned(size));
            // A small sample only has to pass good designs on, which it can do near its ceiling.
            let mut sample = Self::new(model, &thinned, false);
            if let Question::Whole { ceiling, .. } = &mut sample.question {
                *ceiling = f64::INFINITY;
            }
            samples.insert(0, Arc::new(sample));
        }
        samples.push(whole);
        samples
    }

    /// The same for `payoffs`.
    pub(crate) fn growing_of(payoffs: &Payoffs, are_exact: bool) -> Vec<Arc<Self>> {
        let sizes = SIZES
            .into_iter()
            .filter(|&size| size >= LEAST_FOR_PAYOFFS && 2 * size <= payoffs.len());
        let smaller =
            sizes.map(|size| Self { least_nodes: 0, ..Self::of(&payoffs.thinned(size), false) });
        smaller.chain([Self::of(payoffs, are_exact)]).map(Arc::new).collect()
    }

    /// The draws of these `payoffs`.
    pub(crate) fn of(payoffs: &Payoffs, are_exact: bool) -> Self {
        let mut lanes = Vec::from_iter(0..payoffs.len());
        lanes.resize(payoffs.len().next_multiple_of(PARTS), 0);
        Self {
            theta: payoffs.draws.theta.select(&lanes),
            least_nodes: if payoffs.is_decision() { NODES_FOR_DECISION } else { 0 },
            question: Question::Payoffs(Moments::new(payoffs, are_exact)),
        }
    }

    /// With nodes that are close enough for a fine estimate.
    pub(crate) fn finer(self) -> Self {
        Self { least_nodes: FINER * self.least_nodes, ..self }
    }

    pub(crate) fn whole(model: &Compiled, particles: &Weighted, are_exact: bool) -> Self {
        Self::new(model, &worth_summing(particles, are_exact), are_exact)
    }

    /// If they `are_exact`, the particles are every value of θ, and the layout owes nothing to their weights.
    pub(crate) fn new(model: &Compiled, particles: &Weighted, are_exact: bool) -> Self {
        let count = particles.theta.len();
        let targets = model.target_columns().len();
        let (members, ceiling) = if targets == 0 {
            (vec![(0..count).collect()], f64::INFINITY)
        } else {
            let sampled = (count / LEAST_MEMBERS).clamp(2, CELLS_PER_TARGET * targets);
            let wanted = if are_exact { count.pow(targets as u32) } else { sampled };
            let cells = binning::cut(model, particles, wanted);
            (cells.members, cells.ceiling)
        };
        let mut lanes: Vec<usize> = Vec::new();
        let mut weights = Vec::new();
        let mut cells = Vec::new();
        for members in members {
            let start = lanes.len();
            let end = start + members.len().next_multiple_of(PARTS);
            lanes.extend(&members);
            lanes.resize(end, members[0]);
            weights.extend(members.iter().map(|&lane| particles.weights[lane]));
            weights.resize(end, 0.0);
            cells.extend((targets > 0).then_some(start..end));
        }
        let shares = Shares::new(&weights, &cells, are_exact);
        Self {
            theta: particles.theta.select(&lanes),
            least_nodes: 0,
            question: Question::Whole { shares, ceiling },
        }
    }

    /// Equally weighted groups of `members` draws each, for what is left to learn within a group.
    pub(crate) fn nested(theta: Columns, members: usize) -> Self {
        let Weighted { theta, weights } = Weighted::equal(theta);
        let groups: Vec<_> =
            (0..theta.len()).step_by(members).map(|start| start..start + members).collect();
        Self {
            theta,
            least_nodes: 0,
            question: Question::WithinCells(Shares::new(&weights, &groups, false)),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.theta.len()
    }

    /// The most information that its cells resolve.
    pub(crate) fn ceiling(&self) -> f64 {
        match self.question {
            Question::Whole { ceiling, .. } => ceiling,
            _ => f64::INFINITY,
        }
    }

    /// `None` if the information is more than the cells resolve.
    pub(crate) fn score(&self, chances: &Chances) -> Option<Score> {
        match &self.question {
            Question::Whole { shares, ceiling } => {
                let score = Score(chances.information(shares));
                (score.value() <= *ceiling).then_some(score)
            }
            Question::WithinCells(shares) => Some(Score(chances.information_within(shares))),
            Question::Payoffs(moments) => Some(moments.score(chances)),
        }
    }
}
