//! The tuning values of the sampler.

/// How particles move.
#[derive(Clone, Debug, PartialEq)]
pub struct MoveOptions {
    /// A stage's first mixture is fitted to this many particles.
    pub fit_points: usize,
    /// With many coordinates, the fit takes this many particles for each entry of a covariance.
    pub points_per_entry: usize,
    /// The mixture has a component for each so many particles.
    pub points_per_component: usize,
    /// The fewest and the most components.
    pub components: [usize; 2],
    /// The steps of expectation-maximisation that fit them.
    pub em_steps: usize,
    /// A mixture of twice the size is fitted after this many moves, and again whenever that count
    /// doubles.
    pub first_refit: usize,
    /// The mixture doubles in size at most so many times.
    pub most_doublings: u32,
    /// Moves go on while more than this share of the particles are copies of one.
    pub most_copies: f64,
    /// Once the particles have mixed, a stage may stop this many moves short of the settings' least.
    pub spared: usize,
    /// Up to this many observed values for each parameter, the posterior may be a funnel or a thin
    /// curved ridge. The Newton move on the linear parameters then takes regular turns, whatever it
    /// costs.
    pub early_values: usize,
    /// Whether each half of the particles takes its proposals from a fit to the other half.
    pub cross_fits: bool,
    /// The names of kernels that are not offered beside the fitted mixture.
    pub left_out: &'static [&'static str],
}

impl Default for MoveOptions {
    fn default() -> Self {
        Self {
            fit_points: 1024,
            points_per_entry: 8,
            points_per_component: 160,
            components: [2, 8],
            em_steps: 2,
            first_refit: 10,
            most_doublings: 2,
            most_copies: 0.005,
            spared: 0,
            early_values: 0,
            cross_fits: true,
            left_out: &[],
        }
    }
}

/// How far apart two estimates of a posterior may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// This much is always allowed, in nats or in sds.
    pub allowance: f64,
    /// So many standard errors are allowed beyond that.
    pub errors: f64,
    /// The same for the mass in a scale's lower tail, which is where a funnel is lost.
    pub neck_errors: f64,
}

/// When the posterior is checked and restarted.
#[derive(Clone, Debug, PartialEq)]
pub struct MonitorOptions {
    /// A check is due when the rows have grown by this factor.
    pub check_growth: f64,
    /// A check is also due when the effective sample size has fallen to this share.
    pub worn_ess: f64,
    /// The size of the importance sample.
    pub importance_draws: usize,
    /// It shrinks as the rows grow, so as to take this many evaluations of a row for each particle.
    pub importance_evaluations: f64,
    /// It shrinks no further than to this share of the particles.
    pub least_importance_share: f64,
    /// An importance sample with a smaller effective size can reveal lost mass, but can't confirm
    /// the particles.
    pub convincing_ess: f64,
    /// A mode search follows a row that has taught this many nats.
    pub search_nats: f64,
    /// A nonlinear model also gets a mode search whenever its rows have grown by this factor.
    pub search_growth: f64,
    /// That growth is first counted from this many rows.
    pub first_search_rows: usize,
    /// A larger disagreement causes a restart. A false alarm costs only time, so this is tight.
    pub alarm: Tolerance,
    /// A smaller disagreement confirms a posterior. A false alarm ends in a warning, so this is
    /// loose.
    pub agreement: Tolerance,
    /// A model with scales restarts when one particle has this many times the mean weight.
    pub heaviest_weight: f64,
    /// The sampler restarts when the log evidence's standard error passes this many times
    /// 1/√particles, which is 0.12 by default.
    pub evidence_error: f64,
    /// That error must also be this many times the one that a restart can be expected to have.
    pub error_ratio: f64,
    /// A row gets at most this many independent replicates.
    pub replicates: usize,
    /// A solve of up to this many operations gets the full effort. A longer one gets fewer moves and
    /// searches in proportion.
    pub affordable_solve: f64,
    /// With such solves, a standing doubt or a slowly growing mode is looked into only when the rows
    /// have grown by this factor. So is a population whose particles have not moved.
    pub slow_growth: f64,
    /// Where the sampler may not restart, it warns if the importance sample finds this much more
    /// log evidence.
    pub warning_gap: f64,
    /// An importance sample that is too small to be convincing must find this much more.
    pub unconvincing_warning_gap: f64,
}

impl MonitorOptions {
    /// The size of the importance sample after so many `rows`.
    pub(crate) fn draws(&self, rows: usize, particles: usize) -> usize {
        let share = self.importance_evaluations / rows as f64;
        let affordable = share.max(self.least_importance_share) * particles as f64;
        self.importance_draws.min(affordable.ceil() as usize)
    }
}

impl Default for MonitorOptions {
    fn default() -> Self {
        Self {
            check_growth: 1.25,
            worn_ess: 0.7,
            importance_draws: 768,
            importance_evaluations: f64::INFINITY,
            least_importance_share: 0.125,
            convincing_ess: 40.0,
            search_nats: 4.0,
            search_growth: 1.5,
            first_search_rows: 4,
            alarm: Tolerance { allowance: 0.04, errors: 2.5, neck_errors: 1.2 },
            agreement: Tolerance { allowance: 0.1, errors: 3.0, neck_errors: 3.0 },
            heaviest_weight: 6.0,
            evidence_error: 5.5,
            error_ratio: 1.5,
            replicates: 3,
            affordable_solve: 12_000.0,
            slow_growth: 2.0,
            warning_gap: 0.5,
            unconvincing_warning_gap: 1.5,
        }
    }
}

/// How an importance proposal is fitted.
#[derive(Clone, Debug, PartialEq)]
pub struct ProposalOptions {
    /// The share of the proposal that comes from Laplace approximations at conditional modes.
    pub laplace_share: f64,
    /// Above this many coordinates, a fit to the particles is poor.
    pub many_coordinates: usize,
    /// The Laplace approximations then have this share.
    pub laplace_share_if_many: f64,
    /// Without scales, at most this many of those modes are kept.
    pub separate_modes: usize,
    /// One conditional mode is sought for so many of the settings' `scouts`.
    pub starts_per_conditional_mode: usize,
    /// Conditional modes are sought this far below the particles' scales, on the log scale.
    pub funnel_depth: f64,
    /// A funnel is looked for up to this many rows for each coordinate. It is deepest while the rows
    /// are too few to pin the model down, and later on may not be worth a solver's time.
    pub funnel_rows: usize,
    /// The share of the mixture that goes to the modes which a multi-start search has found.
    pub searched_share: f64,
    /// Beyond this many rows that search has fewer starts in proportion, since each costs more and
    /// narrow modes are rarer.
    pub full_search_rows: usize,
    /// That search climbs only from the best one in so many of its starts.
    pub starts_per_climb: usize,
    /// Whether its starts first have their linear parameters fitted, so that a start is judged by
    /// the nonlinear ones alone.
    pub profiles_starts: bool,
    /// It makes at least this many climbs.
    pub fewest_climbs: usize,
    /// The most steps of one such climb.
    pub most_climbing_steps: usize,
    /// A climb is given up if, at its present rate, it would end so many nats below the best.
    pub most_nats_behind: f64,
    /// Above this many coordinates that search is too slow, and only conditional modes are sought.
    pub most_searched_coordinates: usize,
}

impl Default for ProposalOptions {
    fn default() -> Self {
        Self {
            laplace_share: 0.5,
            many_coordinates: 16,
            laplace_share_if_many: 0.9,
            separate_modes: 6,
            starts_per_conditional_mode: 16,
            funnel_depth: 12.0,
            funnel_rows: usize::MAX,
            searched_share: 0.5,
            full_search_rows: 3,
            starts_per_climb: 1,
            profiles_starts: false,
            fewest_climbs: 4,
            most_climbing_steps: 200,
            most_nats_behind: f64::INFINITY,
            most_searched_coordinates: 24,
        }
    }
}

/// When the rows count as contradicting the model.
#[derive(Clone, Debug, PartialEq)]
pub struct FitOptions {
    /// A misfit needs this Bayes factor for each of the alternatives that are tested.
    pub bayes_factor: f64,
    /// A warning that stands is withdrawn when its Bayes factor falls below this for each of them.
    pub standing_bayes_factor: f64,
    /// A warning names any other field whose Bayes factor is within this factor of the best.
    pub rival_bayes_factor: f64,
    /// A new misfit must also show at this many other draws of the posterior.
    pub confirmations: usize,
    /// The prior odds of a drift against a wrong shape, which an offset fits equally well.
    pub drift_odds: f64,
    /// The prior odds of a wrong shape, when a guard decides whether to follow up a hint of one.
    pub suspicion_odds: f64,
    /// The first test comes after this many rows.
    pub first_test: usize,
    /// Tests are one row further apart for each so many rows.
    pub rows_per_interval: usize,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            bayes_factor: 10.0,
            standing_bayes_factor: 1.0,
            rival_bayes_factor: 20.0,
            confirmations: 2,
            drift_odds: 0.5,
            suspicion_odds: 0.25,
            first_test: 4,
            rows_per_interval: 16,
        }
    }
}
