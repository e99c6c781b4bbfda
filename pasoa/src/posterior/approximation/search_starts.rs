//! Chooses the draws that a mode search climbs from, where it can't afford to climb from all.
//!
//! The best draws are mostly in the one widest basin, and would all climb to the same mode. So those
//! that beat all of their nearest neighbours come first, as in topographical global optimisation
//! (Törn and Viitanen, 1992).

use std::cmp::Reverse;

use super::laplace::Laplace;
use crate::backends::Columns;
use crate::model::{Role, Split};
use crate::options::ProposalOptions;
use crate::posterior::smc::target::Target;

/// A draw that beats this many of its nearest neighbours is taken to have a basin of its own.
const NEIGHBOURS: usize = 8;
/// With more nonlinear coordinates, the draws are too sparse for neighbours to share a basin.
const MOST_COORDINATES: usize = 4;
/// Neighbours are sought within groups of this many draws, which keeps the time linear.
const GROUP: usize = 512;

/// The starts among these `draws` of the prior, whose widths are the `scales`.
pub(super) fn choose(
    target: &Target<'_>,
    draws: &Columns,
    scales: &[f64],
    options: &ProposalOptions,
) -> Vec<Vec<f64>> {
    let profiled = options.profiles_starts.then(|| profiled(target, draws)).flatten();
    let draws = profiled.as_ref().unwrap_or(draws);
    let mut lanes: Vec<usize> = (0..draws.len()).collect();
    if options.starts_per_climb > 1 {
        let ln_densities = target.ln_density(draws);
        lanes.sort_by(|&a, &b| ln_densities[b].total_cmp(&ln_densities[a]));
        if let Some(positions) = nonlinear_positions(target, draws, scales) {
            let groups = positions.chunks(GROUP).zip(ln_densities.chunks(GROUP));
            let beaten: Vec<usize> =
                groups.flat_map(|(group, heights)| neighbours_beaten(group, heights)).collect();
            lanes.sort_by_key(|&lane| Reverse(beaten[lane]));
        }
        lanes.truncate((lanes.len() / options.starts_per_climb).max(options.fewest_climbs));
    }
    lanes.into_iter().map(|lane| draws.lane(lane)).collect()
}

/// Each draw's nonlinear coordinates, in the prior's widths. Those decide its basin. `None` if they
/// are too many.
fn nonlinear_positions(
    target: &Target<'_>,
    draws: &Columns,
    scales: &[f64],
) -> Option<Vec<Vec<f64>>> {
    let is_nonlinear = |&column: &usize| target.scope.coordinates[column].role == Role::Nonlinear;
    let columns: Vec<usize> = (0..draws.width()).filter(is_nonlinear).collect();
    let position =
        |lane: usize| columns.iter().map(|&column| draws[column][lane] / scales[column]).collect();
    (columns.len() <= MOST_COORDINATES).then(|| (0..draws.len()).map(position).collect())
}

/// For each point, how many others are nearer to it than any higher one is, up to [`NEIGHBOURS`].
fn neighbours_beaten(positions: &[Vec<f64>], heights: &[f64]) -> Vec<usize> {
    let beaten_by = |(own, &height): (&Vec<f64>, &f64)| {
        let distances: Vec<f64> =
            positions.iter().map(|other| squared_distance(own, other)).collect();
        let others = distances.iter().zip(heights);
        let higher = others.clone().filter(|(_, other)| **other > height);
        let nearest_higher = higher.fold(f64::INFINITY, |least, (distance, _)| distance.min(least));
        let beaten =
            others.filter(|(distance, other)| **distance < nearest_higher && **other < height);
        beaten.take(NEIGHBOURS).count()
    };
    positions.iter().zip(heights).map(beaten_by).collect()
}

fn squared_distance(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The `starts`, with the parameters that the means are linear in at their best given the others.
fn profiled(target: &Target<'_>, starts: &Columns) -> Option<Columns> {
    let laplace = Laplace::new(target, &[], Split::Linear)?;
    let mut points = laplace.chart(starts, 0..starts.len());
    let mut expansion = laplace.expand(&points, None);
    expansion.precision.solve(&mut expansion.slopes, None);
    laplace.advance(&mut points, &expansion.slopes);
    let mut z = starts.clone();
    laplace.unchart(&points, &mut z, 0);
    // A best value may lie outside its range.
    let is_inside: Vec<bool> =
        (0..z.len()).map(|lane| z.lane(lane).iter().all(|value| value.is_finite())).collect();
    let pick =
        |lane: usize, column: usize| [starts, &z][usize::from(is_inside[lane])][column][lane];
    Some(Columns::from_fn(z.len(), z.width(), pick))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_top_of_each_hill_beats_all_of_its_neighbours() {
        let positions: Vec<Vec<f64>> = (0..60).map(|x| vec![f64::from(x)]).collect();
        // The second hill's top is lower than all of the first hill.
        let height = |x: f64| if x < 40.0 { -(x - 20.0).abs() } else { -100.0 - (x - 50.0).abs() };
        let heights: Vec<f64> = positions.iter().map(|position| height(position[0])).collect();
        let beaten = neighbours_beaten(&positions, &heights);
        let tops: Vec<usize> = (0..60).filter(|&place| beaten[place] == NEIGHBOURS).collect();
        assert_eq!(tops, [20, 50]);
    }
}
