use pasoa::pasoa_model;

/// Learn how a person discounts the future, from choices between money now and more later.
#[pasoa_model]
pub fn discounting(
    /// The prior mean of the rate's logarithm.
    #[default(-4.25)]
    log_rate_mean: f64,
    /// Its prior sd.
    #[default(1.5)]
    log_rate_sd: f64,
    /// The scale of the prior on `noise`.
    #[default(2.0)]
    noise_scale: f64,
    /// The chance of each answer being given by mistake.
    #[default(0.01)]
    lapse: f64,
    /// The delayed reward.
    #[default(100.0)]
    later: f64,
) {
    prior! {
        /// The hyperbolic discount rate, per day.
        rate: f64 ~ LogNormal(log_rate_mean, log_rate_sd);
        /// The sd of the person's valuations.
        noise: f64 ~ HalfNormal(noise_scale);
    }
    design! {
        /// The reward on offer today.
        now: f64 in 0.0..=later;
        /// Days until the delayed reward.
        delay: f64 in log(0.1..=10000.0);
    }
    likelihood! {
        let advantage = later / (1.0 + rate * delay) - now;
        /// Whether the person chose to wait.
        waits: bool ~ Bernoulli(lapse + (1.0 - 2.0 * lapse) * normal_cdf(advantage / noise));
    }
}
