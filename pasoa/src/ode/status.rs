//! What a lane is doing, and the ways in which a solve can fail. Graphs hold both as numbers.

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Explicit,
    Implicit,
    AtEvent,
    /// It must start again from time 0, with a tighter tolerance.
    Restarting,
    /// The state or its derivative is not a number, which is the model's fault and not the solver's.
    Undefined,
    BlownUp,
    OutOfSteps,
}

impl Status {
    /// Those of a lane that can go on.
    pub(super) const ACTIVE: [Self; 4] =
        [Self::Restarting, Self::AtEvent, Self::Explicit, Self::Implicit];

    /// Whether the lane's next move is a step.
    pub(super) fn is_stepping(self) -> bool {
        matches!(self, Self::Explicit | Self::Implicit)
    }

    pub(super) fn code(self) -> f64 {
        f64::from(self as u8)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SolverFailure {
    /// No step was small enough: the solution grows without bound, or stops being defined.
    BlownUp,
    OutOfSteps,
}

impl SolverFailure {
    /// The failure that a call's status stands for, if any.
    pub(crate) fn of(code: f64) -> Option<Self> {
        let failures = [(Status::BlownUp, Self::BlownUp), (Status::OutOfSteps, Self::OutOfSteps)];
        failures.into_iter().find(|(status, _)| status.code() == code).map(|(_, failure)| failure)
    }
}

impl std::fmt::Display for SolverFailure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::BlownUp => "the solution of `ode` blows up or stops being a number",
            Self::OutOfSteps => "`ode` runs out of steps",
        })
    }
}
