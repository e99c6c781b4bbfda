use pasoa::pasoa_model;

/// Learn a person's constant-elasticity utility from their ratings of two baskets of goods.
#[pasoa_model]
pub fn ces(
    /// The prior sd of ln u.
    #[default(3.0)]
    log_u_sd: f64,
    /// The prior mean of ln u.
    #[default(1.0)]
    log_u_mean: f64,
    /// Scales the noise in a rating.
    #[default(0.005)]
    noise: f64,
) {
    prior! {
        /// How readily one good stands in for another.
        rho: f64 ~ Uniform(0.01, 1.0);
        /// The weight of each good.
        alpha: [f64; 3] ~ Dirichlet([1.0, 1.0, 1.0]);
        /// How strongly a preference moves the rating.
        u: f64 ~ LogNormal(log_u_mean, log_u_sd);
    }
    design! {
        /// The goods in the first basket.
        left: [f64; 3] in 0.01..=100.0;
        /// The goods in the second basket.
        right: [f64; 3] in 0.01..=100.0;
    }
    likelihood! {
        let utility = |goods| pow(sum(0..3, |i| alpha[i] * pow(goods[i], rho)), 1.0 / rho);
        let spread = noise * u * (1.0 + distance(left, right));
        let edge = pow(2.0, -22.0);
        /// Near 1 if the first basket is much preferred.
        rating: f64 ~ LogitNormal(u * (utility(left) - utility(right)), spread).censored(edge, 1.0 - edge);
    }
}
