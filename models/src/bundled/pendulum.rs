use pasoa::pasoa_model;

const GRAVITY: f64 = 9.81;

/// Learn a pendulum's mass and length by driving it.
///
/// From Kerrigan et al. (2026), after Iqbal et al. (2024).
#[pasoa_model]
pub fn pendulum(
    /// The seconds between two rows.
    #[default(0.05)]
    interval: f64,
    /// The sd that a second adds to the angle and the speed.
    #[default(0.1)]
    diffusion: f64,
) {
    prior! {
        mass: f64 ~ LogNormal(0.0, 0.1);
        length: f64 ~ LogNormal(0.0, 0.1);
    }
    state! {
        let mut last = [0.0, 0.0];
    }
    design! {
        torque: f64 in -1.0..=1.0;
    }
    likelihood! {
        let [angle, speed] = last;
        let falling = -1.5 * GRAVITY * sin(angle) * recip(length);
        let driven = 3.0 * (torque - 0.1 * speed) * recip(mass * length * length);
        let rates = [speed, falling + driven];
        /// The angle, and its speed.
        motion: [f64; 2] ~ Normal(array(|i| last[i] + interval * rates[i]), diffusion * sqrt(interval));
    }
    update! {
        last = motion;
    }
}
