use pasoa::pasoa_model;

/// Learn an enzyme's kinetics from reaction rates at chosen substrate levels.
#[pasoa_model]
pub fn michaelis_menten(
    /// The sd of a measured rate.
    #[default(2.5)]
    noise: f64,
    /// The least value of either parameter.
    #[default(20.0)]
    prior_low: f64,
    /// The greatest value of either parameter.
    #[default(200.0)]
    prior_high: f64,
    /// The most substrate that can be used.
    #[default(400.0)]
    max_substrate: f64,
) {
    prior! {
        /// The rate at saturation.
        max_rate: f64 ~ Uniform(prior_low, prior_high);
        /// The substrate level at half that rate.
        half_saturation: f64 ~ Uniform(prior_low, prior_high);
    }
    design! {
        /// The substrate level.
        substrate: f64 in 0.0..=max_substrate;
    }
    likelihood! {
        /// The measured rate.
        rate: f64 ~ Normal(max_rate * substrate / (half_saturation + substrate), noise);
    }
}
