//! The engine's tuning values that are not among the user's settings.
//!
//! They are the same for every preset and model. They are data and not constants, so that a test
//! can switch a mechanism off and show what it is worth. Values that only suit the arithmetic or
//! the hardware stay beside their code.

mod posterior;
mod search;

pub(crate) use posterior::{FitOptions, MonitorOptions, MoveOptions, Tolerance};
pub(crate) use search::{RaceOptions, SearchOptions};

/// All of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// How particles move.
    pub moves: MoveOptions,
    /// When the posterior is checked and restarted.
    pub monitor: MonitorOptions,
    /// How an importance proposal is fitted.
    pub proposal: posterior::ProposalOptions,
    /// When the rows count as contradicting the model.
    pub fit: FitOptions,
    /// How designs are searched for.
    pub search: SearchOptions,
    /// How candidate designs race.
    pub race: RaceOptions,
}
