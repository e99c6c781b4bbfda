//! The outer average, and how far it can be trusted.

use super::evidence::Surprisal;
use crate::math::mean_and_error;

/// The integrals' gaps cancel where they share their errors, and now and then by chance. So this
/// share of their sum counts however small their difference is.
const UNCANCELLED: f64 = 0.1;
/// Rounding leaves an error of about this size in an estimate that is otherwise exact.
const ROUNDING: f64 = 1e-6;

/// One θ₀ and its observations: a signed sum of surprisals.
#[derive(Clone, Default)]
pub(super) struct Outer {
    gain: f64,
    control: f64,
    gap: f64,
    /// These two add up without their signs.
    total_gap: f64,
    missed: f64,
    is_multimodal: bool,
}

impl Outer {
    pub(super) fn add(&mut self, sign: f64, term: &Surprisal) {
        self.gain += sign * term.middle;
        self.control += sign * term.control;
        self.gap += sign * term.gap;
        self.total_gap += term.gap;
        self.missed += term.missed;
        self.is_multimodal |= term.is_multimodal;
    }

    pub(super) fn is_finite(&self) -> bool {
        (self.gain + self.control + self.missed).is_finite()
    }
}

pub(super) struct Tally {
    pub(super) mean: f64,
    /// The mean's standard error, from the outer samples alone.
    pub(super) noise: f64,
    /// The bias that too few inner draws may leave, and that of modes which were not found.
    pub(super) half_gap: f64,
    pub(super) missed: f64,
    pub(super) is_multimodal: bool,
}

impl Tally {
    pub(super) fn of(outers: &[Outer]) -> Self {
        let mean =
            |of: &dyn Fn(&Outer) -> f64| outers.iter().map(of).sum::<f64>() / outers.len() as f64;
        let mean_control = mean(&|outer| outer.control);
        let covariance = mean(&|outer| (outer.control - mean_control) * outer.gain);
        let variance = mean(&|outer| (outer.control - mean_control).powi(2));
        let slope = if variance > ROUNDING.powi(2) { covariance / variance } else { 0.0 };
        let controlled: Vec<f64> =
            outers.iter().map(|outer| outer.gain - slope * outer.control).collect();
        let (controlled_mean, noise) = mean_and_error(&controlled);
        let gap = mean(&|outer| outer.gap).abs().max(UNCANCELLED * mean(&|outer| outer.total_gap));
        Self {
            mean: controlled_mean,
            noise,
            half_gap: 0.5 * gap,
            missed: mean(&|outer| outer.missed),
            is_multimodal: outers.iter().any(|outer| outer.is_multimodal),
        }
    }

    pub(super) fn bias(&self) -> f64 {
        self.half_gap + self.missed
    }

    pub(super) fn is_exact(&self) -> bool {
        self.noise < ROUNDING
    }

    pub(super) fn standard_error(&self) -> f64 {
        self.noise.hypot(self.bias()).max(ROUNDING)
    }
}
