//! Notices an observation that the model, given the earlier rows, all but rules out.

use crate::backends::{CHUNK, Columns};
use crate::distributions::{Family, Reading};
use crate::math::special::{ln_normal_cdf, normal_quantile};
use crate::model::{Compiled, Data, Row, Source};
use crate::posterior::smc::particles::Particles;
use crate::posterior::smc::target::{Cached, Target};
use crate::rng::Seed;
use crate::text::significant;

/// A value is surprising beyond a normal score of the predictive distribution. It is at least this,
/// which is about 3 in 100,000.
const LEAST_SCORE: f64 = 4.0;
/// The n-th value is surprising with probability at most this over n, so that a million sound
/// values have about a 2% chance of one warning.
const FALSE_ALARMS: f64 = 0.002;
/// The simulated rows that one without quantiles is held against.
const REPLICATES: usize = 16;
/// The particles that the tail of the predictive distribution is fitted to.
const OUTERMOST: usize = 16;

fn threshold(values: usize) -> f64 {
    LEAST_SCORE.max(-normal_quantile(0.5 * FALSE_ALARMS / values as f64))
}

/// Names what is surprising in the row with this number, whose log likelihoods the particles hold.
pub(crate) fn check(
    target: &Target<'_>,
    particles: &Particles,
    (number, row): (usize, &Row),
    seed: Seed,
) -> Option<String> {
    let model = target.model;
    let score = threshold(number * row.observation.len());
    let unlike_replicates = || unlike_replicates(target, particles, row, 0.5 * score * score, seed);
    let Source::Traced(traced) = &model.source else {
        return unlike_replicates();
    };
    // A value's quantiles are not known while an earlier one that it depends on is summed over.
    if row.has_sums() {
        return unlike_replicates();
    }
    let mut suspects = Vec::new();
    for site in traced.sites.iter().filter(|site| site.is_all(Family::has_quantiles)) {
        let present = site.values.clone().filter(|&place| row.reading(place) != Reading::Missing);
        suspects
            .extend(present.flat_map(|place| [-1.0, 1.0].map(|side| Suspect::new(place, side))));
    }
    let parameters = model.lanes();
    let width = parameters + row.observation.len();
    for block in &particles.blocks {
        let theta = model.carry(&row.state, target.scope.constrain.values(block, &[]));
        // A chunk at a time, since the first nearly always settles it.
        for start in (0..block.len()).step_by(CHUNK / 2) {
            let count = (CHUNK / 2).min(block.len() - start);
            let lanes = Columns::from_fn(2 * count, width, |lane, column| {
                if column < parameters {
                    theta[column][start + lane / 2]
                } else {
                    [-score, score][lane % 2]
                }
            });
            let quantiles = traced.quantiles(&lanes, row);
            suspects.retain_mut(|suspect| suspect.is_beyond(&quantiles, row));
            if suspects.is_empty() {
                let is_ordered =
                    |family: Family| family != Family::Categorical && family.has_quantiles();
                let are_ordered = traced.sites.iter().all(|site| site.is_all(is_ordered));
                return (!are_ordered).then(unlike_replicates).flatten();
            }
        }
    }
    let place = suspects.iter_mut().find_map(|suspect| suspect.in_far_tail(score))?;
    Some(format!("{}={}", model.observations.names[place], significant(row.observation[place], 4)))
}

/// A value that may lie too far to one side.
struct Suspect {
    place: usize,
    /// -1 for below, and 1 for above.
    side: f64,
    /// How far it lies beyond the quantile of each particle so far.
    gaps: Vec<f64>,
}

impl Suspect {
    fn new(place: usize, side: f64) -> Self {
        Self { place, side, gaps: Vec::new() }
    }

    /// Whether it is beyond these particles too. Each has a lane for either side.
    fn is_beyond(&mut self, quantiles: &Columns, row: &Row) -> bool {
        let own = quantiles[self.place].iter().skip(usize::from(self.side > 0.0)).step_by(2);
        let gaps = own.map(|quantile| self.side * (row.observation[self.place] - quantile));
        let earlier = self.gaps.len();
        self.gaps.extend(gaps.filter(|gap| !gap.is_nan()));
        // Censored quantiles are the bounds exactly, so a strict comparison suits them too.
        self.gaps[earlier..].iter().all(|&gap| gap > 0.0)
    }

    /// Its place, if the predictive distribution has no more beyond it than a normal has beyond this
    /// `score`. Particles show that distribution only out to one part in their number, and a precise
    /// value passes them all that often. So its tail is continued as an exponential, fitted to the
    /// outermost ones (Pickands, 1975).
    fn in_far_tail(&mut self, score: f64) -> Option<usize> {
        let count = self.gaps.len();
        self.gaps.sort_unstable_by(f64::total_cmp);
        let outermost = &self.gaps[..count.min(OUTERMOST)];
        let Some(&start) = outermost.last() else { return Some(self.place) };
        let scale = outermost.iter().map(|gap| start - gap).sum::<f64>() / outermost.len() as f64;
        let ln_tail = (outermost.len() as f64 / count as f64).ln() - start / scale;
        (ln_tail.is_nan() || ln_tail < ln_normal_cdf(-score)).then_some(self.place)
    }
}

/// Without quantiles: whether the particles explain the row worse than they do rows that are
/// simulated from the predictive distribution. The margin is the `shortfall`, and the spread of those.
fn unlike_replicates(
    target: &Target<'_>,
    particles: &Particles,
    row: &Row,
    shortfall: f64,
    seed: Seed,
) -> Option<String> {
    let model = target.model;
    let mut rng = seed.rng();
    let z = model.prior.complete(target.scope, &particles.thinned(REPLICATES), &mut rng);
    let theta = model.prior.whole.constrain.values(&z, &[]);
    let replicates = (0..theta.len()).filter_map(|lane| {
        let theta = &theta.lane(lane)[..model.parameters.len()];
        let noise = model.noise(&mut rng);
        let mut values = model.simulate_in(&row.state, theta, &row.design, &noise).ok()?;
        let missing = values.iter_mut().zip(&row.observation).filter(|(_, y)| y.is_nan());
        missing.for_each(|(value, _)| *value = f64::NAN);
        let replicate = model.row_in(&row.state, row.design.clone(), values).ok()?;
        Some((model.ln_likelihood(theta, &replicate).ok()?, replicate))
    });
    // A replicate's own θ explains it best, so this settles most rows at little cost.
    let best = particles.highest(Cached::Newest);
    let mut simulated = Vec::new();
    for (own, replicate) in replicates {
        if best >= own - shortfall {
            return None;
        }
        simulated.push((own, replicate));
    }
    let scores: Vec<f64> =
        simulated.iter().map(|(own, row)| best_of_others(target, particles, row, *own)).collect();
    let lowest = scores.iter().copied().reduce(f64::min)?;
    let spread = scores.iter().copied().fold(lowest, f64::max) - lowest;
    (best < lowest - spread - shortfall).then(|| model.observations.show(&row.observation))
}

/// The highest log likelihood of a simulated `row` among the particles, but for the one that gave it,
/// whose value is its `own`. A real row has no such particle.
fn best_of_others(target: &Target<'_>, particles: &Particles, row: &Row, own: f64) -> f64 {
    let data = Data::of(target.model, [row]);
    let mut all = Vec::new();
    for block in &particles.blocks {
        let theta = target.scope.constrain.values(block, &[]);
        all.extend(data.ln_likelihoods(&theta).into_iter().filter(|value| !value.is_nan()));
    }
    let distance = |place: &usize| (all[*place] - own).abs();
    if let Some(source) = (0..all.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))) {
        all.swap_remove(source);
    }
    all.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

/// How far the row's worst value is from its median at `theta`, where 1 is about to be surprising.
/// It is 0 for a likelihood without quantiles.
pub(super) fn misfit(model: &Compiled, theta: &[f64], row: &Row) -> f64 {
    let Source::Traced(traced) = &model.source else { return 0.0 };
    let lanes = model.carry_one(&row.state, theta);
    let [low, median, high] = [-LEAST_SCORE, 0.0, LEAST_SCORE].map(|score| {
        let scores = vec![score; row.observation.len()];
        traced.quantiles(&Columns::one(&[&lanes[..], &scores].concat()), row).lane(0)
    });
    let of_site = |(site, &y): (usize, &f64)| {
        let edge = if y < median[site] { low[site] } else { high[site] };
        ((y - median[site]) / (edge - median[site])).abs()
    };
    row.observation.iter().enumerate().map(of_site).fold(0.0, f64::max)
}
