use pasoa::pasoa_model;

const GRAVITY: f64 = 9.81;

/// Learn the masses and the lengths of a two-link arm by driving both of its joints.
///
/// From Kerrigan et al. (2026), after Iqbal et al. (2024).
#[pasoa_model]
pub fn double_pendulum(
    /// The seconds between two rows.
    #[default(0.05)]
    interval: f64,
    /// The sd that a second adds to each part of the motion.
    #[default(0.1)]
    diffusion: f64,
) {
    prior! {
        mass: [f64; 2] ~ LogNormal(0.0, 0.1);
        length: [f64; 2] ~ LogNormal(0.0, 0.1);
    }
    state! {
        let mut last = [0.0, 0.0, 0.0, 0.0];
    }
    design! {
        /// At the shoulder, and at the elbow.
        torque: [f64; 2] in [-4.0, -2.0]..=[4.0, 2.0];
    }
    likelihood! {
        let [shoulder, elbow, shoulder_speed, elbow_speed] = last;
        let linkage = mass[1] * length[0] * length[1];
        let upper_mass = mass[0] + mass[1];

        let lower_inertia = mass[1] * length[1] * length[1];
        let cross_inertia = lower_inertia + linkage * cos(elbow);
        let upper_inertia = upper_mass * length[0] * length[0] + lower_inertia + 2.0 * linkage * cos(elbow);
        let determinant = upper_inertia * lower_inertia - cross_inertia * cross_inertia;

        let coriolis = linkage * sin(elbow);
        let lower_weight = mass[1] * length[1] * (GRAVITY * sin(shoulder + elbow));
        let upper_weight = upper_mass * length[0] * (GRAVITY * sin(shoulder));
        let at_shoulder = torque[0] - lower_weight - upper_weight + coriolis * ((2.0 * shoulder_speed + elbow_speed) * elbow_speed);
        let at_elbow = torque[1] - lower_weight - coriolis * (shoulder_speed * shoulder_speed);

        let rates = [
            shoulder_speed,
            elbow_speed,
            (lower_inertia * at_shoulder - cross_inertia * at_elbow) / determinant,
            (upper_inertia * at_elbow - cross_inertia * at_shoulder) / determinant,
        ];
        /// The angles of the shoulder and the elbow, and then their speeds.
        motion: [f64; 4] ~ Normal(array(|i| last[i] + interval * rates[i]), diffusion * sqrt(interval));
    }
    update! {
        last = motion;
    }
}
