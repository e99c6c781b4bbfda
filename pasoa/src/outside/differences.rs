//! Derivatives by finite differences: f'(x) ≈ (4 f(x + h) - f(x + 2h) - 3 f(x)) / 2h.
//!
//! A function may have a solver's own noise, of a millionth or so, so h is a thousandth of the
//! argument's scale and not the usual 10⁻⁸. That needs a formula of second order. This one-sided
//! one can step towards the middle of the argument's range, and so never leaves it. Where the function
//! is linear in an argument, one step is exact, and the second is saved.

use crate::graph::{Batch, Callee};

/// The step as a share of the argument's scale. Differences of differences magnify the noise twice,
/// so each further order takes a step that is longer by the factor.
const STEP: f64 = 1e-3;
const FACTOR_PER_ORDER: f64 = 10.0;

/// The values that one argument takes under the prior.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    median: f64,
    /// Between the quartiles.
    width: f64,
    /// Whether they all have one sign, so that the argument's own size is a scale for it too.
    has_one_sign: bool,
}

impl Spread {
    /// For an argument of which nothing is known.
    pub(super) const UNKNOWN: Self =
        Self { median: f64::INFINITY, width: f64::INFINITY, has_one_sign: true };

    pub(super) fn of(values: &[f64]) -> Self {
        let mut values: Vec<f64> =
            values.iter().copied().filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        let (Some(&least), Some(&most)) = (values.first(), values.last()) else {
            return Self::UNKNOWN;
        };
        let quartile = |number: usize| values[number * (values.len() - 1) / 4];
        let widths = [quartile(3) - quartile(1), most - least];
        Self {
            median: quartile(2),
            width: widths.into_iter().find(|&width| width > 0.0).unwrap_or(f64::INFINITY),
            has_one_sign: least > 0.0 || most < 0.0,
        }
    }

    /// The step from this `value`, for a derivative of this `order`.
    fn step(self, value: f64, order: i32) -> f64 {
        let is_own_scale = value != 0.0 && (self.has_one_sign || self.width.is_infinite());
        let scale = if is_own_scale { self.width.min(value.abs()) } else { self.width };
        let scale = if scale.is_finite() { scale } else { 1.0 };
        let step = (STEP * FACTOR_PER_ORDER.powi(order - 1) * scale).copysign(self.median - value);
        // This is the step as rounding leaves it.
        (value + step) - value
    }
}

/// An argument that a derivative is taken in.
#[derive(Clone, Copy)]
pub(super) struct Varied {
    pub(super) place: usize,
    pub(super) spread: Spread,
    pub(super) is_linear: bool,
}

/// The outputs of a derivative of this `order`, by one call of the `callee` that it differentiates.
/// Among its `arguments`, a discrete one is `None`.
pub(super) fn evaluate(
    callee: &dyn Callee,
    arguments: &[Option<Varied>],
    order: i32,
    batches: &[Batch<'_>],
) -> Vec<Vec<f64>> {
    let shifted_of = |batch: &Batch<'_>| -> Vec<Shifted> {
        arguments.iter().flatten().map(|&varied| Shifted::new(varied, batch, order)).collect()
    };
    let shifts: Vec<Vec<Shifted>> = batches.iter().map(shifted_of).collect();
    let mut all: Vec<Batch<'_>> = Vec::new();
    for (batch, shifts) in batches.iter().zip(&shifts) {
        all.push(batch.clone());
        all.extend(shifts.iter().flat_map(|shifted| shifted.batches(batch)));
    }
    let mut results = callee.evaluate(&all).into_iter();
    let mut next = || results.next().expect("each batch has its result");
    let of_batch = |(batch, shifts): (&Batch<'_>, &Vec<Shifted>)| {
        let lanes = batch[0].len();
        let mut centre = next();
        let status = centre.split_off(centre.len() - lanes);
        let mut shifts = shifts.iter();
        let mut outputs = Vec::new();
        for varied in arguments {
            let Some(shifted) = varied.and_then(|_| shifts.next()) else {
                outputs.resize(outputs.len() + centre.len(), 0.0);
                continue;
            };
            let near = next();
            let far = (shifted.values.len() > 1).then(&mut next);
            let rise = |i: usize| match &far {
                Some(far) => 2.0 * (near[i] - centre[i]) - 0.5 * (far[i] - centre[i]),
                None => near[i] - centre[i],
            };
            let steps = (0..centre.len()).zip(shifted.steps.iter().cycle());
            outputs.extend(steps.map(|(i, step)| rise(i) / step));
        }
        outputs.extend(status);
        outputs
    };
    batches.iter().zip(&shifts).map(of_batch).collect()
}

/// One argument of a batch, moved by one step, and by two unless it is linear.
struct Shifted {
    place: usize,
    steps: Vec<f64>,
    values: Vec<Vec<f64>>,
}

impl Shifted {
    fn new(Varied { place, spread, is_linear }: Varied, batch: &Batch<'_>, order: i32) -> Self {
        let values = batch[place];
        let steps: Vec<f64> = values.iter().map(|&value| spread.step(value, order)).collect();
        let moved = |count: &f64| {
            values.iter().zip(&steps).map(|(value, step)| value + count * step).collect()
        };
        let counts: &[f64] = if is_linear { &[1.0] } else { &[1.0, 2.0] };
        Self { place, values: counts.iter().map(moved).collect(), steps }
    }

    fn batches<'a>(&'a self, batch: &Batch<'a>) -> impl Iterator<Item = Batch<'a>> {
        self.values.iter().map(|values| {
            let mut batch = batch.clone();
            batch[self.place] = values;
            batch
        })
    }
}
