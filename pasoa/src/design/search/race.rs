//! A race on common draws. A candidate drops out once another is ahead of it by more than the noise
//! of their difference, and the draws that this saves separate the rest.
//!
//! Neighbours share their noise, so a peak soon keeps only its top, while a distant peak that
//! looks lower stays in until the samples are large enough to tell.

use super::comparison::{Comparison, Scores};
use crate::design::criterion::interface::{Criterion, Samples};
use crate::design::criterion::score::Score;
use crate::design::problem::Problem;
use crate::design::space::region::Point;
use crate::rng::Seed;

/// The standard errors by which a candidate must be behind, and the share of the objective that
/// is not worth a longer race.
const ENOUGH: f64 = 3.0;
const INDIFFERENCE: f64 = 0.003;
/// A candidate is compared with this many of those that are ahead of it and still in.
const RIVALS: usize = 8;

/// Where noise hides everything, a round still passes on at most one candidate in this many.
/// Those with the least evidence against them go on.
const CUT: usize = 3;
/// A field larger than this is cut twice as hard.
const CROWD: usize = 128;
/// Each round has this many times the independent samples of the last, up to a limit.
const GROWTH: usize = 3;
const MAX_SAMPLES: usize = 256;

struct Runner {
    point: Point,
    score: Box<Score>,
    value: f64,
    /// Against it, in standard errors.
    evidence: f64,
}

struct Race {
    /// Best first.
    field: Vec<Runner>,
    /// Those that have dropped out, the latest and best first.
    out: Vec<Point>,
    wanted: usize,
    has_scores: bool,
}

/// The best `wanted` of the `points`, best first. Independent samples start with so many `samples`.
/// Points that the deadline leaves unscored keep their order. If a point is beyond what the
/// criterion resolves, the best so far are the error.
pub(crate) fn run(
    problem: &Problem<'_>,
    criterion: &dyn Criterion,
    points: Vec<Point>,
    wanted: usize,
    samples: usize,
    seed: Seed,
) -> Result<Vec<Point>, Vec<Point>> {
    let mut race = Race::new(points, wanted);
    let kind = criterion.samples();
    let mut numbers = match kind {
        // A final has few runners, and only the largest sample shows whether it resolves them.
        Samples::Growing(count) if wanted == 1 && race.field.len() <= RIVALS => count - 1..count,
        Samples::Growing(_) => 0..1,
        Samples::Independent(_) if race.field.len() <= 1 => return Ok(race.winners()),
        Samples::Independent(_) => 0..samples,
    };
    loop {
        let comparison = Comparison::new(problem, criterion, numbers.clone(), seed);
        let Ok(scores) = comparison.scores(&race.points()) else { return Err(race.winners()) };
        let is_undecided = race.take(scores, kind);
        let next_count = match kind {
            Samples::Growing(count) => usize::from(numbers.end < count),
            Samples::Independent(_) => (GROWTH * numbers.len()).min(MAX_SAMPLES),
        };
        if !is_undecided || next_count == 0 {
            return Ok(race.winners());
        }
        numbers = numbers.end..numbers.end + next_count;
    }
}

impl Race {
    fn new(points: Vec<Point>, wanted: usize) -> Self {
        let runner = |point| Runner { point, score: Box::default(), value: 0.0, evidence: 0.0 };
        let field = points.into_iter().map(runner).collect();
        Self { field, out: Vec::new(), wanted, has_scores: false }
    }

    fn points(&self) -> Vec<&Point> {
        self.field.iter().map(|runner| &runner.point).collect()
    }

    /// Takes in a round, and says whether another is needed.
    fn take(&mut self, scores: Scores, kind: Samples) -> bool {
        let is_cut_short = scores.iter().any(Option::is_none);
        // A round that the deadline cut short counts only if there is none before it.
        if is_cut_short && self.has_scores {
            return false;
        }
        self.has_scores = true;
        for (runner, score) in self.field.iter_mut().zip(scores) {
            let score = score.unwrap_or(Score::LOWEST);
            *runner.score = match kind {
                Samples::Growing(_) => score,
                Samples::Independent(_) => *runner.score + score,
            };
            runner.value = runner.score.value();
        }
        self.field.sort_by(|a, b| b.value.total_cmp(&a.value));
        self.weigh_evidence();
        self.drop_beaten();
        !is_cut_short && self.field.len() > self.wanted
    }

    fn weigh_evidence(&mut self) {
        let Some(leader) = self.field.first() else { return };
        let margin = INDIFFERENCE * leader.value.abs() + f64::MIN_POSITIVE;
        let mut rivals: Vec<Score> = Vec::new();
        for runner in &mut self.field {
            runner.evidence = 0.0;
            for &rival in &rivals {
                let lead = rival - *runner.score;
                runner.evidence =
                    runner.evidence.max((lead.value() + margin) / lead.standard_error());
                if runner.evidence >= ENOUGH {
                    break;
                }
            }
            if runner.evidence < ENOUGH && rivals.len() < RIVALS {
                rivals.push(*runner.score);
            }
        }
    }

    fn drop_beaten(&mut self) {
        let cut = if self.field.len() > CROWD { 2 * CUT } else { CUT };
        let mut room = self.field.len().div_ceil(cut).max(self.wanted);
        let mut evidence: Vec<f64> = self.field.iter().map(|runner| runner.evidence).collect();
        let last = room.min(evidence.len()) - 1;
        let limit = *evidence.select_nth_unstable_by(last, f64::total_cmp).1;
        let mut dropped = Vec::new();
        for runner in std::mem::take(&mut self.field) {
            if runner.evidence < ENOUGH && runner.evidence <= limit && room > 0 {
                self.field.push(runner);
                room -= 1;
            } else if dropped.len() < self.wanted {
                dropped.push(runner.point);
            }
        }
        self.out.splice(0..0, dropped);
    }

    fn winners(self) -> Vec<Point> {
        let still_in = self.field.into_iter().map(|runner| runner.point);
        still_in.chain(self.out).take(self.wanted).collect()
    }
}
