//! The values of one design scalar. The search works in the unit cube, and an [`Axis`] maps one of
//! its coordinates to a value.

use super::step::Step;

/// A real range with more steps than this is climbed as if it had none.
const FINE_STEPS: f64 = 200.0;
/// Beyond this, an `f64` can't count in ones.
const MOST_STEPS: f64 = 1e15;
/// A rounded value may move this many steps, to meet the requirements.
const LEEWAY: f64 = 1000.0;

/// How a design field's values are given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// Low and high, both included.
    Range,
    /// Low and high, searched and drawn on a log scale.
    LogRange,
    /// A list of the allowed values.
    List,
}

#[derive(Clone, Debug)]
pub(crate) enum Axis {
    Real {
        low: f64,
        high: f64,
        log: bool,
    },
    /// From `low` to `high` times the step, which is 1 for plain whole numbers.
    Multiples {
        low: f64,
        high: f64,
        log: bool,
        step: Step,
    },
    /// Sorted, so that near coordinates give near values.
    List(Vec<f64>),
}

impl Axis {
    pub(crate) fn new(domain: Domain, integer: bool, values: &[f64]) -> Result<Self, &'static str> {
        if values
            .iter()
            .any(|x| !x.is_finite() || (integer && (x.fract() != 0.0 || x.abs() > MOST_STEPS)))
        {
            return Err(if integer {
                "its values must be whole numbers"
            } else {
                "its values must be finite"
            });
        }
        let log = domain == Domain::LogRange;
        match (domain, values) {
            (Domain::List, []) => Err("its list is empty"),
            (Domain::List, _) => {
                let mut sorted = values.to_vec();
                sorted.sort_by(f64::total_cmp);
                sorted.dedup();
                Ok(Self::List(sorted))
            }
            (_, &[low, high]) if low > high => Err("its range is empty"),
            (_, &[low, high]) if !(high - low).is_finite() => Err("its range is too wide"),
            (_, &[low, _]) if log && low <= 0.0 => Err("a log range must start above 0"),
            (_, &[low, high]) if low == high => Ok(Self::List(vec![low])),
            (_, &[low, high]) if integer => {
                Ok(Self::Multiples { low, high, log, step: Step::WHOLE })
            }
            (_, &[low, high]) => Ok(Self::Real { low, high, log }),
            _ => Err("a range takes a low and a high value"),
        }
    }

    /// Only the multiples of `step` in this range.
    pub(crate) fn in_steps(self, step: f64) -> Result<Self, &'static str> {
        let is_real = !matches!(self, Self::Multiples { .. });
        if !(step > 0.0 && step.is_finite() && (is_real || step.fract() == 0.0)) {
            return Err("its step must be above 0, and of the field's type");
        }
        let step = Step::new(step, is_real);
        let (low, high, log) = match self {
            Self::Real { low, high, log } | Self::Multiples { low, high, log, .. } => {
                (low, high, log)
            }
            Self::List(values) => (values[0], values[0], false),
        };
        let [low, high] = step.within(low, high);
        if low.abs().max(high.abs()) > MOST_STEPS {
            return Err("its step is too small for its range");
        }
        let low = if log { low.max(1.0) } else { low };
        (low <= high)
            .then_some(Self::Multiples { low, high, log, step })
            .ok_or("no multiple of its step lies in its range")
    }

    /// The round numbers near `value`, with so many `digits` of a real range or, on a log scale, of the value.
    pub(crate) fn round_near(&self, value: f64, digits: i32) -> Self {
        let Self::Real { low, high, log } = *self else { return self.clone() };
        // A bound is the user's own number.
        if (value == low || value == high) && Step::new(value.abs(), true).is_short() {
            return Self::List(vec![value]);
        }
        let scale = if log { value.min(high - low) } else { high - low };
        let step = Step::power_of_ten(scale.log10().floor() as i32 - digits + 1);
        let leeway = step.times(LEEWAY);
        let near =
            Self::Real { low: low.max(value - leeway), high: high.min(value + leeway), log: false };
        near.in_steps(step.times(1.0)).unwrap_or_else(|_| self.clone())
    }

    /// The stretch of line that the unit interval covers, and whether on a log scale.
    fn line(&self) -> (f64, f64, bool) {
        match *self {
            Self::Real { low, high, log } => (low, high, log),
            Self::Multiples { low, high, log, .. } => (low - 0.5, high + 0.5, log),
            Self::List(ref values) => (-0.5, values.len() as f64 - 0.5, false),
        }
    }

    pub(crate) fn value(&self, unit: f64) -> f64 {
        let (from, to, log) = self.line();
        let point = match unit {
            1.0.. => to,
            _ if log => from * (unit * (to.ln() - from.ln())).exp(),
            _ => from + unit * (to - from),
        };
        match *self {
            Self::Real { low, high, .. } => point.clamp(low, high),
            Self::Multiples { low, high, step, .. } => step.times(point.round().clamp(low, high)),
            Self::List(ref values) => values[(point.round() as usize).min(values.len() - 1)],
        }
    }

    /// The coordinate of the nearest allowed value.
    pub(crate) fn unit(&self, value: f64) -> f64 {
        let (from, to, log) = self.line();
        let point = match self {
            Self::List(values) => {
                values.partition_point(|&x| x < value).min(values.len() - 1) as f64
            }
            Self::Multiples { step, .. } => step.count(value).clamp(from, to),
            Self::Real { .. } => value.clamp(from, to),
        };
        if log {
            (point.ln() - from.ln()) / (to.ln() - from.ln())
        } else {
            (point - from) / (to - from)
        }
    }

    /// Whether the search could choose this `value`.
    pub(crate) fn offers(&self, value: f64) -> bool {
        match *self {
            Self::Real { low, high, .. } => (low..=high).contains(&value),
            _ => self.value(self.unit(value)) == value,
        }
    }

    /// d value / d unit. On a discrete axis it is that of a line through the values.
    pub(crate) fn slope(&self, value: f64) -> f64 {
        let (from, to, log) = self.line();
        match self {
            Self::List(values) => values[values.len() - 1] - values[0],
            _ if log => value * (to.ln() - from.ln()),
            Self::Multiples { step, .. } => step.times(to - from),
            Self::Real { .. } => to - from,
        }
    }

    /// How many values there are: infinitely many on a real axis.
    pub(crate) fn count(&self) -> f64 {
        match self {
            Self::Real { .. } => f64::INFINITY,
            Self::Multiples { low, high, .. } => high - low + 1.0,
            Self::List(values) => values.len() as f64,
        }
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self, Self::Real { .. })
    }

    /// Whether a gradient can lead along it.
    pub(crate) fn is_smooth(&self) -> bool {
        self.is_real()
            || matches!(self, Self::Multiples { step, .. } if step.is_real && self.count() > FINE_STEPS)
    }

    pub(crate) fn is_log(&self) -> bool {
        self.line().2
    }

    /// The coordinate of the value that lies `steps` further along a discrete axis, if there is one.
    pub(crate) fn stepped(&self, unit: f64, steps: f64) -> Option<f64> {
        let value = self.value(unit);
        let index = match self {
            Self::List(values) => values.partition_point(|&x| x < value) as f64,
            Self::Multiples { low, step, .. } => step.count(value).round() - low,
            Self::Real { low, .. } => value - low,
        } + steps;
        (0.0..self.count()).contains(&index).then(|| self.unit(self.nth(index as usize)))
    }

    /// Value number `index` of a discrete axis.
    pub(crate) fn nth(&self, index: usize) -> f64 {
        match self {
            Self::List(values) => values[index],
            Self::Multiples { low, step, .. } => step.times(low + index as f64),
            Self::Real { low, .. } => low + index as f64,
        }
    }
}
