//! The design space: each scalar's range, the requirements and the cost.
//!
//! The search works in the unit cube. Each [`Axis`] maps one of its coordinates to a value.

use std::sync::OnceLock;

use super::margins::Margins;
use crate::backends::Function;
use crate::graph::Inputs;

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
    Integer {
        low: f64,
        high: f64,
        log: bool,
    },
    /// Sorted, so that near coordinates give near values.
    List(Vec<f64>),
}

impl Axis {
    pub(super) fn new(domain: Domain, integer: bool, values: &[f64]) -> Result<Self, &'static str> {
        if values
            .iter()
            .any(|x| !x.is_finite() || (integer && (x.fract() != 0.0 || x.abs() > 1e15)))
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
            (_, &[low, high]) if integer => Ok(Self::Integer { low, high, log }),
            (_, &[low, high]) => Ok(Self::Real { low, high, log }),
            _ => Err("a range takes a low and a high value"),
        }
    }

    /// The stretch of line that the unit interval covers, and whether on a log scale.
    fn line(&self) -> (f64, f64, bool) {
        match *self {
            Self::Real { low, high, log } => (low, high, log),
            Self::Integer { low, high, log } => (low - 0.5, high + 0.5, log),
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
            Self::Integer { low, high, .. } => point.round().clamp(low, high) + 0.0,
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
            _ => value.clamp(from, to),
        };
        if log {
            (point.ln() - from.ln()) / (to.ln() - from.ln())
        } else {
            (point - from) / (to - from)
        }
    }

    /// d value / d unit. On a discrete axis it is that of a line through the values.
    pub(crate) fn slope(&self, value: f64) -> f64 {
        let (from, to, log) = self.line();
        match self {
            Self::List(values) => values[values.len() - 1] - values[0],
            _ if log => value * (to.ln() - from.ln()),
            _ => to - from,
        }
    }

    /// How many values there are: infinitely many on a real axis.
    pub(crate) fn count(&self) -> f64 {
        match self {
            Self::Real { .. } => f64::INFINITY,
            Self::Integer { low, high, .. } => high - low + 1.0,
            Self::List(values) => values.len() as f64,
        }
    }

    pub(crate) fn is_real(&self) -> bool {
        matches!(self, Self::Real { .. })
    }

    /// The coordinate of the value that lies `steps` further along a discrete axis, if there is one.
    pub(crate) fn stepped(&self, unit: f64, steps: f64) -> Option<f64> {
        let value = self.value(unit);
        let index = match self {
            Self::List(values) => values.partition_point(|&x| x < value) as f64,
            Self::Real { low, .. } | Self::Integer { low, .. } => value - low,
        } + steps;
        (0.0..self.count()).contains(&index).then(|| self.unit(self.nth(index as usize)))
    }

    /// Value number `index` of a discrete axis.
    pub(crate) fn nth(&self, index: usize) -> f64 {
        match self {
            Self::List(values) => values[index],
            Self::Real { low, .. } | Self::Integer { low, .. } => low + index as f64,
        }
    }
}

pub(crate) struct Space {
    pub(crate) axes: Vec<Axis>,
    /// The `require` and `cost` lines, as they were written.
    pub(crate) requirements: Vec<String>,
    pub(crate) cost: Option<String>,
    /// Functions of the design alone.
    pub(super) allowed: Function,
    pub(super) price: Function,
    /// Worked out on first use.
    pub(super) margins: OnceLock<Margins>,
    pub(super) allowed_points: OnceLock<Vec<Vec<f64>>>,
}

impl Space {
    pub(crate) fn allows(&self, design: &[f64]) -> bool {
        self.requirements.is_empty() || self.allowed.at(&[], design)[0] == 1.0
    }

    pub(crate) fn margins(&self) -> &Margins {
        self.margins.get_or_init(|| Margins::new(&self.allowed, &self.price))
    }

    /// How many designs there are, before the requirements.
    pub(crate) fn count(&self) -> f64 {
        self.axes.iter().map(Axis::count).product()
    }

    /// Design number `index` of a finite space.
    fn nth(&self, mut index: usize) -> Vec<f64> {
        let digit = |axis: &Axis| {
            let count = axis.count() as usize;
            let rest = index;
            index /= count;
            axis.nth(rest % count)
        };
        self.axes.iter().map(digit).collect()
    }

    /// The coordinates of every allowed design of a finite space.
    pub(crate) fn allowed_points(&self) -> &[Vec<f64>] {
        self.allowed_points.get_or_init(|| {
            let designs = (0..self.count() as usize).map(|index| self.nth(index));
            let point = |design: Vec<f64>| {
                self.axes.iter().zip(design).map(|(axis, value)| axis.unit(value)).collect()
            };
            designs.filter(|design| self.allows(design)).map(point).collect()
        })
    }

    /// 1 for a model without `cost`.
    pub(crate) fn cost(&self, design: &[f64]) -> f64 {
        if self.cost.is_some() { self.price.at(&[], design)[0] } else { 1.0 }
    }

    /// Of a batch's designs, one after another.
    pub(crate) fn total_cost(&self, designs: &[f64]) -> f64 {
        designs.chunks(self.axes.len()).map(|design| self.cost(design)).sum()
    }

    pub(crate) fn cost_gradient(&self, design: &[f64]) -> Vec<f64> {
        self.price.gradient_at(Inputs::Shared, &[], design)
    }
}
