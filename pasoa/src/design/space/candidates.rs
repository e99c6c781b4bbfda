//! Proposes allowed points to score: spread out, on faces and corners, and near good ones.

use super::feasible::Feasible;
use super::guesses::Guesser;
use super::region::Point;
use super::runs;
use crate::design::objective::Objective;
use crate::error::Result;
use crate::rng::Seed;

/// How many discrete axes have their neighbours tried at the end.
const MAX_NEIGHBOUR_AXES: usize = 8;
/// How many of the latest designs seed the search.
const RECENT: usize = 48;
/// A guess at a plan is made of up to this many designs.
const PLAN_VARIETY: usize = 6;

/// What a design of the first round is, if it can be: the first of these that applies.
struct Recipe {
    mirrored: bool,
    near_earlier: bool,
    edgy: bool,
}

/// The first round cycles through these. Where none applies, the design is part of a Latin hypercube.
const RECIPES: [Recipe; 8] = {
    const NEAR_OR_EDGY: Recipe = Recipe { edgy: true, ..NEAR };
    const MIRRORED: Recipe = Recipe { mirrored: true, ..PLAIN };
    [
        Recipe { edgy: true, ..MIRRORED },
        MIRRORED,
        PLAIN,
        NEAR_OR_EDGY,
        NEAR_OR_EDGY,
        NEAR,
        NEAR,
        NEAR,
    ]
};
/// A line has only two ends, and few enough points cover it.
const LINE_RECIPES: [Recipe; 8] =
    [Recipe { edgy: true, ..PLAIN }, NEAR, PLAIN, PLAIN, PLAIN, PLAIN, PLAIN, PLAIN];
const PLAIN: Recipe = Recipe { mirrored: false, near_earlier: false, edgy: false };
const NEAR: Recipe = Recipe { near_earlier: true, ..PLAIN };

#[derive(Clone, Copy)]
enum Variation {
    /// A step along the difference of two other points.
    Difference,
    /// Good batches repeat a few good designs.
    RepeatDesign,
    NewDesign,
    ChangeDesign,
}

/// Each is drawn as often as it is listed. One that doesn't apply changes a design instead.
const VARIATIONS: [Variation; 8] = {
    use Variation::*;
    [
        Difference,
        RepeatDesign,
        RepeatDesign,
        NewDesign,
        ChangeDesign,
        ChangeDesign,
        ChangeDesign,
        ChangeDesign,
    ]
};

pub(crate) struct Candidates<'a> {
    objective: Objective<'a>,
    feasible: Feasible<'a>,
    guesser: Guesser<'a>,
    /// One design each.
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

    /// An allowed point near to this one.
    pub(crate) fn near(&mut self, point: &[f64]) -> Point {
        self.feasible.bring_inside(&mut self.guesser, vec![point.to_vec()]).remove(0)
    }

    /// Every allowed point of a finite space.
    pub(crate) fn all(&self) -> Vec<Point> {
        self.feasible.all()
    }

    /// The first round: earlier designs and their neighbours, faces and corners, and a Latin hypercube.
    pub(crate) fn first(&mut self, count: usize) -> Vec<Point> {
        if self.objective.is_plan() {
            let plans = (0..count).map(|_| self.plan()).collect();
            return self.feasible.bring_inside(&mut self.guesser, plans);
        }
        let width = self.guesser.width();
        let batch = self.objective.batch();
        let recipes = if width * batch == 1 { &LINE_RECIPES } else { &RECIPES };
        let mut points = vec![Point::new(); count];
        for _ in 0..batch {
            let guesses: Vec<Option<Point>> =
                recipes.iter().cycle().take(count).map(|recipe| self.follow(recipe)).collect();
            let open = guesses.iter().filter(|guess| guess.is_none()).count();
            let mut spread = self.guesser.latin_hypercube(open);
            for (point, guess) in points.iter_mut().zip(guesses) {
                point.extend(guess.or_else(|| spread.pop()).unwrap_or_default());
            }
        }
        self.feasible.bring_inside(&mut self.guesser, points)
    }

    /// Half of them start by staying at the latest design.
    fn plan(&mut self) -> Point {
        let mut designs = Vec::new();
        if self.guesser.pick(&[true, false]) {
            designs.extend(self.earlier.first().cloned());
        }
        while designs.len() < PLAN_VARIETY {
            let recipe = &RECIPES[self.guesser.rng.below(RECIPES.len())];
            designs.push(self.follow(recipe).unwrap_or_else(|| self.guesser.edgy()));
        }
        runs::guess(&designs, self.objective.batch(), &mut self.guesser.rng)
    }

    fn follow(&mut self, recipe: &Recipe) -> Option<Point> {
        let Self { guesser, earlier, .. } = self;
        if recipe.mirrored
            && let Some(twins) = guesser.twins()
        {
            Some(guesser.mirrored(twins))
        } else if recipe.near_earlier && guesser.rng.below(earlier.len() + 1) > 0 {
            // The more has been run, the likelier that the best design is near one of those.
            let mut design = earlier[guesser.rng.below(earlier.len())].clone();
            guesser.vary(&mut design);
            Some(design)
        } else {
            recipe.edgy.then(|| guesser.edgy())
        }
    }

    /// The elite, then `count` variations on them.
    pub(crate) fn varied(&mut self, mut elite: Vec<Point>, count: usize) -> Vec<Point> {
        let parents = elite.len();
        for _ in 0..count {
            let variation = self.variation(&elite[..parents]);
            elite.push(variation);
        }
        elite
    }

    /// `elite` has the best first.
    fn variation(&mut self, elite: &[Point]) -> Point {
        let guesser = &mut self.guesser;
        let batch = self.objective.batch();
        let width = guesser.width();
        let mut any = || guesser.rng.below(elite.len());
        let parent = &elite[any().min(any())];
        let others = [any(), any()];
        let mut point = parent.clone();
        let start = guesser.rng.below(batch) * width;
        match guesser.pick(&VARIATIONS) {
            Variation::Difference if others[0] != others[1] => {
                let multiple = guesser.rng.uniform();
                let [from, to] = [&elite[others[1]], &elite[others[0]]];
                for (place, unit) in point.iter_mut().enumerate() {
                    *unit = (*unit + multiple * (to[place] - from[place])).clamp(0.0, 1.0);
                }
            }
            variation if self.objective.is_plan() => {
                let mut design = point[start..][..width].to_vec();
                match variation {
                    Variation::RepeatDesign => {}
                    Variation::NewDesign => design = guesser.edgy(),
                    _ => guesser.vary(&mut design),
                }
                runs::overwrite(&mut point, &design, start / width, &mut guesser.rng);
            }
            Variation::RepeatDesign if batch > 1 => {
                let source = guesser.rng.below(batch) * width;
                point.copy_within(source..source + width, start);
            }
            Variation::NewDesign if batch > 1 => {
                point[start..][..width].copy_from_slice(&guesser.edgy())
            }
            _ => guesser.vary(&mut point[start..][..width]),
        }
        self.feasible.repair(guesser, parent, point)
    }

    /// The allowed points that differ from this one by a step or two along one discrete axis.
    pub(crate) fn neighbours(&self, point: &[f64]) -> Vec<Point> {
        let discrete = self
            .objective
            .axes()
            .enumerate()
            .filter(|(_, axis)| !axis.is_real())
            .take(MAX_NEIGHBOUR_AXES);
        let moves = discrete.flat_map(|(place, axis)| {
            [-2.0, -1.0, 1.0, 2.0].map(|steps| (place, axis.stepped(point[place], steps)))
        });
        let moved = moves.filter_map(|(place, unit)| {
            Some([&point[..place], &[unit?], &point[place + 1..]].concat())
        });
        moved.filter(|point| self.objective.allows(point)).collect()
    }
}
