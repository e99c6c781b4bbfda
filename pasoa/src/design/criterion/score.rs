//! An estimate that carries its own noise, so that two can be compared.

use crate::backends::PARTS;

/// Parts that add up to the estimate, each from its own share of the draws.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Score(pub(super) [f64; PARTS]);

impl Score {
    /// Below any other, and still finite when many are added.
    pub(crate) const LOWEST: Self = Self([-1e100; PARTS]);

    /// A value with no noise.
    pub(crate) fn exact(value: f64) -> Self {
        Self([value / PARTS as f64; PARTS])
    }

    pub(crate) fn value(&self) -> f64 {
        sum(self.0)
    }

    pub(crate) fn standard_error(&self) -> f64 {
        let mean = self.value() / PARTS as f64;
        let squares = sum(self.0.map(|part| (part - mean).powi(2)));
        (squares * PARTS as f64 / (PARTS - 1) as f64).sqrt()
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self(self.0.map(|part| part * factor))
    }
}

/// By halves, so that no addition waits long for another.
fn sum(mut parts: [f64; PARTS]) -> f64 {
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|part| parts[part] += parts[part + half]);
    }
    parts[0]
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
