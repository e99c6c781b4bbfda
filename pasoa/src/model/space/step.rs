//! A step in decimal, whose multiples are the numbers that a person would type: 0.3, and not 0.1 × 3.

/// Powers of ten are exact in an `f64` up to this one.
const EXACT_POWERS: i32 = 22;
/// A range's end counts as a multiple within this share of a step, which is rounding.
const SLACK: f64 = 1e-9;
/// A number with up to six digits is short.
const SHORT: f64 = 1e6;

/// `digits` × 10 to the `exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    digits: f64,
    exponent: i32,
    /// Whether its field is.
    pub(crate) is_real: bool,
}

impl Step {
    pub(crate) const WHOLE: Self = Self { digits: 1.0, exponent: 0, is_real: false };

    /// `size` is finite.
    pub(crate) fn new(size: f64, is_real: bool) -> Self {
        let text = format!("{size:e}");
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits = format!("{whole}{fraction}").parse().unwrap_or(size);
        Self { digits, exponent: exponent.parse().unwrap_or(0) - fraction.len() as i32, is_real }
    }

    pub(super) fn power_of_ten(exponent: i32) -> Self {
        Self { digits: 1.0, exponent, is_real: true }
    }

    pub(super) fn is_short(self) -> bool {
        self.digits < SHORT
    }

    pub(crate) fn times(self, count: f64) -> f64 {
        let digits = count * self.digits + 0.0;
        match self.exponent {
            0..=EXACT_POWERS => digits * 10f64.powi(self.exponent),
            ..0 if self.exponent >= -EXACT_POWERS => digits / 10f64.powi(-self.exponent),
            exponent => format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN),
        }
    }

    /// How many steps make `value`.
    pub(crate) fn count(self, value: f64) -> f64 {
        value / self.times(1.0)
    }

    /// The least and the most steps whose multiples lie in this range.
    pub(super) fn within(self, low: f64, high: f64) -> [f64; 2] {
        let [first, last] = [low, high].map(|end| self.count(end).round());
        let slack = self.times(SLACK);
        [
            first + f64::from(self.times(first) < low - slack),
            last - f64::from(self.times(last) > high + slack),
        ]
    }
}
