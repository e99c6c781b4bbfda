//! The engine's tuning values that are not among the user's settings.
//!
//! They are the same for every preset, and for every model that has no solver and no function from outside.
//! They are data and not constants, so that a test can switch a mechanism off and show what it is
//! worth. Values that only suit the arithmetic or the hardware stay beside their code.

mod posterior;
mod search;

pub(crate) use posterior::{FitOptions, MonitorOptions, MoveOptions, ProposalOptions, Tolerance};
pub(crate) use search::{RaceOptions, SearchOptions};

/// All of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Options {
    /// How particles move.
    pub moves: MoveOptions,
    /// When the posterior is checked and restarted.
    pub monitor: MonitorOptions,
    /// How an importance proposal is fitted.
    pub proposal: ProposalOptions,
    /// When the rows count as contradicting the model.
    pub fit: FitOptions,
    /// How designs are searched for.
    pub search: SearchOptions,
    /// How candidate designs race.
    pub race: RaceOptions,
}

/// What one evaluation of a model takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evaluations {
    Cheap,
    /// A solve of a differential equation.
    Solved,
    /// A call of a function from outside.
    Outside,
}

impl Options {
    /// Gives a model the smaller budget that its `evaluations` call for. The settings let moves leave
    /// this `correlation`.
    pub(crate) fn spare(&mut self, evaluations: Evaluations, correlation: f64) {
        match evaluations {
            Evaluations::Cheap => {}
            Evaluations::Solved => self.spare_solves(),
            Evaluations::Outside => self.spare_calls(correlation),
        }
    }

    /// A gradient takes a solve for each parameter, so the mode search climbs only from its best
    /// starts. A few solves take as long as a whole vector of them.
    fn spare_solves(&mut self) {
        self.moves.spared = 1;
        self.proposal.funnel_rows = 1;
        self.proposal.starts_per_climb = 16;
        self.proposal.fewest_climbs = 32;
        self.proposal.most_climbing_steps = 60;
    }

    /// A point costs an evaluation for each row. So the first rows, where a posterior is most
    /// easily lost, can have nearly the full effort.
    fn spare_calls(&mut self, correlation: f64) {
        /// The share of the particles that may be copies of one is at least this times the square of
        /// the allowed autocorrelation. That spares moves with `fast`, and changes nothing by default.
        const COPIES: f64 = 0.08;
        self.moves.most_copies = self.moves.most_copies.max(COPIES * correlation.powi(2));
        self.moves.spared = 1;
        // A closer fit has more of its proposals accepted, and takes no evaluations.
        self.moves.em_steps = 6;
        self.moves.early_values = 2;
        self.monitor.importance_evaluations = 4.0;
        self.monitor.check_growth = 1.5;
        self.monitor.worn_ess = 0.0;
        self.monitor.convincing_ess = 30.0;
        self.proposal.funnel_rows = 5;
        self.proposal.starts_per_climb = 16;
        self.proposal.fewest_climbs = 16;
        self.proposal.profiles_starts = true;
        self.proposal.most_climbing_steps = 30;
        self.proposal.most_nats_behind = 20.0;
        // Many candidates on a few particles find a narrow peak more often than a few on many.
        self.search.candidate_discount = 2;
        self.search.line_discount = 4;
        self.search.fewest_candidates = 48;
        self.search.fewest_summed = 16;
        self.search.particles_per_summed = 8;
        self.search.least_variations = 6;
        self.search.final_samples = 2;
        self.search.repeat_tolerance = Some(0.01);
        self.race.most_samples = 8;
    }
}
