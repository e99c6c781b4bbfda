//! Climbs to the top of the posterior at fixed scales, by Levenberg and Marquardt's method.

use super::laplace::Laplace;
use crate::backends::Columns;

/// The most steps where there are outer coordinates, and where there are none or each step calls a
/// solver. A small scale makes valleys that are narrow and long.
const MAX_STEPS: usize = 60;
const MAX_PLAIN_STEPS: usize = 12;
/// An optimiser is at the top when a full step promises less than this rise in log density.
const TOLERANCE: f64 = 0.01;
/// An optimiser that has had to shorten its step until it promises less than this is stuck.
const LEAST_PACE: f64 = 1e-3;
/// What a failure does to the step that failed, and what each outcome does to the damping.
const RETREAT: f64 = 0.2;
const CAUTION: f64 = 10.0;
const CONFIDENCE: f64 = 0.1;
/// In units of the prior's precision.
const FIRST_DAMPING: f64 = 1e-3;
/// A step goes at most this share of the way to a bound.
const TO_BOUND: f64 = 0.9;

#[derive(Clone)]
struct Optimiser {
    ln_density: f64,
    /// The rise that its full step promises.
    promise: f64,
    damping: f64,
    /// The share of its step to try next.
    share: f64,
    done: bool,
}

impl Optimiser {
    const FRESH: Self = Self {
        ln_density: f64::NEG_INFINITY,
        promise: 0.0,
        damping: FIRST_DAMPING,
        share: 1.0,
        done: false,
    };

    /// After a step that led no higher.
    fn retreat(&mut self) {
        self.share *= RETREAT;
        self.damping *= CAUTION;
        let pace = self.share * self.promise;
        self.done = pace < LEAST_PACE;
    }

    /// After a step up to this `ln_density`, from where the next one has this `promise`.
    fn arrive(&mut self, ln_density: f64, promise: f64) {
        let rise = ln_density - self.ln_density;
        let at_top = promise < TOLERANCE && (self.damping <= 1.0 || rise < TOLERANCE);
        self.done = at_top || promise.is_nan();
        self.promise = promise;
        self.ln_density = ln_density;
        self.damping *= CONFIDENCE;
    }
}

/// Moves charted `points` uphill. `widths` are the prior's, in z.
pub(crate) fn climb(laplace: &Laplace<'_>, points: &mut Columns, widths: &[f64]) {
    let inner = &laplace.inner;
    let ranges: Vec<_> =
        inner.iter().map(|&column| (column, laplace.chart_of(column).range())).collect();
    let width_at =
        |column: usize, value: f64| widths[column] * laplace.chart_of(column).stretch(value);
    let count = points.len();
    let mut optimisers = vec![Optimiser::FRESH; count];
    let mut steps = Columns::new(count, inner.len());
    let max_steps =
        if laplace.outer.is_empty() || laplace.has_solves { MAX_PLAIN_STEPS } else { MAX_STEPS };
    for _ in 0..max_steps {
        let active: Vec<usize> = (0..count).filter(|&lane| !optimisers[lane].done).collect();
        if active.is_empty() {
            break;
        }
        let mut trials = points.select(&active);
        let shortened = Columns::from_fn(active.len(), inner.len(), |place, variable| {
            optimisers[active[place]].share * steps[variable][active[place]]
        });
        laplace.advance(&mut trials, &shortened);
        let damping = Columns::from_fn(active.len(), inner.len(), |place, variable| {
            let column = inner[variable];
            let width = width_at(column, trials[column][place]);
            optimisers[active[place]].damping / (width * width)
        });
        let expansion = laplace.expand(&trials, Some(&damping));
        let mut next_steps = expansion.slopes.clone();
        expansion.precision.solve(&mut next_steps, None);

        for (place, &lane) in active.iter().enumerate() {
            let optimiser = &mut optimisers[lane];
            let ln_density = expansion.ln_densities[place];
            if !(ln_density.is_finite() && ln_density > optimiser.ln_density) {
                optimiser.retreat();
                continue;
            }
            let mut promise = 0.0;
            for (variable, &column) in inner.iter().enumerate() {
                points[column][lane] = trials[column][place];
                steps[variable][lane] = next_steps[variable][place];
                promise += 0.5 * next_steps[variable][place] * expansion.slopes[variable][place];
            }
            optimiser.arrive(ln_density, promise);
            optimiser.share = share_inside(&ranges, points, &steps, lane);
            // A leap far beyond the prior can cost a solver a hundred times its usual steps.
            if laplace.has_calls {
                let length = |(variable, &column): (usize, &usize)| {
                    steps[variable][lane].abs() / width_at(column, points[column][lane]).abs()
                };
                let longest = inner.iter().enumerate().map(length).fold(1.0, f64::max);
                optimiser.share = optimiser.share.min(1.0 / longest);
            }
        }
    }
}

/// The share of a lane's step that keeps each variable within its range.
fn share_inside(
    ranges: &[(usize, [f64; 2])],
    points: &Columns,
    steps: &Columns,
    lane: usize,
) -> f64 {
    ranges.iter().enumerate().fold(1.0, |share, (variable, &(column, [low, high]))| {
        let step = steps[variable][lane];
        let room =
            if step > 0.0 { high - points[column][lane] } else { points[column][lane] - low };
        f64::min(share, TO_BOUND * room / step.abs())
    })
}
