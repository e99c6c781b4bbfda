//! A model written by hand, around a solver that the language can't express.
//!
//! `cargo run --release -p pasoa --example outside_solver -- simulate`

use pasoa::{Definition, Domain, Kind, Likelihood, Model, Prior, Rng};

const NOISE: f64 = 0.02;

/// Kepler's equation, iterated until it converges: where an orbiting body is at a given time.
fn eccentric_anomaly(mean_anomaly: f64, eccentricity: f64) -> f64 {
    let mut angle = mean_anomaly;
    loop {
        let step = (angle - eccentricity * angle.sin() - mean_anomaly)
            / (1.0 - eccentricity * angle.cos());
        angle -= step;
        if step.is_nan() || step.abs() < 1e-10 * (1.0 + angle.abs()) {
            return angle;
        }
    }
}

#[derive(Clone)]
struct Orbit;

impl Likelihood for Orbit {
    fn predict(&self, params: &[f64], design: &[f64]) -> Vec<f64> {
        let eccentricity = params[0];
        let period = params[1];
        let time = design[0];
        vec![
            1.0 - eccentricity
                * eccentric_anomaly(std::f64::consts::TAU * time / period, eccentricity).cos(),
        ]
    }

    fn simulate(&self, distance: &[f64], rng: &mut Rng) -> Vec<f64> {
        vec![distance[0] + NOISE * rng.normal()]
    }

    fn log_density(&self, distance: &[f64], seen: &[f64]) -> f64 {
        -0.5 * ((seen[0] - distance[0]) / NOISE).powi(2)
            - (NOISE * std::f64::consts::TAU.sqrt()).ln()
    }
}

impl Model for Orbit {
    type Params = [f64; 2];
    type Design = f64;
    type Observation = f64;

    fn definition(&self) -> pasoa::Result<Definition> {
        Definition::builder("orbit", "Choose when to measure a body's distance from its star.")
            .parameter("eccentricity", Prior::Uniform, &[0.1, 0.7])
            .parameter("period", Prior::Uniform, &[8.0, 12.0])
            .design("time", Kind::Real, Domain::Range, &[0.0, 30.0])
            .observation("distance", Kind::Real)
            .build(self.clone())
    }
}

fn main() -> std::process::ExitCode {
    pasoa::cli::main(Orbit)
}
