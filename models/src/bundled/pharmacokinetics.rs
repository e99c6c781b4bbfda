use pasoa::pasoa_model;

/// Choose when to draw blood, to learn how a drug is absorbed and cleared.
#[pasoa_model]
pub fn pharmacokinetics(
    /// The amount given.
    #[default(400.0)]
    dose: f64,
    /// The prior variance of each parameter's logarithm.
    #[default(0.05)]
    log_variance: f64,
    /// The noise variance, per squared unit of concentration.
    #[default(0.01)]
    relative_variance: f64,
    /// The noise variance at zero concentration.
    #[default(0.1)]
    base_variance: f64,
    /// The latest time for a sample.
    #[default(24.0)]
    hours: f64,
) {
    prior! {
        /// The absorption rate, per hour.
        absorption: f64 ~ LogNormal(ln(1.0), sqrt(log_variance));
        /// The elimination rate, per hour.
        elimination: f64 ~ LogNormal(ln(0.1), sqrt(log_variance));
        /// The volume of distribution.
        volume: f64 ~ LogNormal(ln(20.0), sqrt(log_variance));
    }
    design! {
        /// Hours since the dose.
        time: f64 in 0.0..=hours;
    }
    likelihood! {
        let peak = dose / volume * absorption / (absorption - elimination);
        let mean = peak * (exp(-elimination * time) - exp(-absorption * time));
        /// The concentration in the blood.
        concentration: f64 ~ Normal(mean, sqrt(relative_variance * mean * mean + base_variance));
    }
}
