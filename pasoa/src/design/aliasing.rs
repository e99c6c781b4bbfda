//! Notices a design whose posterior would have more modes than particles can follow.
//!
//! A prediction that rises and falls many times across the posterior, as a cosine of a long time
//! does, leaves a mode for each time. Call each rise or fall a turn. Such a design may tell no more
//! than one with a single turn.
//! Along a chord between two particles, the turns are the distance that the prediction travels
//! over the range that it covers. Slopes give that distance, so no turn is too fine to count. It
//! must travel both up and down, since one steep step has a huge slope too.

use super::outset::Outset;
use super::space::region::Point;
use crate::backends::{Columns, Function};
use crate::graph::Inputs;
use crate::model::{Kind, Source, State};
use crate::posterior::Weighted;

/// The longest chords among so many serve, since tails and far modes are what particles lose.
const CHORDS: usize = 8;
const CANDIDATE_CHORDS: usize = 256;
/// The count is that of the chord with the most turns, but so many.
const IGNORED_CHORDS: usize = 1;
const POINTS_PER_CHORD: usize = 12;
/// So few points see a wave's rises and falls unevenly, by up to about this ratio.
const LOPSIDEDNESS: f64 = 16.0;
/// They also miss some of the range, so travel in one direction counts for up to this many turns.
const MOST_ONE_WAY: f64 = 2.0;
/// A winner with more turns than this calls for another search. There, each turn beyond the first
/// costs a design this share of its worth.
const HARMLESS: f64 = 4.0;
const PRICE: f64 = 0.3;
/// A prediction counts as smooth along a chord if its total variation over the chord's points is at
/// most this many times its range. For a fast wave that ratio is about 4.
const PLAINLY_SMOOTH: f64 = 2.0;
/// Gentler designs are sought at this many steps towards a bound, each of this ratio.
const RETREATS: i32 = 40;
const RETREAT: f64 = 0.6;

pub(crate) struct Aliasing<'a> {
    /// From θ and a design to the distributions' arguments.
    arguments: &'a Function,
    /// The scalars of one design.
    width: usize,
    state: &'a State,
    /// The points of each chord in turn, from its start to its end.
    points: Columns,
    /// From each chord's start to its end.
    directions: Columns,
    /// The weights of the arguments in one prediction, for each point.
    blend: Columns,
    /// Whether slopes take further calls of a function from outside. They are then found only if the
    /// values alone leave a doubt.
    are_slopes_dear: bool,
}

impl<'a> Aliasing<'a> {
    /// `None` for a model that has no slopes, or whose predictions a chord can't follow through its state.
    pub(super) fn new(outset: &'a Outset<'a>, batch: usize, particles: &Weighted) -> Option<Self> {
        let model = outset.model;
        let is_moved = outset.pending_count() + batch > 1 && model.ties.likelihood;
        let Source::Traced(likelihood) = &model.source else { return None };
        let kinds = &model.parameters.kinds;
        if !kinds.contains(&Kind::Real)
            || is_moved
            || model.dynamics.hidden() > 0
            || likelihood.is_chained()
        {
            return None;
        }
        let ends = far_pairs(particles, kinds);
        let directions = Columns::from_fn(CHORDS, kinds.len(), |chord, column| {
            let step = ends[column][CHORDS + chord] - ends[column][chord];
            if kinds[column] == Kind::Real { step } else { 0.0 }
        });
        let count = CHORDS * POINTS_PER_CHORD;
        // The points are unevenly spaced, so that no period is in step with them.
        let mut shares: Vec<f64> =
            (0..count).map(|point| (point as f64 * std::f64::consts::SQRT_2).fract()).collect();
        shares.chunks_mut(POINTS_PER_CHORD).for_each(|own| own.sort_by(f64::total_cmp));
        let points = Columns::from_fn(count, kinds.len(), |point, column| {
            let chord = point / POINTS_PER_CHORD;
            ends[column][chord] + shares[point] * directions[column][chord]
        });
        // Unequal weights, since some arguments always add up to 1.
        let blend = Columns::from_fn(count, likelihood.varies.len(), |_, argument| {
            f64::from(likelihood.varies[argument]) * (1.0 + argument as f64).sqrt()
        });
        Some(Self {
            arguments: &likelihood.arguments,
            width: model.designs.len(),
            state: &outset.state,
            points,
            directions,
            blend,
            are_slopes_dear: !model.functions.is_empty(),
        })
    }

    pub(super) fn are_harmless(&self, designs: &[f64]) -> bool {
        let is_harmless = |design: &[f64]| {
            let inputs = self.inputs(design);
            (self.are_slopes_dear && self.looks_smooth(&inputs)) || self.count(&inputs) <= HARMLESS
        };
        designs.chunks(self.width).all(is_harmless)
    }

    /// What the worth of a batch is multiplied by. It falls no faster than the turns rise, so a
    /// design whose information grows faster still wins.
    pub(super) fn discount(&self, designs: &[f64]) -> f64 {
        1.0 / (1.0 + PRICE * (self.most(designs) - 1.0))
    }

    /// Among a batch's designs, and at least 1.
    fn most(&self, designs: &[f64]) -> f64 {
        let counts = designs.chunks(self.width).map(|design| self.count(&self.inputs(design)));
        counts.fold(1.0, f64::max)
    }

    /// What `arguments` takes for a design: its setting, and an observation that is not read.
    fn inputs(&self, design: &[f64]) -> Vec<f64> {
        let mut inputs = self.state.setting(design);
        inputs.resize(self.arguments.shared, f64::NAN);
        inputs
    }

    /// The prediction at each point.
    fn predictions(&self, inputs: &[f64]) -> Vec<f64> {
        let values = self.arguments.values(&self.points, inputs);
        let at = |point: usize| {
            let counted =
                (0..values.width()).filter(|&argument| self.blend[argument][point] != 0.0);
            counted.map(|argument| self.blend[argument][point] * values[argument][point]).sum()
        };
        (0..values.len()).map(at).collect()
    }

    /// Whether the predictions, taken from point to point, travel little further than their range.
    fn looks_smooth(&self, inputs: &[f64]) -> bool {
        let predictions = self.predictions(inputs);
        predictions.chunks(POINTS_PER_CHORD).all(|own| {
            let distance: f64 = own.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
            distance <= PLAINLY_SMOOTH * range(own)
        })
    }

    fn count(&self, inputs: &[f64]) -> f64 {
        let mut gradient = Columns::default();
        self.arguments.pullback(Inputs::Lanes, (&self.points, inputs), &self.blend, &mut gradient);
        let slope = |point: usize| {
            let direction = |column: usize| self.directions[column][point / POINTS_PER_CHORD];
            (0..gradient.width()).map(|column| gradient[column][point] * direction(column)).sum()
        };
        let slopes: Vec<f64> = (0..gradient.len()).map(slope).collect();
        // These come second, since finite differences have then evaluated them already.
        let predictions = self.predictions(inputs);
        let chords = predictions.chunks(POINTS_PER_CHORD).zip(slopes.chunks(POINTS_PER_CHORD));
        let mut counts: Vec<f64> = chords.map(|(own, slopes)| turns(own, slopes)).collect();
        counts.sort_by(f64::total_cmp);
        counts[CHORDS - 1 - IGNORED_CHORDS]
    }
}

/// The number of turns along one chord. It is 0 where the prediction is flat or undefined.
fn turns(predictions: &[f64], slopes: &[f64]) -> f64 {
    let travel = |sign: f64| {
        slopes.iter().map(|slope| (sign * slope).max(0.0)).sum::<f64>() / slopes.len() as f64
    };
    let rise = travel(1.0);
    let fall = travel(-1.0);
    let range = range(predictions);
    let distance = f64::min(rise + fall, MOST_ONE_WAY * range + LOPSIDEDNESS * rise.min(fall));
    Some(distance / range).filter(|count| count.is_finite()).unwrap_or(0.0)
}

fn range(values: &[f64]) -> f64 {
    let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
    let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    highest - lowest
}

/// The starts of the longest chords, and then their ends.
fn far_pairs(particles: &Weighted, kinds: &[Kind]) -> Columns {
    let drawn = particles.thinned(2 * CANDIDATE_CHORDS);
    let variances = drawn.squared_errors(&drawn.mean());
    let mut lengths = vec![0.0; CANDIDATE_CHORDS];
    for column in (0..kinds.len()).filter(|&i| kinds[i] == Kind::Real && variances[i] > 0.0) {
        let (starts, ends) = drawn.theta[column].split_at(CANDIDATE_CHORDS);
        for (length, (start, end)) in lengths.iter_mut().zip(starts.iter().zip(ends)) {
            *length += (end - start).powi(2) / variances[column];
        }
    }
    let mut starts: Vec<usize> = (0..CANDIDATE_CHORDS).collect();
    starts.select_nth_unstable_by(CHORDS, |&a, &b| lengths[b].total_cmp(&lengths[a]));
    let starts = starts[..CHORDS].iter().copied();
    let ends = starts.clone().map(|start| CANDIDATE_CHORDS + start);
    drawn.theta.select(&starts.chain(ends).collect::<Vec<_>>())
}

/// The point itself, and copies with one of a design's `width` coordinates ever nearer to a bound.
/// A design with few turns may lie closer to one than any guess would go.
pub(super) fn towards_bounds(point: &[f64], width: usize) -> Vec<Point> {
    let mut points = vec![point.to_vec()];
    for (place, bound) in (0..width).flat_map(|place| [(place, 0.0), (place, 1.0)]) {
        for step in 1..=RETREATS {
            let mut nearer = point.to_vec();
            for unit in nearer.iter_mut().skip(place).step_by(width) {
                *unit = bound + (*unit - bound) * RETREAT.powi(step);
            }
            points.push(nearer);
        }
    }
    points
}
