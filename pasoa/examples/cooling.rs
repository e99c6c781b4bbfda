//! A model for pasoa. Change it to your own, and then run `pasoa check cooling.rs` and
//! `pasoa next cooling.rs --data rows.csv`.

use pasoa::pasoa_model;

/// Newton's law of cooling, from 90 degrees.
#[pasoa_model]
pub fn cooling(
    // Constants, which `--set noise=1` changes for one run.
    /// The sd of a reading.
    #[default(0.5)]
    noise: f64,
) {
    // What is unknown. Cover every value that you would believe.
    // Others include Uniform(low, high), LogNormal(mean, sd), HalfNormal(sd) and Beta(a, b).
    prior! {
        /// Per minute.
        rate: f64 ~ LogUniform(0.005, 0.5);
        /// The room's temperature.
        room: f64 ~ Normal(20.0, 3.0);
    }
    // What you choose for each experiment.
    // Others include `dose: f64 in log(0.01..=100.0)`, `n: i64 in 1..=20` and `x: f64 in [1.0, 2.5]`.
    design! {
        /// When to read the thermometer.
        minutes: f64 in 1.0..=120.0;
    }
    // What you measure, and how it follows from those two.
    // Others include `yes: bool ~ Bernoulli(p)`, `count: i64 ~ Poisson(rate)` and Binomial(n, p).
    likelihood! {
        let expected = room + (90.0 - room) * exp(-rate * minutes);
        /// The reading.
        degrees: f64 ~ Normal(expected, noise);
    }
}

// The pasoa command ignores this. With it, cargo can build the file into a program of its own.
fn main() -> std::process::ExitCode {
    pasoa::cli::main(Cooling::default())
}
