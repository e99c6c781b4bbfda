//! Each move's step size, tuned to how often the move is accepted.

use super::kernels::fitted::Move;

const MOVES: usize = Move::LinearNewton as usize + 1;
/// Keeps an acceptance of 0 from shrinking a step to nothing.
const SOFTENING: f64 = 0.05;
const MAX_GROWTH: f64 = 2.0;
const SMALLEST: f64 = 1e-6;

struct Tuning {
    first: f64,
    largest: f64,
    /// The acceptance to aim for, and how sharply it falls with the step.
    goal: f64,
    sharpness: f64,
}

impl Tuning {
    const USUAL: Self = Self { first: 1.0, largest: 10.0, goal: 0.25, sharpness: 1.0 };

    fn of(kind: Move) -> Self {
        match kind {
            // Its goal is higher than is usual, so that two steps leave few particles where they were.
            Move::Hamiltonian => Self { first: 0.4, largest: 1.6, goal: 0.82, sharpness: 2.0 },
            // They start far enough that the anchors hardly hold.
            Move::Newton | Move::LinearNewton => {
                Self { first: 8.0, largest: 200.0, goal: 0.5, ..Self::USUAL }
            }
            Move::Langevin => Self { goal: 0.55, ..Self::USUAL },
            Move::Local => Self { goal: 0.4, ..Self::USUAL },
            _ => Self::USUAL,
        }
    }
}

/// `None` until a move has been tuned.
#[derive(Clone, Default)]
pub(crate) struct Steps([Option<f64>; MOVES]);

impl Steps {
    pub(crate) fn of(&self, kind: Move) -> f64 {
        self.0[kind as usize].unwrap_or(Tuning::of(kind).first)
    }

    pub(super) fn tune(&mut self, kind: Move, acceptance: f64) {
        let Tuning { largest, goal, sharpness, .. } = Tuning::of(kind);
        let change = ((acceptance + SOFTENING) / (goal + SOFTENING)).powf(1.0 / sharpness);
        self.0[kind as usize] =
            Some((self.of(kind) * change.min(MAX_GROWTH)).clamp(SMALLEST, largest));
    }
}
