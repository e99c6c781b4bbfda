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
use crate::options::RaceOptions;
use crate::rng::Seed;

struct Runner {
    point: Point,
    score: Box<Score>,
    value: f64,
    /// Against it, in standard errors.
    evidence: f64,
}

struct Race<'a> {
    options: &'a RaceOptions,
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
    let options = &problem.settings.options.race;
    let mut race = Race::new(options, points, wanted);
    let kind = criterion.samples();
    let mut numbers = match kind {
        // A final has few runners, and only the largest sample shows whether it resolves them.
        Samples::Growing(count) if wanted == 1 && race.field.len() <= options.rivals => {
            count - 1..count
        }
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
            Samples::Independent(_) => (options.growth * numbers.len()).min(options.most_samples),
        };
        if !is_undecided || next_count == 0 {
            return Ok(race.winners());
        }
        numbers = numbers.end..numbers.end + next_count;
    }
}

impl<'a> Race<'a> {
    fn new(options: &'a RaceOptions, points: Vec<Point>, wanted: usize) -> Self {
        let runner = |point| Runner { point, score: Box::default(), value: 0.0, evidence: 0.0 };
        let field = points.into_iter().map(runner).collect();
        Self { options, field, out: Vec::new(), wanted, has_scores: false }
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
        let margin = self.options.indifference * leader.value.abs() + f64::MIN_POSITIVE;
        let mut rivals: Vec<Score> = Vec::new();
        for runner in &mut self.field {
            runner.evidence = 0.0;
            for &rival in &rivals {
                let lead = rival - *runner.score;
                runner.evidence =
                    runner.evidence.max((lead.value() + margin) / lead.standard_error());
                if runner.evidence >= self.options.decisive_errors {
                    break;
                }
            }
            if runner.evidence < self.options.decisive_errors && rivals.len() < self.options.rivals
            {
                rivals.push(*runner.score);
            }
        }
    }

    fn drop_beaten(&mut self) {
        let cut = if self.field.len() > self.options.crowd {
            2 * self.options.cut
        } else {
            self.options.cut
        };
        let mut room = self.field.len().div_ceil(cut).max(self.wanted);
        let mut evidence: Vec<f64> = self.field.iter().map(|runner| runner.evidence).collect();
        let last = room.min(evidence.len()) - 1;
        let limit = *evidence.select_nth_unstable_by(last, f64::total_cmp).1;
        let mut dropped = Vec::new();
        for runner in std::mem::take(&mut self.field) {
            if runner.evidence < self.options.decisive_errors
                && runner.evidence <= limit
                && room > 0
            {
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
