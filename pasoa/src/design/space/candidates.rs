//! Proposes allowed points to score: spread out, on faces and corners, and near good ones.

use super::feasible::Feasible;
use super::guesses::Guesser;
use super::region::Point;
use super::runs;
use crate::design::objective::Objective;
use crate::error::Result;
use crate::rng::Seed;

/// This many of the latest designs seed the search.
const RECENT: usize = 48;
/// A guess at a plan is made of up to this many designs.
const PLAN_VARIETY: usize = 6;
/// So many random steps look for the cheapest design.
const CHEAPENING_STEPS: usize = 256;

/// Where a design of the first round comes from.
#[derive(Clone, Copy)]
enum Source {
    /// Two fields that are declared alike get nearly the same values.
    Pair,
    NearEarlier,
    NearBounds,
}

/// The first round cycles through these lists, and takes each design from the first source in its
/// list that applies. Where none does, the design is part of a Latin hypercube.
const SOURCES: [&[Source]; 8] = {
    use Source::*;
    [
        &[Pair, NearBounds],
        &[Pair],
        &[],
        &[NearEarlier, NearBounds],
        &[NearEarlier, NearBounds],
        &[NearEarlier],
        &[NearEarlier],
        &[NearEarlier],
    ]
};

/// How a point is varied.
#[derive(Clone, Copy)]
enum Variation {
    /// A step along the difference of two other points, as in differential evolution. The other
    /// variations change one design of a batch.
    Difference,
    /// Good batches repeat a few good designs.
    Repeat,
    Replace,
    Change,
}

/// Each variation is drawn as often as it is listed.
const VARIATIONS: [Variation; 8] = {
    use Variation::*;
    [Difference, Repeat, Repeat, Replace, Change, Change, Change, Change]
};

pub(crate) struct Candidates<'a> {
    objective: Objective<'a>,
    pub(crate) feasible: Feasible<'a>,
    guesser: Guesser<'a>,
    /// The latest designs that were run, with the very latest first.
    earlier: Vec<Point>,
}

impl<'a> Candidates<'a> {
    pub(crate) fn new(objective: Objective<'a>, earlier: &[&[f64]], seed: Seed) -> Result<Self> {
        let earlier: Vec<Point> =
            earlier.iter().rev().take(RECENT).map(|design| objective.point(design)).collect();
        let mut guesser = Guesser { region: objective.region, rng: seed.rng() };
        let feasible = Feasible::new(objective, &earlier, &mut guesser)?;
        Ok(Self { objective, feasible, guesser, earlier })
    }

    pub(crate) fn uniform(&mut self) -> Point {
        self.feasible.uniform(&mut self.guesser)
    }

    /// The points of a search's first round.
    pub(crate) fn first(&mut self, count: usize) -> Vec<Point> {
        let points = match self.objective.is_plan() {
            true => (0..count).map(|_| self.plan()).collect(),
            false => self.batches(count),
        };
        let mut points: Vec<Point> =
            points.into_iter().map(|point| self.feasible.nearest(point)).collect();
        if self.objective.per_cost
            && let [_, .., last] = &mut points[..]
        {
            *last = self.cheapened(last.clone());
        }
        points
    }

    /// Lowers the cost of a `point` by random steps. Information for its cost can peak sharply at
    /// the cheapest design, such as the one that stays in place, and guesses would miss that peak.
    fn cheapened(&mut self, mut point: Point) -> Point {
        let objective = self.objective;
        let cost = |point: &[f64]| objective.region.total_cost(&objective.designs(point));
        let width = self.guesser.width();
        let mut least = cost(&point);
        for start in (0..point.len()).step_by(width).cycle().take(CHEAPENING_STEPS) {
            let mut trial = point.clone();
            self.guesser.vary(&mut trial[start..][..width]);
            let trial_cost = cost(&trial);
            if trial_cost < least && objective.allows(&trial) {
                point = trial;
                least = trial_cost;
            }
        }
        point
    }

    fn batches(&mut self, count: usize) -> Vec<Point> {
        let mut points = vec![Point::new(); count];
        for _ in 0..self.objective.batch() {
            let guesses: Vec<Option<Point>> =
                SOURCES.iter().cycle().take(count).map(|sources| self.guess(sources)).collect();
            let open = guesses.iter().filter(|guess| guess.is_none()).count();
            let mut spread = self.guesser.latin_hypercube(open);
            for (point, guess) in points.iter_mut().zip(guesses) {
                point.extend(guess.or_else(|| spread.pop()).unwrap_or_default());
            }
        }
        points
    }

    /// Half of the plans start by staying at the latest design.
    fn plan(&mut self) -> Point {
        let mut designs = Vec::new();
        if self.guesser.pick(&[true, false]) {
            designs.extend(self.earlier.first().cloned());
        }
        while designs.len() < PLAN_VARIETY {
            let sources = self.guesser.pick(&SOURCES);
            designs.push(self.guess(sources).unwrap_or_else(|| self.guesser.near_bounds()));
        }
        runs::guess(&designs, self.objective.batch(), &mut self.guesser.rng)
    }

    fn guess(&mut self, sources: &[Source]) -> Option<Point> {
        let Self { guesser, earlier, .. } = self;
        sources.iter().find_map(|source| match source {
            Source::Pair => guesser.close_pair(),
            // The more has been run, the likelier it is that the best design is near one of those.
            Source::NearEarlier => {
                let mut design = earlier.get(guesser.rng.below(earlier.len() + 1))?.clone();
                guesser.vary(&mut design);
                Some(design)
            }
            Source::NearBounds => Some(guesser.near_bounds()),
        })
    }

    /// The `elite`, of which the best comes first, and then `count` variations on them.
    pub(crate) fn varied(&mut self, mut elite: Vec<Point>, count: usize) -> Vec<Point> {
        let parents = elite.len();
        for _ in 0..count {
            let variation = self.variation(&elite[..parents]);
            elite.push(variation);
        }
        elite
    }

    fn variation(&mut self, elite: &[Point]) -> Point {
        let guesser = &mut self.guesser;
        let mut any = || guesser.rng.below(elite.len());
        // The better of two parents that are drawn at random is the one that is varied.
        let parent = &elite[any().min(any())];
        let [to, from] = [any(), any()];
        let batch = self.objective.batch();
        let width = guesser.width();
        let design_at = |slot: usize| parent[slot * width..][..width].to_vec();
        let slot = guesser.rng.below(batch);
        let mut design = design_at(slot);
        match guesser.pick(&VARIATIONS) {
            Variation::Difference if to != from => {
                let multiple = guesser.rng.uniform();
                let stepped = |place: usize| {
                    let difference = elite[to][place] - elite[from][place];
                    (parent[place] + multiple * difference).clamp(0.0, 1.0)
                };
                return self
                    .objective
                    .pull_inside(parent, (0..parent.len()).map(stepped).collect());
            }
            Variation::Repeat if self.objective.is_plan() => {}
            Variation::Repeat if batch > 1 => design = design_at(guesser.rng.below(batch)),
            Variation::Replace if batch > 1 => design = guesser.near_bounds(),
            _ => guesser.vary(&mut design),
        }
        let mut point = parent.to_vec();
        match self.objective.is_plan() {
            true => runs::overwrite(&mut point, &design, slot, &mut guesser.rng),
            false => point[slot * width..][..width].copy_from_slice(&design),
        }
        self.objective.pull_inside(parent, point)
    }
}
