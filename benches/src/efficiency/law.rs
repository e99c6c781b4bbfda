//! Observation densities in plain arithmetic, which share no code with pasoa.

use std::f64::consts::{PI, TAU};

/// The nodes of a real observation reach this many scales from its location, this far apart.
const NORMAL_REACH: f64 = 5.0;
const STUDENT_REACH: f64 = 20.0;
const STEP: f64 = 0.8;
const LIFETIME_NODES: usize = 100;

#[derive(Clone, Copy)]
pub(super) enum Law {
    Normal {
        mean: f64,
        sd: f64,
    },
    /// With 3 degrees of freedom.
    Student {
        location: f64,
        scale: f64,
    },
    Binomial {
        trials: usize,
        chance: f64,
    },
    Poisson {
        rate: f64,
    },
    /// An exponential that is censored at `end`.
    Lifetime {
        rate: f64,
        end: f64,
    },
}

/// A value, and the weight of its density in a quadrature.
pub(super) type Node = (f64, f64);

impl Law {
    pub(super) fn density(self, y: f64) -> f64 {
        let count = y as i32;
        match self {
            Self::Normal { mean, sd } => {
                (-0.5 * ((y - mean) / sd).powi(2)).exp() / (sd * TAU.sqrt())
            }
            Self::Student { location, scale } => {
                let base = 3.0 + ((y - location) / scale).powi(2);
                6.0 * 3.0_f64.sqrt() / (PI * scale * base * base)
            }
            Self::Binomial { trials, chance } => {
                let trials = trials as i32;
                let ways: f64 =
                    (0..count).map(|i| f64::from(trials - i) / f64::from(i + 1)).product();
                ways * chance.powi(count) * (1.0 - chance).powi(trials - count)
            }
            Self::Poisson { rate } => {
                (1..=count).fold((-rate).exp(), |p, i| p * rate / f64::from(i))
            }
            Self::Lifetime { rate, end } if y >= end => (-rate * end).exp(),
            Self::Lifetime { rate, .. } => rate * (-rate * y).exp(),
        }
    }

    /// Its lowest and highest values that matter, and the step that resolves it.
    fn span(self) -> [f64; 3] {
        let around = |centre: f64, reach: f64, step: f64| [centre - reach, centre + reach, step];
        match self {
            Self::Normal { mean, sd } => around(mean, NORMAL_REACH * sd, STEP * sd),
            Self::Student { location, scale } => around(location, STUDENT_REACH * scale, scale),
            Self::Binomial { trials, .. } => [0.0, trials as f64, 1.0],
            Self::Poisson { rate } => [0.0, rate + NORMAL_REACH * (1.0 + rate.sqrt()), 1.0],
            Self::Lifetime { end, .. } => [0.0, end, end],
        }
    }

    /// A quadrature that serves all of `laws`, which are of one family.
    pub(super) fn nodes(laws: &[Self]) -> Vec<Node> {
        let widest = |[low, high, step]: [f64; 3], own: [f64; 3]| {
            [low.min(own[0]), high.max(own[1]), step.min(own[2])]
        };
        let [low, high, step] = laws.iter().map(|law| law.span()).fold(laws[0].span(), widest);
        if let Self::Lifetime { end, .. } = laws[0] {
            // y = end · u³ crowds the nodes where short lives end.
            let width = 1.0 / LIFETIME_NODES as f64;
            let shares = (0..LIFETIME_NODES).map(|node| (node as f64 + 0.5) * width);
            let inside = shares.map(|u| (end * u.powi(3), 3.0 * end * u * u * width));
            return inside.chain([(end, 1.0)]).collect();
        }
        let count = ((high - low) / step).ceil() as usize;
        (0..=count).map(|node| (low + step * node as f64, step)).collect()
    }
}
