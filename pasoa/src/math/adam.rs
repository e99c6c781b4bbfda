//! Adam's moment estimates (Kingma and Ba, 2015).

/// β₁ and ε.
const MOMENTUM: f64 = 0.9;
const EPSILON: f64 = 1e-12;
/// The square of a larger slope could overflow.
const LARGEST_SLOPE: f64 = 1e150;

pub(crate) struct Adam {
    /// For each slope.
    moments: Vec<Moments>,
    memory: f64,
    /// The weight that each average still gives to its zero start.
    unseen: Moments,
}

/// A running mean, and a running mean square.
#[derive(Clone, Copy)]
struct Moments {
    mean: f64,
    square: f64,
}

impl Adam {
    /// `memory` is β₂.
    pub(crate) fn new(size: usize, memory: f64) -> Self {
        let moments = vec![Moments { mean: 0.0, square: 0.0 }; size];
        Self { moments, memory, unseen: Moments { mean: 1.0, square: 1.0 } }
    }

    /// The step uphill for a unit learning rate. A slope that is not finite counts as 0.
    pub(crate) fn direction(&mut self, gradient: &[f64]) -> Vec<f64> {
        self.unseen.mean *= MOMENTUM;
        self.unseen.square *= self.memory;
        let step = |(running, &slope): (&mut Moments, &f64)| {
            let slope = if slope.abs() < LARGEST_SLOPE { slope } else { 0.0 };
            running.mean += (1.0 - MOMENTUM) * (slope - running.mean);
            running.square += (1.0 - self.memory) * (slope * slope - running.square);
            let mean = running.mean / (1.0 - self.unseen.mean);
            let square = running.square / (1.0 - self.unseen.square);
            mean / (square.sqrt() + EPSILON)
        };
        self.moments.iter_mut().zip(gradient).map(step).collect()
    }
}
