use pasoa::pasoa_model;

const GRAVITY: f64 = 9.81;
const DAMPING: f64 = 0.01;

/// Learn a cart's and a pole's masses, and the pole's length, by pushing the cart.
///
/// From Kerrigan et al. (2026), after Iqbal et al. (2024).
#[pasoa_model]
pub fn cart_pole(
    /// The seconds between two rows.
    #[default(0.05)]
    interval: f64,
    /// The sd that a second adds to each part of the motion.
    #[default(0.1)]
    diffusion: f64,
) {
    prior! {
        pole_mass: f64 ~ LogNormal(0.0, 0.1);
        cart_mass: f64 ~ LogNormal(0.0, 0.1);
        length: f64 ~ LogNormal(0.0, 0.1);
    }
    state! {
        let mut last = [0.0, 0.0, 0.0, 0.0];
    }
    design! {
        force: f64 in -5.0..=5.0;
    }
    likelihood! {
        let [place, angle, speed, spin] = last;
        let sine = sin(angle);
        let cosine = cos(angle);
        let inertia = cart_mass + pole_mass * (sine * sine);
        let cart_drag = DAMPING * (place + speed);
        let pole_drag = DAMPING * (angle + spin) * cosine * recip(length);
        let swing = pole_mass * length * (spin * spin * sine);
        let pushing = force - cart_drag + swing + pole_mass * (GRAVITY * sine * cosine) - pole_drag;
        let turning = (force + cart_drag + swing + pole_drag) * cosine + (cart_mass + pole_mass) * (GRAVITY * sine);
        let rates = [speed, spin, pushing / inertia, -turning / (length * inertia)];
        /// The cart's place and the pole's angle, and then their speeds.
        motion: [f64; 4] ~ Normal(array(|i| last[i] + interval * rates[i]), diffusion * sqrt(interval));
    }
    update! {
        last = motion;
    }
}
