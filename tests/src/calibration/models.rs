//! The shapes of the generated models. Gridded parameters come first, as in a quadrature.

use pasoa::pasoa_model;

#[pasoa_model]
pub fn known_noise<const D: usize>(#[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! { beta: [f64; D] ~ Normal(0.0, width); }
    design! { x: [f64; D] in -1.0..=1.0; }
    likelihood! { y: f64 ~ Normal(dot(beta, x), noise); }
}

#[pasoa_model]
pub fn unknown_noise<const D: usize>(#[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! {
        sigma: f64 ~ HalfNormal(noise);
        beta: [f64; D] ~ Normal(0.0, width);
    }
    design! { x: [f64; D] in -1.0..=1.0; }
    likelihood! { y: f64 ~ Normal(dot(beta, x), sigma); }
}

#[pasoa_model]
pub fn boxed<const D: usize>(#[default(1.0)] width: f64) {
    prior! {
        sigma: f64 ~ LogUniform(1e-3, 10.0);
        beta: [f64; D] ~ Uniform(-width, width);
    }
    design! { x: [f64; D] in -1.0..=1.0; }
    likelihood! { y: f64 ~ StudentT(4.0, dot(beta, x), sigma); }
}

#[pasoa_model]
pub fn logistic<const D: usize>(#[default(1.0)] width: f64) {
    prior! { beta: [f64; D] ~ Normal(0.0, width); }
    design! { x: [f64; D] in -1.0..=1.0; }
    likelihood! { y: bool ~ Bernoulli(sigmoid(dot(beta, x))); }
}

#[pasoa_model]
pub fn curve(#[default(0)] shape: i64, #[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! {
        rate: f64 ~ LogUniform(0.1, 10.0);
        beta: [f64; 2] ~ Normal(0.0, width);
    }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! {
        let bend = [exp(-rate * t), t / (rate + t), sin(rate * t)][shape];
        y: f64 ~ Normal(beta[0] + beta[1] * bend, noise);
    }
}

#[pasoa_model]
pub fn noisy_curve(#[default(0)] shape: i64, #[default(1.0)] width: f64) {
    prior! {
        rate: f64 ~ LogUniform(0.1, 10.0);
        sigma: f64 ~ LogUniform(0.01, 10.0);
        beta: [f64; 2] ~ Normal(0.0, width);
    }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! {
        let bend = [exp(-rate * t), t / (rate + t), sin(rate * t)][shape];
        y: f64 ~ Normal(beta[0] + beta[1] * bend, sigma);
    }
}

#[pasoa_model]
pub fn hill(#[default(1.0)] width: f64) {
    prior! {
        bottom: f64 ~ Normal(0.0, 10.0 * width);
        top: f64 ~ Uniform(0.0, 200.0);
        half: f64 ~ LogNormal(0.0, width);
        slope: f64 ~ Gamma(3.0, 2.0);
        sigma: f64 ~ LogUniform(0.05, 20.0);
    }
    design! { dose: f64 in log(0.01..=100.0); }
    likelihood! { y: f64 ~ Normal(bottom + (top - bottom) * sigmoid(slope * ln(dose / half)), sigma); }
}

#[pasoa_model]
pub fn centred<const G: usize>(#[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! {
        tau: f64 ~ HalfNormal(1.0);
        sigma: f64 ~ HalfNormal(noise);
        mu: f64 ~ Normal(0.0, width);
        slope: f64 ~ Normal(0.0, width);
        level: [f64; G] ~ Normal(mu, tau);
    }
    design! {
        group: i64 in 0..=G - 1;
        x: f64 in 0.0..=1.0;
    }
    likelihood! { y: f64 ~ Normal(level[group] + slope * x, sigma); }
}

#[pasoa_model]
pub fn uncentred<const G: usize>(#[default(1.0)] width: f64, #[default(1.0)] noise: f64) {
    prior! {
        tau: f64 ~ HalfNormal(1.0);
        sigma: f64 ~ HalfNormal(noise);
        mu: f64 ~ Normal(0.0, width);
        slope: f64 ~ Normal(0.0, width);
        score: [f64; G] ~ Normal(0.0, 1.0);
    }
    design! {
        group: i64 in 0..=G - 1;
        x: f64 in 0.0..=1.0;
    }
    likelihood! { y: f64 ~ Normal(mu + tau * score[group] + slope * x, sigma); }
}

#[pasoa_model]
pub fn counts<const G: usize>(#[default(1.0)] width: f64) {
    prior! {
        tau: f64 ~ Exponential(2.0);
        mu: f64 ~ Normal(1.0, width);
        level: [f64; G] ~ Normal(mu, tau);
    }
    design! {
        group: i64 in 0..=G - 1;
        exposure: f64 in 0.1..=2.0;
    }
    likelihood! { y: i64 ~ Poisson(exposure * exp(level[group])); }
}

#[pasoa_model]
pub fn dispersed(#[default(1e6)] most: f64) {
    prior! {
        rate: f64 ~ LogUniform(0.5, 50.0);
        dispersion: f64 ~ LogUniform(0.1, most);
    }
    design! { exposure: f64 in 0.1..=2.0; }
    likelihood! { y: i64 ~ NegativeBinomial(rate * exposure, dispersion); }
}

#[pasoa_model]
pub fn mixture(#[default(0.3)] share: f64, #[default(0.3)] noise: f64) {
    prior! { slopes: [f64; 2] ~ Normal(0.0, 2.0); }
    design! { x: f64 in 0.2..=1.0; }
    likelihood! {
        let is_first: bool ~ Bernoulli(share);
        y: f64 ~ Normal(x * if is_first { slopes[0] } else { slopes[1] }, noise);
    }
}

#[pasoa_model]
pub fn bounded(#[default(0)] shape: i64) {
    prior! {
        start: f64 ~ LogUniform(1.0, 5.0);
        spread: f64 ~ LogUniform(0.3, 10.0);
    }
    design! { x: f64 in 0.2..=1.0; }
    likelihood! {
        y: f64 ~ if shape == 0 {
            Exponential(1.0 / spread).shifted(start * x)
        } else if shape == 1 {
            Uniform(start * x, start * x + spread)
        } else {
            Normal(0.0, spread).truncated(-start * x, start * x)
        };
    }
}

#[pasoa_model]
pub fn outside_curve(
    curve: fn(f64, f64, [f64; 2]) -> f64,
    #[default(1.0)] width: f64,
    #[default(1.0)] noise: f64,
) {
    prior! {
        rate: f64 ~ LogUniform(0.1, 10.0);
        beta: [f64; 2] ~ Normal(0.0, width);
    }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! { y: f64 ~ Normal(curve(t, rate, beta), noise); }
}

#[pasoa_model]
pub fn outside_noisy_curve(curve: fn(f64, f64, [f64; 2]) -> f64, #[default(1.0)] width: f64) {
    prior! {
        rate: f64 ~ LogUniform(0.1, 10.0);
        sigma: f64 ~ LogUniform(0.01, 10.0);
        beta: [f64; 2] ~ Normal(0.0, width);
    }
    design! { t: f64 in 0.0..=4.0; }
    likelihood! { y: f64 ~ Normal(curve(t, rate, beta), sigma); }
}

#[pasoa_model]
pub fn outside_hill(curve: fn(f64, [f64; 4]) -> f64, #[default(1.0)] width: f64) {
    prior! {
        bottom: f64 ~ Normal(0.0, 10.0 * width);
        top: f64 ~ Uniform(0.0, 200.0);
        half: f64 ~ LogNormal(0.0, width);
        slope: f64 ~ Gamma(3.0, 2.0);
        sigma: f64 ~ LogUniform(0.05, 20.0);
    }
    design! { dose: f64 in log(0.01..=100.0); }
    likelihood! { y: f64 ~ Normal(curve(dose, [bottom, top, half, slope]), sigma); }
}
