//! How far a posterior's estimates and its decision are from the truth, and how wide its intervals are.

use crate::backends::Columns;
use crate::experiment::{self, Engine};
use crate::posterior::{Weighted, align_to_draws, quantile_levels, unwrap_near};
use crate::study::store::record::{Step, finite};

/// The intervals of this many scalar targets are recorded.
const MOST_WIDTHS: usize = 12;

/// The particles' quantities, and those of the `truth`. Its exchangeable items are in the particles'
/// order, and its angles are near their means.
pub(super) fn particles_and_truth(engine: &Engine, truth: &[f64]) -> (Weighted, Vec<f64>) {
    let model = &engine.model;
    let relabelled = engine.relabelled();
    let mut truths = Weighted::equal(Columns::one(truth));
    align_to_draws(&mut truths, &model.parameters, &relabelled);
    truths.theta = model.with_derived(truths.theta);
    let particles = engine.quantities_of(relabelled);
    unwrap_near(&mut truths, &model.quantities, &particles.mean());
    (particles, truths.theta.lane(0))
}

/// A step that has only these figures.
pub(super) fn of(engine: &Engine, truth: &[f64]) -> Step {
    let (particles, quantities) = particles_and_truth(engine, truth);
    let means = particles.mean();
    let variances = particles.squared_errors(&means);
    let (targets, places) = engine.model.aims();
    let mean_of = |figure: &dyn Fn(usize) -> f64| {
        finite(places.iter().map(|&place| figure(place)).sum::<f64>() / places.len() as f64)
    };
    let [low_level, _, high_level] = quantile_levels(engine.settings.level);
    let width = |&place: &usize| {
        let [lower, upper] = particles.quantiles(place, [low_level, high_level]);
        (upper - lower).into()
    };
    let decision = experiment::loss_and_regret(engine, truth);
    Step {
        squared_error: mean_of(&|place| (means[place] - quantities[place]).powi(2)),
        variance: mean_of(&|place| variances[place]),
        widths: targets.names.into_iter().take(MOST_WIDTHS).zip(places.iter().map(width)).collect(),
        loss: decision.and_then(|[loss, _]| finite(loss)),
        regret: decision.and_then(|[_, regret]| finite(regret)),
        ..Step::default()
    }
}
