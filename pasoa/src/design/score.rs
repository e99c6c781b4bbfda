//! An estimate that carries its own noise, so that two can be compared.

use crate::backends::PARTS;

/// Parts that add up to the estimate, each from its own share of the draws.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Score(pub(super) [f64; PARTS]);

impl Score {
    /// Below any other, and still finite when many are added.
    pub(super) const LOWEST: Self = Self([-1e100; PARTS]);

    pub(super) fn value(&self) -> f64 {
        self.0.iter().sum()
    }

    pub(super) fn standard_error(&self) -> f64 {
        let mean = self.value() / PARTS as f64;
        let squares: f64 = self.0.iter().map(|part| (part - mean).powi(2)).sum();
        (squares * PARTS as f64 / (PARTS - 1) as f64).sqrt()
    }

    pub(super) fn times(self, factor: f64) -> Self {
        Self(self.0.map(|part| part * factor))
    }
}

impl std::ops::Add for Score {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|part| self.0[part] + other.0[part]))
    }
}

/// On common draws, most of the noise cancels.
impl std::ops::Sub for Score {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other.times(-1.0)
    }
}
