use pasoa::pasoa_model;

/// Learn a predator's type III functional response from how many prey it eats.
#[pasoa_model]
pub fn prey(
    /// The prior mean of both parameters' logarithms.
    #[default(-1.4)]
    log_mean: f64,
    /// Their prior sd.
    #[default(1.35)]
    log_sd: f64,
    /// How long a trial lasts.
    #[default(24.0)]
    hours: f64,
    /// The most prey that a trial can have.
    #[default(300)]
    max_prey: i64,
) {
    prior! {
        /// The attack rate.
        attack: f64 ~ LogNormal(log_mean, log_sd);
        /// The time spent on each catch.
        handling: f64 ~ LogNormal(log_mean, log_sd);
    }
    design! {
        /// How many prey the trial starts with.
        prey: i64 in 1..=max_prey;
    }
    likelihood! {
        // dN/dt = -attack N² / (1 + attack handling N²) leaves the positive root of
        // handling N² + b N - 1 / attack. Each form avoids cancellation for its sign of b.
        let b = hours + 1.0 / (attack * prey) - handling * prey;
        let root = sqrt(b * b + 4.0 * handling / attack);
        let left = if b > 0.0 { 2.0 / (attack * (b + root)) } else { (root - b) / (2.0 * handling) };
        /// How many were eaten.
        eaten: i64 ~ Binomial(prey, 1.0 - left / prey);
    }
}
