//! Draws from the prior distributions, a column at a time.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::pieces::FAR_TAIL;
use super::prior::Prior;
use super::transform::{HUGE, TINY};
use crate::backends::{Columns, slices};
use crate::math::special::{ln_add, normal_cdf, normal_quantile};
use crate::rng::Rng;

/// A whole shape below this is quickest as a sum of exponentials.
const FEW_EXPONENTIALS: f64 = 16.0;

impl Prior {
    /// Fills the given lanes and columns with draws. The arguments are valid.
    pub(crate) fn sample(
        self,
        a: &[f64],
        rng: &mut Rng,
        out: &mut Columns,
        columns: Range<usize>,
        lanes: Range<usize>,
    ) {
        let x = &mut out[columns.start][lanes.clone()];
        match self {
            Self::Normal => mapped(x, rng, Rng::fill_normal, |e| a[0] + a[1] * e),
            Self::LogNormal => {
                mapped(x, rng, Rng::fill_normal, |e| a[0] + a[1] * e);
                slices::exp(x);
            }
            Self::HalfNormal => mapped(x, rng, Rng::fill_normal, |e| a[0] * e.abs()),
            Self::TruncatedNormal => {
                mapped(
                    x,
                    rng,
                    Rng::fill_uniform,
                    truncated_normal_quantile([a[0], a[1], a[2], a[3]]),
                );
            }
            Self::Uniform => mapped(x, rng, Rng::fill_uniform, |u| a[0] + (a[1] - a[0]) * u),
            Self::LogUniform => {
                let low = a[0].ln();
                let high = a[1].ln();
                mapped(x, rng, Rng::fill_uniform, |u| low + (high - low) * u);
                slices::exp(x);
            }
            Self::Beta | Self::Dirichlet if a.iter().any(|&shape| shape < 1.0) => {
                shares_in_logs(a, rng, out, columns, lanes)
            }
            Self::Beta => {
                let mut others = vec![0.0; x.len()];
                gamma(a[0], rng, x);
                gamma(a[1], rng, &mut others);
                x.iter_mut().zip(others).for_each(|(x, other)| *x /= *x + other);
            }
            Self::Gamma => mapped(x, rng, |rng, x| gamma(a[0], rng, x), |standard| standard / a[1]),
            Self::Exponential => {
                mapped(x, rng, |rng, x| gamma(1.0, rng, x), |standard| standard / a[0])
            }
            Self::StudentT => {
                gamma(0.5 * a[0], rng, x);
                x.iter_mut()
                    .for_each(|x| *x = a[1] + a[2] * rng.normal() * (0.5 * a[0] / *x).sqrt());
            }
            Self::Cauchy => {
                mapped(x, rng, Rng::fill_uniform, |u| a[0] + a[1] * (PI * (u - 0.5)).tan())
            }
            Self::HalfCauchy => mapped(x, rng, Rng::fill_uniform, |u| a[0] * (0.5 * PI * u).tan()),
            Self::HalfStudentT => {
                gamma(0.5 * a[0], rng, x);
                x.iter_mut()
                    .for_each(|x| *x = a[1] * rng.normal().abs() * (0.5 * a[0] / *x).sqrt());
            }
            Self::InverseGamma => {
                mapped(x, rng, |rng, x| gamma(a[0], rng, x), |standard| (a[1] / standard).min(HUGE))
            }
            Self::Weibull => mapped(
                x,
                rng,
                |rng, x| gamma(1.0, rng, x),
                |standard| a[1] * standard.powf(a[0].recip()),
            ),
            Self::VonMises => {
                x.fill_with(|| (a[0] + von_mises(a[1], rng) + PI).rem_euclid(TAU) - PI)
            }
            Self::Bernoulli => mapped(x, rng, Rng::fill_uniform, |u| f64::from(u < a[0])),
            Self::Categorical => mapped(x, rng, Rng::fill_uniform, |mut rest| {
                let passed = a[..a.len() - 1].iter().take_while(|&&p| {
                    rest -= p;
                    rest >= 0.0
                });
                passed.count() as f64
            }),
            Self::DiscreteUniform => {
                mapped(x, rng, Rng::fill_uniform, |u| a[0] + (u * (a[1] - a[0] + 1.0)).floor())
            }
            Self::Dirichlet => shares(a, rng, out, columns, lanes),
            Self::MultivariateNormal => correlated(a, rng, out, columns, lanes),
        }
    }

    /// Whether a small shape can put draws closer to a bound than an `f64` can tell.
    pub(crate) fn is_drawn_in_logs(self) -> bool {
        matches!(self, Self::Gamma | Self::InverseGamma | Self::Beta | Self::Dirichlet)
    }

    /// As [`Self::sample`] for those priors, but fills in the sampler's coordinates.
    pub(crate) fn sample_coordinates(
        self,
        a: &[f64],
        rng: &mut Rng,
        out: &mut Columns,
        columns: Range<usize>,
        lanes: Range<usize>,
    ) {
        let is_single = matches!(self, Self::Gamma | Self::InverseGamma);
        let shapes = if is_single { &a[..1] } else { a };
        let logs = ln_gammas(shapes, lanes.len(), rng);
        let divisors =
            if is_single { vec![a[1].ln(); lanes.len()] } else { logs[shapes.len() - 1].to_vec() };
        let sign = if self == Self::InverseGamma { -1.0 } else { 1.0 };
        for (place, column) in columns.enumerate() {
            let ratios =
                logs[place].iter().zip(&divisors).map(|(log, divisor)| sign * (log - divisor));
            out[column][lanes.clone()].iter_mut().zip(ratios).for_each(|(z, ratio)| *z = ratio);
        }
    }
}

/// Dirichlet draws, as Gamma draws over their sum.
fn shares(
    shapes: &[f64],
    rng: &mut Rng,
    out: &mut Columns,
    columns: Range<usize>,
    lanes: Range<usize>,
) {
    let mut totals = vec![0.0; lanes.len()];
    for (column, &shape) in columns.clone().zip(shapes) {
        let x = &mut out[column][lanes.clone()];
        gamma(shape, rng, x);
        totals.iter_mut().zip(x).for_each(|(total, x)| *total += *x);
    }
    for column in columns {
        slices::divide(&mut out[column][lanes.clone()], &totals);
    }
}

/// The same for small shapes, whose Gamma draws could all underflow. A Beta keeps only the first.
fn shares_in_logs(
    shapes: &[f64],
    rng: &mut Rng,
    out: &mut Columns,
    columns: Range<usize>,
    lanes: Range<usize>,
) {
    let logs = ln_gammas(shapes, lanes.len(), rng);
    for (place, lane) in lanes.enumerate() {
        let logs = logs.lane(place);
        let ln_total = logs.iter().copied().fold(f64::NEG_INFINITY, ln_add);
        for (column, log) in columns.clone().zip(logs) {
            out[column][lane] = (log - ln_total).exp().max(TINY);
        }
    }
}

/// Multivariate normal draws, whose `arguments` are the mean and then the Cholesky factor.
fn correlated(
    arguments: &[f64],
    rng: &mut Rng,
    out: &mut Columns,
    columns: Range<usize>,
    lanes: Range<usize>,
) {
    let (mean, factor) = arguments.split_at(columns.len());
    for lane in lanes {
        let scores: Vec<f64> = mean.iter().map(|_| rng.normal()).collect();
        for ((column, mean), row) in columns.clone().zip(mean).zip(factor.chunks(scores.len())) {
            out[column][lane] = mean + slices::dot(row, &scores);
        }
    }
}

/// A column of ln Gamma(shape, 1) draws for each shape. Below a shape of 1 it uses
/// Gamma(shape) = Gamma(shape + 1) · Uniform^(1 / shape), whose logarithm can't underflow.
fn ln_gammas(shapes: &[f64], count: usize, rng: &mut Rng) -> Columns {
    let mut logs = Columns::new(count, shapes.len());
    for (column, &shape) in shapes.iter().enumerate() {
        let logs = &mut logs[column];
        gamma(if shape < 1.0 { shape + 1.0 } else { shape }, rng, logs);
        slices::ln(logs);
        if shape < 1.0 {
            logs.iter_mut().for_each(|log| *log += rng.uniform().ln() / shape);
        }
    }
    logs
}

/// Fills `values` with standard draws, and maps each.
#[inline(always)]
fn mapped(
    values: &mut [f64],
    rng: &mut Rng,
    standard: impl Fn(&mut Rng, &mut [f64]),
    map: impl Fn(f64) -> f64,
) {
    standard(rng, values);
    values.iter_mut().for_each(|value| *value = map(*value));
}

/// Draws of Gamma(shape, 1) that are never exactly 0.
fn gamma(shape: f64, rng: &mut Rng, values: &mut [f64]) {
    match rand_distr::Gamma::new(shape, 1.0) {
        _ if shape.fract() == 0.0 && shape < FEW_EXPONENTIALS => {
            rng.fill_gamma(shape as usize, values)
        }
        Ok(general) => values.fill_with(|| rng.sample(&general).max(TINY)),
        Err(_) => values.fill(f64::NAN),
    }
}

/// An angle about 0, by rejection from a normal (the bound is 1 - cos t ≥ 2t²/π²) or a uniform.
fn von_mises(concentration: f64, rng: &mut Rng) -> f64 {
    loop {
        let score = if concentration > 1.0 { rng.normal() } else { 0.0 };
        let angle = match concentration > 1.0 {
            true => score * 0.5 * PI / concentration.sqrt(),
            false => TAU * rng.uniform() - PI,
        };
        let ln_chance = 0.5 * score * score - 2.0 * concentration * (0.5 * angle).sin().powi(2);
        if angle.abs() <= PI && rng.uniform().ln() <= ln_chance {
            return angle;
        }
    }
}

/// The quantile function of a normal that is kept between two bounds.
fn truncated_normal_quantile([mean, sd, low, high]: [f64; 4]) -> impl Fn(f64) -> f64 {
    /// A window that holds less than this share of its tail is too narrow for a difference of Φ.
    const SLIVER: f64 = 1e-9;
    // Mirrored into the lower tail, where Φ keeps its precision.
    let (scale, near, far) = if low > mean { (-sd, low, high) } else { (sd, high, low) };
    let [from, to] = [low, high].map(|bound| normal_cdf((bound - mean) / scale));
    let start = (mean - near) / scale;
    let width = (near - far) / scale;
    move |u: f64| {
        let x = if start > FAR_TAIL {
            // So far out, half the square of a score is exponential.
            let held = (-width * (start + 0.5 * width)).exp_m1();
            let rise = -2.0 * (u * held).ln_1p() / start;
            near - scale * rise / (1.0 + (1.0 + rise / start).sqrt())
        } else if (to - from).abs() < SLIVER * from {
            low + u * (high - low)
        } else {
            mean + scale * normal_quantile(from + u * (to - from))
        };
        x.clamp(low, high)
    }
}
