//! What every stage of a design search works with.

use super::belief::Belief;
use super::deadline::Deadline;
use super::objective::Objective;
use crate::settings::Settings;

/// How many candidates a round passes on.
pub(super) const ELITE: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) belief: &'a Belief<'a>,
    pub(crate) settings: &'a Settings,
    pub(crate) deadline: Deadline,
}
