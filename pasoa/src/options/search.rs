//! The tuning values of the design search.

/// How designs are searched for.
#[derive(Clone, Debug, PartialEq)]
pub struct SearchOptions {
    /// `Optimizer::Auto` scores every allowed design of a space with up to this many.
    pub small_space: f64,
    /// The space may be this many times as large if a direct sum scores its designs.
    pub summed_space_factor: f64,
    /// Rounds, steps and samples are multiplied by an effort, which rises by 1 for this many
    /// coordinates.
    pub coordinates_per_effort: usize,
    /// The effort stops rising here.
    pub most_effort: usize,
    /// Screening finds less and less among many coordinates, so it grows only up to this effort.
    pub most_screening_effort: usize,
    /// A variation changes few coordinates, so rounds grow with the square of the effort up to
    /// this.
    pub most_squared_effort: usize,
    /// The first round has this many times the candidates of a later one.
    pub first_round_factor: usize,
    /// Every round has this many times fewer candidates than the settings say.
    pub candidate_discount: usize,
    /// No discount leaves fewer candidates than this.
    pub fewest_candidates: usize,
    /// A race on direct sums starts with at least this many particles.
    pub fewest_summed: usize,
    /// Candidates race on direct sums over at most one particle in this many.
    pub particles_per_summed: usize,
    /// A line is covered by this many times fewer candidates.
    pub line_discount: usize,
    /// Up to this many coordinates, variations on a direct sum get closer than Adam on the bound.
    pub few_coordinates: usize,
    /// To do so, a round needs at least this many variations for each of those coordinates.
    pub least_variations: usize,
    /// Adam can lose its way, so this many of its starts stay in the final.
    pub unrefined_finalists: usize,
    /// A plan has this many times fewer candidates, since each is dear and its gradient finds more.
    pub plan_discount: usize,
    /// For the same reason, a plan's rounds and final have at most this effort.
    pub most_plan_effort: usize,
    /// The final starts on this many samples for each unit of effort.
    pub final_samples: usize,
    /// The share of its worth that a design may lose by repeating an earlier one. With `None`, no
    /// repeat is sought.
    pub repeat_tolerance: Option<f64>,
    /// Whether designs that would leave many modes are discounted.
    pub avoids_aliasing: bool,
    /// Whether a batch is built from direct sums over preposterior samples, where those apply.
    pub exchanges_by_sums: bool,
    /// Whether the winner by the D-optimal criterion is checked, and challenged if it fails.
    pub checks_laplace: bool,
}

impl Default for SearchOptions {
    fn default() -> Self {
        Self {
            small_space: 1024.0,
            summed_space_factor: 4.0,
            coordinates_per_effort: 2,
            most_effort: 16,
            most_screening_effort: 2,
            most_squared_effort: 4,
            first_round_factor: 4,
            candidate_discount: 1,
            fewest_candidates: 16,
            fewest_summed: 64,
            particles_per_summed: 1,
            line_discount: 3,
            few_coordinates: 2,
            least_variations: 20,
            unrefined_finalists: 2,
            plan_discount: 8,
            most_plan_effort: 2,
            final_samples: 8,
            repeat_tolerance: None,
            avoids_aliasing: true,
            exchanges_by_sums: true,
            checks_laplace: true,
        }
    }
}

/// How candidate designs race.
#[derive(Clone, Debug, PartialEq)]
pub struct RaceOptions {
    /// A candidate drops out when it is this many standard errors behind another.
    pub decisive_errors: f64,
    /// This share of the objective is not worth a longer race.
    pub indifference: f64,
    /// A candidate is compared with this many of those that are ahead of it and still in.
    pub rivals: usize,
    /// Where noise hides everything, a round still passes on at most one candidate in this many.
    pub cut: usize,
    /// A field that is larger than this is cut twice as hard.
    pub crowd: usize,
    /// Each round has this many times the independent samples of the last.
    pub growth: usize,
    /// No round has more samples than this.
    pub most_samples: usize,
}

impl Default for RaceOptions {
    fn default() -> Self {
        Self {
            decisive_errors: 3.0,
            indifference: 0.003,
            rivals: 8,
            cut: 3,
            crowd: 128,
            growth: 3,
            most_samples: 256,
        }
    }
}
