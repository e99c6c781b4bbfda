//! Many climbs of a log density at once, by the method of Broyden, Fletcher, Goldfarb and Shanno.

use crate::backends::Columns;
use crate::posterior::smc::gradient::gradient;
use crate::posterior::smc::target::Target;

/// A step is taken if it gives this share of the rise that it promised.
const SUFFICIENT: f64 = 1e-4;
/// One that is refused shrinks by a factor within these, or by the last if it met no number.
const LEAST_SHRINK: f64 = 0.05;
const MOST_SHRINK: f64 = 0.5;
const BLIND_SHRINK: f64 = 0.1;
/// An optimiser is stuck at this share of its step.
const LEAST_SHARE: f64 = 1e-14;
/// It is at the top when its rise for each step is less than this.
const TOLERANCE: f64 = 1e-3;

pub(crate) struct Optimiser {
    pub(crate) point: Vec<f64>,
    pub(super) ln_density: f64,
    slope: Vec<f64>,
    /// The estimate of the inverse curvature, row by row.
    inverse: Vec<f64>,
    /// The next step, and the share of it to try.
    direction: Vec<f64>,
    share: f64,
    /// The rise of its last step, or that which its next promises if that is more.
    rise_per_step: f64,
    done: bool,
}

/// Every optimiser tries one point a round, so that a round is one vectorised evaluation. `scales` are
/// the prior's widths. One gives up if, at its present rise for each step, it would end more than
/// `most_nats_behind` the best.
pub(crate) fn climb(
    target: &Target<'_>,
    starts: impl Iterator<Item = Vec<f64>>,
    scales: &[f64],
    most_steps: usize,
    most_nats_behind: f64,
) -> Vec<Optimiser> {
    let size = scales.len();
    let mut optimisers: Vec<Optimiser> =
        starts.map(|point| Optimiser::new(point, scales)).collect();
    let mut work = vec![0.0; 2 * size];
    for steps_left in (1..=most_steps).rev() {
        let heights = optimisers.iter().map(|optimiser| optimiser.ln_density);
        let floor = heights.fold(f64::NEG_INFINITY, f64::max) - most_nats_behind;
        for optimiser in &mut optimisers {
            optimiser.done |=
                optimiser.ln_density + steps_left as f64 * optimiser.rise_per_step < floor;
        }
        let mut active: Vec<&mut Optimiser> =
            optimisers.iter_mut().filter(|optimiser| !optimiser.done).collect();
        if active.is_empty() {
            break;
        }
        let trial = Columns::from_fn(active.len(), size, |lane, i| {
            active[lane].point[i] + active[lane].share * active[lane].direction[i]
        });
        let ln_densities = target.ln_density(&trial);
        let (taken, refused): (Vec<usize>, Vec<usize>) =
            (0..active.len()).partition(|&lane| active[lane].accepts(ln_densities[lane]));
        refused.into_iter().for_each(|lane| active[lane].shorten(ln_densities[lane]));
        if taken.is_empty() {
            continue;
        }
        let slopes = gradient(target, &trial.select(&taken));
        for (place, lane) in taken.into_iter().enumerate() {
            active[lane].advance(ln_densities[lane], |i| slopes[i][place], scales, &mut work);
        }
    }
    optimisers
}

/// For vectors too short to be worth [`slices::dot`](crate::backends::slices::dot).
fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

impl Optimiser {
    fn new(point: Vec<f64>, scales: &[f64]) -> Self {
        let size = scales.len();
        let mut inverse = vec![0.0; size * size];
        for (entry, scale) in inverse.iter_mut().step_by(size + 1).zip(scales) {
            *entry = scale.powi(2);
        }
        Self {
            point,
            ln_density: f64::NEG_INFINITY,
            slope: vec![0.0; size],
            inverse,
            direction: vec![0.0; size],
            share: 1.0,
            rise_per_step: 0.0,
            done: false,
        }
    }

    /// The rise that the slope promises for the trial point.
    fn promised(&self) -> f64 {
        self.share * dot(&self.slope, &self.direction)
    }

    fn accepts(&self, ln_density: f64) -> bool {
        ln_density.is_finite() && ln_density >= self.ln_density + SUFFICIENT * self.promised()
    }

    /// Moves to the trial point.
    fn advance(
        &mut self,
        ln_density: f64,
        slope: impl Fn(usize) -> f64,
        scales: &[f64],
        work: &mut [f64],
    ) {
        let (change, bent) = work.split_at_mut(scales.len());
        for (i, change) in change.iter_mut().enumerate() {
            self.direction[i] *= self.share;
            self.point[i] += self.direction[i];
            *change = std::mem::replace(&mut self.slope[i], slope(i)) - slope(i);
        }
        self.learn_curvature(change, bent);
        self.aim(scales);
        let promised = dot(&self.slope, &self.direction);
        self.rise_per_step = promised.max(ln_density - self.ln_density);
        self.done = promised.is_nan() || self.rise_per_step < TOLERANCE;
        self.ln_density = ln_density;
    }

    /// To the top of the parabola through what is known.
    fn shorten(&mut self, ln_density: f64) {
        let promised = self.promised();
        let best = 0.5 * promised / (promised + self.ln_density - ln_density);
        self.share *=
            if best.is_nan() { BLIND_SHRINK } else { best.clamp(LEAST_SHRINK, MOST_SHRINK) };
        self.done = self.share < LEAST_SHARE || !self.ln_density.is_finite();
    }

    /// From the `change` in the slope over the step just taken. `bent` is overwritten.
    fn learn_curvature(&mut self, change: &[f64], bent: &mut [f64]) {
        let step = &self.direction;
        let curvature = dot(step, change);
        if curvature.is_nan() || curvature <= 0.0 {
            return;
        }
        for (bent, row) in bent.iter_mut().zip(self.inverse.chunks(step.len())) {
            *bent = dot(row, change);
        }
        let inverse = 1.0 / curvature;
        let outer = 1.0 + dot(change, bent) / curvature;
        for (i, row) in self.inverse.chunks_mut(step.len()).enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry +=
                    inverse * (outer * step[i] * step[j] - bent[i] * step[j] - step[i] * bent[j]);
            }
        }
    }

    /// Sets the next step, which is no longer than the prior is wide.
    fn aim(&mut self, scales: &[f64]) {
        for (step, row) in self.direction.iter_mut().zip(self.inverse.chunks(scales.len())) {
            *step = dot(row, &self.slope);
        }
        let lengths = self.direction.iter().zip(scales).map(|(step, scale)| step.abs() / scale);
        self.share = 1.0 / lengths.fold(1.0, f64::max);
    }
}
