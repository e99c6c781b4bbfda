//! Notices an observation that the model, given the earlier rows, all but rules out.

use super::particles::Particles;
use super::target::{Cached, Target};
use crate::backends::{CHUNK, Columns};
use crate::distributions::Family;
use crate::math::special::normal_quantile;
use crate::model::{Compiled, Row, Source};
use crate::rng::Seed;
use crate::text::significant;

/// A value is surprising beyond a normal score for every particle. It is at least this, which is
/// about 3 in 100,000.
const LEAST_SCORE: f64 = 4.0;
/// The n-th value is surprising with probability at most this over n, so that a million sound
/// values have about a 2% chance of one warning.
const FALSE_ALARMS: f64 = 0.002;
/// The simulated rows that one without quantiles is held against.
const REPLICATES: usize = 16;

fn threshold(values: usize) -> f64 {
    LEAST_SCORE.max(-normal_quantile(0.5 * FALSE_ALARMS / values as f64))
}

/// Names what is surprising in the row with this number, whose log likelihoods the particles hold.
pub(super) fn check(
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
    let parameters = model.lanes();
    let setting = row.setting();
    let sites = row.observation.len();
    // For each site and side: whether the value is still beyond every particle's quantile.
    let mut beyond: Vec<[bool; 2]> = row.observation.iter().map(|y| [!y.is_nan(); 2]).collect();
    for site in traced.sites.iter().filter(|site| !site.family.has_quantiles()) {
        beyond[site.values.clone()].fill([false; 2]);
    }
    for block in &particles.blocks {
        let theta = model.carry(&row.state, target.scope.constrain.values(block, &[]));
        // A chunk at a time, since the first nearly always settles it.
        for start in (0..block.len()).step_by(CHUNK / 2) {
            let count = (CHUNK / 2).min(block.len() - start);
            let lanes = Columns::from_fn(2 * count, parameters + sites, |lane, column| {
                if column < parameters {
                    theta[column][start + lane / 2]
                } else {
                    [-score, score][lane % 2]
                }
            });
            let quantiles = traced.quantiles().values(&lanes, &setting);
            for (site, (beyond, &y)) in beyond.iter_mut().zip(&row.observation).enumerate() {
                // Censored quantiles are the bounds exactly, so strict comparisons suit them too.
                for pair in quantiles[site].chunks(2) {
                    *beyond = [
                        beyond[0] && (y < pair[0] || pair[0].is_nan()),
                        beyond[1] && (y > pair[1] || pair[1].is_nan()),
                    ];
                }
            }
            if !beyond.as_flattened().contains(&true) {
                let is_unordered =
                    |family: Family| family == Family::Categorical || !family.has_quantiles();
                let unordered = traced.sites.iter().any(|site| is_unordered(site.family));
                return unordered.then(unlike_replicates).flatten();
            }
        }
    }
    let site = beyond.iter().position(|sides| sides.contains(&true))?;
    Some(format!("{}={}", model.observations.names[site], significant(row.observation[site], 4)))
}

/// Without quantiles: whether the row's best log likelihood is `shortfall` below those of simulated ones.
fn unlike_replicates(
    target: &Target<'_>,
    particles: &Particles,
    row: &Row,
    shortfall: f64,
    seed: Seed,
) -> Option<String> {
    let model = target.model;
    let best = particles.highest(Cached::Newest);
    let mut rng = seed.rng();
    let z = model.prior.complete(target.scope, &particles.thinned(REPLICATES), &mut rng);
    let theta = model.prior.whole.constrain.values(&z, &[]);
    let mut replicates = (0..theta.len()).filter_map(|lane| {
        let theta = &theta.lane(lane)[..model.parameters.len()];
        let noise = model.noise(&mut rng);
        let mut values = model.simulate_in(&row.state, theta, &row.design, &noise).ok()?;
        values
            .iter_mut()
            .zip(&row.observation)
            .filter(|(_, y)| y.is_nan())
            .for_each(|(value, _)| *value = f64::NAN);
        model.ln_likelihood(theta, &model.row_in(&row.state, row.design.clone(), values).ok()?).ok()
    });
    let first = replicates.next()?;
    [first]
        .into_iter()
        .chain(replicates)
        .all(|typical| best < typical - shortfall)
        .then(|| model.observations.show(&row.observation))
}

/// How far the row's worst value is from its median at `theta`, where 1 is about to be surprising.
/// It is 0 for a likelihood without quantiles.
pub(super) fn misfit(model: &Compiled, theta: &[f64], row: &Row) -> f64 {
    let Source::Traced(traced) = &model.source else { return 0.0 };
    let lanes = model.carry_one(&row.state, theta);
    let [low, median, high] = [-LEAST_SCORE, 0.0, LEAST_SCORE].map(|score| {
        traced
            .quantiles()
            .at(&[&lanes[..], &vec![score; row.observation.len()]].concat(), &row.setting())
    });
    let of_site = |(site, &y): (usize, &f64)| {
        let edge = if y < median[site] { low[site] } else { high[site] };
        ((y - median[site]) / (edge - median[site])).abs()
    };
    row.observation.iter().enumerate().map(of_site).fold(0.0, f64::max)
}
