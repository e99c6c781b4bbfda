//! The bound for a likelihood that is no sum of terms between a row and a draw: one with unobserved
//! choices, a family or a form that has no such terms, a batch whose observations feed its state, or
//! a likelihood that is written by hand. The graph itself does every pair.
//!
//! A row's gain has the gradient -Σₗ wₗ ∇ ln rₗ, where rₗ is a draw's likelihood ratio and wₗ its
//! share of the denominator. A few draws, picked by their shares, estimate that without bias. Each
//! is differentiated through the whole simulation, and discrete values add their score function.

use super::batch::{Batch, Simulated};
use super::gains::{Estimate, Gains, Part, baseline};
use crate::backends::pairs::{OWN, WEIGHT};
use crate::backends::{Columns, Function, slices};
use crate::design::criterion::minibatch::Minibatch;
use crate::graph::{Inputs, Subgraph};
use crate::math::special::normal_cdf;
use crate::math::systematic;
use crate::model::Compiled;

/// The draws that a row's gradient is taken over.
const PICKS: usize = 4;

pub(super) struct Pairwise {
    /// From a minibatch's rows to [`OWN`], [`WEIGHT`] and the observations.
    rows: Function,
    /// From a draw to all that its ratios need and no row changes.
    draws: Function,
    /// From that, and one row's [`OWN`] and observations after the shared inputs, to their ratio.
    ratio: Function,
    /// From a row and a draw, side by side, to ln r and the log density of the discrete values.
    path: Function,
}

/// A row and a draw, and the slope of the row's gain in their ln r.
struct Pick {
    row: usize,
    draw: usize,
    slope: f64,
}

impl Pairwise {
    pub(super) fn new(model: &Compiled, batch: &Batch<'_, '_>) -> Self {
        let Batch { ref row, inputs, .. } = *batch;
        let graph = row[0].graph;
        let Simulated { values, ln_rough } = batch.simulate();
        let own = batch.ln_likelihood(row, &values);
        let mut outputs = vec![own; WEIGHT + 1];
        outputs[WEIGHT] = graph.constant(1.0);
        outputs.extend(&values);
        let rows = Function::new(graph, row.len(), inputs, &outputs);

        let beside = graph.lanes(row.len()..row.len() + model.lanes());
        let ln_ratio = batch.ln_likelihood(&beside, &values) - own;
        let path = Function::new(graph, row.len() + beside.len(), inputs, &[ln_ratio, ln_rough]);

        let seen = graph.shared(inputs..inputs + outputs.len());
        let ratio = (batch.ln_likelihood(row, &seen[WEIGHT + 1..]) - seen[OWN]).exp();
        // A draw with invalid arguments has no likelihood.
        let ratio = ratio.gt(0.0).select(ratio, 0.0);
        let whole = Subgraph::new(graph, model.lanes(), inputs + seen.len(), &[ratio]);
        let [draws, ratio] = whole.hoisted(inputs).map(Function::from);
        Self { rows, draws, ratio, path }
    }

    /// For one pair.
    pub(super) fn work(&self) -> usize {
        self.ratio.work()
    }

    pub(super) fn estimate(
        &self,
        minibatch: &Minibatch,
        inputs: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Estimate {
        let rows = self.rows.values(&minibatch.rows, inputs);
        let draws = self.draws.values(&minibatch.draws, inputs);
        let mut gains = Gains::default();
        let mut picks = Vec::new();
        let mut ratios = Columns::default();
        let estimate = gains.estimate(minibatch, &rows, 1, |part, sums| {
            let draws = draws.slice(part.draws.clone());
            let mut shared = Vec::new();
            for row in part.rows.clone() {
                shared.extend(inputs);
                shared.extend((0..rows.width()).map(|column| rows[column][row]));
            }
            let mut row = part.rows.start;
            self.ratio.eval_each(&draws, &shared, &mut ratios, |ratios| {
                sums[row] =
                    if rows[OWN][row].is_finite() { slices::sum(&ratios[0]) } else { f64::NAN };
                if gradient.is_some() {
                    let offset = normal_cdf(minibatch.rows[self.rows.lanes - 1][row]);
                    picks.extend(pick(&part, row, &ratios[0], offset));
                }
                row += 1;
            });
        });
        if let Some(gradient) = gradient {
            self.pull_back(minibatch, inputs, (&picks, &gains.by_row), gradient);
        }
        estimate
    }

    /// The first of the `picks` are each row's against all parameters.
    fn pull_back(
        &self,
        minibatch: &Minibatch,
        inputs: &[f64],
        (picks, gains): (&[Pick], &[f64]),
        gradient: &mut [f64],
    ) {
        let lanes = |lane: fn(&Pick) -> usize| picks.iter().map(lane).collect::<Vec<_>>();
        let rows = minibatch.rows.select(&lanes(|pick| pick.row)).first(self.rows.lanes);
        let pairs = rows.beside(&minibatch.draws.select(&lanes(|pick| pick.draw)));
        let count = gains.len() as f64;
        let total = slices::sum(gains);
        let mut slopes =
            Columns::from_fn(picks.len(), 2, |lane, column| [picks[lane].slope, 0.0][column]);
        for (slope, gain) in slopes[1].iter_mut().step_by(PICKS).zip(gains) {
            *slope = gain - baseline(total, *gain, count);
        }
        let mut pulled = Columns::default();
        self.path.pullback(Inputs::Shared, (&pairs, inputs), &slopes, &mut pulled);
        for (place, slope) in gradient.iter_mut().enumerate() {
            *slope = slices::sum(&pulled[place]) / count;
        }
    }
}

/// By systematic sampling, from this `offset` between 0 and 1.
fn pick(part: &Part, row: usize, ratios: &[f64], offset: f64) -> impl Iterator<Item = Pick> {
    let total = slices::sum(ratios);
    let share = total / (1.0 + total);
    let slope = if share.is_finite() { -part.sign * share / PICKS as f64 } else { 0.0 };
    let draws = systematic(ratios, total, PICKS, offset);
    draws.map(move |draw| Pick { row, draw: part.draws.start + draw, slope })
}
