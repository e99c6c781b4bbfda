//! Adam's moment estimates (Kingma and Ba, 2015).

const MOMENTUM: f64 = 0.9;

pub(crate) struct Adam {
    /// The running mean and mean square of each slope.
    moments: Vec<(f64, f64)>,
    memory: f64,
    /// The weight that each average still gives to its zero start.
    unseen: (f64, f64),
}

impl Adam {
    /// `memory` is β₂.
    pub(crate) fn new(size: usize, memory: f64) -> Self {
        Self { moments: vec![(0.0, 0.0); size], memory, unseen: (1.0, 1.0) }
    }

    /// The step uphill for a unit learning rate. A slope that is not finite counts as 0.
    pub(crate) fn direction(&mut self, gradient: &[f64]) -> Vec<f64> {
        self.unseen = (self.unseen.0 * MOMENTUM, self.unseen.1 * self.memory);
        let steps = self.moments.iter_mut().zip(gradient).map(|((mean, square), &slope)| {
            let slope = if slope.abs() < 1e150 { slope } else { 0.0 };
            *mean += (1.0 - MOMENTUM) * (slope - *mean);
            *square += (1.0 - self.memory) * (slope * slope - *square);
            *mean / (1.0 - self.unseen.0) / ((*square / (1.0 - self.unseen.1)).sqrt() + 1e-12)
        });
        steps.collect()
    }
}
