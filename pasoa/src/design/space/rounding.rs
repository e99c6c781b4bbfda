//! Rounds a design to the digits that matter.

use super::projection::Projection;
use super::region::Point;
use super::region::Slot;
use crate::design::search::evaluator::Evaluator;
use crate::model::Axis;
use crate::rng::Seed;

/// The digits that are tried.
const DIGITS: std::ops::RangeInclusive<i32> = 3..=12;
/// The share of its worth by which rounding may change a design.
const TOLERANCE: f64 = 0.002;

/// The designs at the `best` point, with the fewest digits that are allowed and as good.
pub(crate) fn rounded(evaluator: &mut Evaluator<'_>, best: &Point, seed: Seed) -> Vec<f64> {
    let objective = evaluator.problem.objective;
    let exact = objective.designs(best);
    if !objective.axes().any(Axis::is_real) {
        return exact;
    }
    let region = objective.region;
    let round = |digits: i32| {
        let mut designs = Vec::new();
        let mut slot = region.first_slot();
        for (design, budget) in exact.chunks(region.axes.len()).zip(objective.budgets(&exact)) {
            // One design that needs more digits must not cost the others theirs.
            let tidy = (digits..=*DIGITS.end())
                .map(|digits| round_one(&slot, budget, design, digits))
                .find(|tidy| slot.allows(tidy))
                .unwrap_or_else(|| design.to_vec());
            slot.pass(&tidy);
            designs.extend(tidy);
        }
        designs
    };
    for designs in DIGITS.map(round).filter(|designs| objective.allows_designs(designs)) {
        // With no time left to compare, every digit stays.
        let Some([before, after]) = evaluator.compare([best, &objective.point(&designs)], seed)
        else {
            break;
        };
        if (after - before).abs() <= TOLERANCE * before.abs() {
            return designs;
        }
    }
    exact
}

/// The `design` with so many `digits`, moved back inside the requirements and its `budget` if it can be.
fn round_one(slot: &Slot<'_>, budget: f64, design: &[f64], digits: i32) -> Vec<f64> {
    let round_near = |(axis, &value): (&Axis, &f64)| axis.round_near(value, digits);
    let axes: Vec<Axis> = slot.region.axes.iter().zip(design).map(round_near).collect();
    let mut point: Point = axes.iter().zip(design).map(|(axis, &value)| axis.unit(value)).collect();
    if slot.region.is_restricted() || budget.is_finite() {
        Projection::new(slot, budget).on(&axes).run(&mut point);
    }
    axes.iter().zip(point).map(|(axis, unit)| axis.value(unit)).collect()
}
