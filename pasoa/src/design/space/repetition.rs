//! Repeats an earlier design in the place of a new one that is hardly better.
//!
//! Rows at one design share their predictions. So with a function from outside, a repeat costs no
//! evaluations in any later move of the particles.

use super::region::Point;
use crate::design::search::evaluator::Evaluator;
use crate::rng::Seed;

/// The one of the `earlier` designs that is nearest to the `best` point, if it is allowed and about
/// as good. A batch has none.
pub(crate) fn repeated(
    evaluator: &mut Evaluator<'_>,
    best: &Point,
    earlier: &[&[f64]],
    seed: Seed,
) -> Option<Vec<f64>> {
    let objective = evaluator.problem.objective;
    let tolerance = evaluator.problem.settings.options.search.repeat_tolerance?;
    if objective.batch() > 1 {
        return None;
    }
    let axes = &objective.region.axes;
    let is_offered =
        |design: &&[f64]| axes.iter().zip(*design).all(|(axis, &value)| axis.offers(value));
    let distance = |design: &[f64]| -> f64 {
        objective.point(design).iter().zip(best).map(|(own, other)| (own - other).powi(2)).sum()
    };
    let offered = earlier.iter().copied().filter(is_offered);
    let nearest = offered.min_by(|one, other| distance(one).total_cmp(&distance(other)))?;
    if !objective.allows_designs(nearest) {
        return None;
    }
    let [new, old] = evaluator.compare([best, &objective.point(nearest)], seed)?;
    ((old - new).abs() <= tolerance * new.abs()).then(|| nearest.to_vec())
}
