//! The log likelihood at parameters for which the model's calls may not be made.

use super::rows::{Data, Group};
use crate::backends::{Columns, slices};
use crate::graph::extrapolate;
use crate::model::likelihood::row_density::RowDensity;

impl Data {
    /// Each lane's log likelihood at the θ `beyond`. The results of calls, and any hidden state, are
    /// extrapolated from the `known` θ, which lie at the graph's `KNOWN_POINTS` on a path to it.
    pub(crate) fn ln_likelihood_beyond(&self, known: &[Columns; 3], beyond: &Columns) -> Vec<f64> {
        let mut logs = vec![0.0; beyond.len()];
        let mut add = |density: &RowDensity, known: &Columns, inputs: &[f64]| {
            let terms = density.extrapolated().values(&side_by_side(known, beyond), inputs);
            slices::add_scaled(&mut logs, 1.0, &terms[0]);
        };
        let known = Columns::concat(known);
        for group in self.groups() {
            match group {
                Group::Independent { density, values } => add(density, &known, values),
                Group::Sequence(sequence) => sequence.visit(&known, |lanes, stop| {
                    if let Some(density) = stop.density {
                        add(density, lanes, stop.inputs);
                    }
                }),
            }
        }
        logs
    }
}

/// The columns at each of the four points. `known` has θ and the hidden state at the first three,
/// one below the other, and `beyond` has θ at the last.
fn side_by_side(known: &Columns, beyond: &Columns) -> Columns {
    let count = beyond.len();
    let [start, middle, end] =
        [0, 1, 2].map(|point| known.slice(point * count..(point + 1) * count));
    let hidden = Columns::from_fn(count, known.width() - beyond.width(), |lane, place| {
        extrapolate([&start, &middle, &end].map(|own| own[beyond.width() + place][lane]))
    });
    start.beside(&middle).beside(&end).beside(beyond).beside(&hidden)
}
