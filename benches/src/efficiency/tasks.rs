//! Models that are not bundled, each written twice: for pasoa, and in plain arithmetic.

use super::law::Law;

/// From the parameters and a design to one observation's law.
pub(super) type Site = fn(&[f64], &[f64]) -> Law;

pub(super) struct Task {
    pub(super) name: &'static str,
    pub(super) blocks: &'static str,
    pub(super) rows: usize,
    /// If so, it is the first parameter.
    pub(super) has_target: bool,
    /// From independent uniforms to the parameters.
    pub(super) prior: fn([f64; 3]) -> Vec<f64>,
    pub(super) sites: &'static [Site],
    pub(super) grid: fn() -> Vec<Vec<f64>>,
}

fn between(low: f64, high: f64, share: f64) -> f64 {
    low + share * (high - low)
}

fn log_between(low: f64, high: f64, share: f64) -> f64 {
    low * (high / low).powf(share)
}

fn sigmoid(x: f64) -> f64 {
    1.0 / (1.0 + (-x).exp())
}

fn bernoulli(chance: f64) -> Law {
    Law::Binomial { trials: 1, chance }
}

fn line(steps: usize, at: fn(f64) -> f64) -> Vec<Vec<f64>> {
    (0..=steps).map(|step| vec![at(step as f64 / steps as f64)]).collect()
}

/// Every design with one value from each list.
fn crossed(lists: &[&[f64]]) -> Vec<Vec<f64>> {
    lists.iter().fold(vec![Vec::new()], |designs, list| {
        let extended = |design: &Vec<f64>| {
            list.iter().map(|&x| [&design[..], &[x]].concat()).collect::<Vec<_>>()
        };
        designs.iter().flat_map(extended).collect()
    })
}

fn gambles() -> Vec<Vec<f64>> {
    let chances = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5];
    let ambiguities = [0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75];
    let sums = [10.0, 15.0, 21.0, 31.0, 45.0, 66.0, 97.0, 141.0, 206.0, 300.0];
    let mut designs = crossed(&[&chances, &ambiguities, &sums, &sums]);
    designs.retain(|d| d[2] > d[3] && (d[1] == 0.0) != (d[0] == 0.5));
    designs
}

fn doses() -> Vec<Vec<f64>> {
    let shares = line(50, |share| share).concat();
    let mut designs = crossed(&[&shares, &shares]);
    designs.retain(|d| d[0] + d[1] <= 1.2 + 1e-9);
    designs
}

pub(super) const TASKS: [Task; 11] = [
    Task {
        name: "resonance",
        blocks: "
            prior! {
                centre: f64 ~ Uniform(2.0, 4.0);
                depth: f64 ~ Uniform(-2000.0, -400.0);
                background: f64 ~ Uniform(48500.0, 51500.0);
            }
            design! { x: f64 in 1.5..=4.5; }
            likelihood! {
                y: f64 ~ Normal(background + depth / (1.0 + ((x - centre) / 0.1).powi(2)), 500.0);
            }",
        rows: 40,
        has_target: false,
        prior: |u| vec![between(2.0, 4.0, u[0]), between(-2000.0, -400.0, u[1]), between(48500.0, 51500.0, u[2])],
        sites: &[|p, d| Law::Normal { mean: p[2] + p[1] / (1.0 + ((d[0] - p[0]) / 0.1).powi(2)), sd: 500.0 }],
        grid: || line(300, |share| between(1.5, 4.5, share)),
    },
    Task {
        name: "threshold",
        blocks: "
            prior! {
                #[target]
                threshold: f64 ~ Uniform(-40.0, 0.0);
                slope: f64 ~ Uniform(2.0, 5.0);
                lapse: f64 ~ Uniform(0.0, 0.04);
            }
            design! { intensity: i64 in -40..=0; }
            likelihood! {
                let unseen = exp(-pow(10.0, slope * (intensity - threshold) / 20.0));
                correct: bool ~ Bernoulli(1.0 - lapse - (0.5 - lapse) * unseen);
            }",
        rows: 32,
        has_target: true,
        prior: |u| vec![between(-40.0, 0.0, u[0]), between(2.0, 5.0, u[1]), between(0.0, 0.04, u[2])],
        sites: &[|p, d| {
            let unseen = (-10.0_f64.powf(p[1] * (d[0] - p[0]) / 20.0)).exp();
            bernoulli(1.0 - p[2] - (0.5 - p[2]) * unseen)
        }],
        grid: || line(40, |share| between(-40.0, 0.0, share).round()),
    },
    Task {
        name: "risk",
        blocks: "
            prior! {
                alpha: f64 ~ Uniform(0.0, 3.0);
                beta: f64 ~ Uniform(-3.0, 3.0);
                gamma: f64 ~ Uniform(0.0, 5.0);
            }
            design! {
                p: f64 in [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5];
                ambiguity: f64 in [0.0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75];
                prize: f64 in [10.0, 15.0, 21.0, 31.0, 45.0, 66.0, 97.0, 141.0, 206.0, 300.0];
                safe: f64 in [10.0, 15.0, 21.0, 31.0, 45.0, 66.0, 97.0, 141.0, 206.0, 300.0];
                require(prize > safe);
                require((ambiguity == 0.0) != (p == 0.5));
            }
            likelihood! {
                let gain = (p - beta * ambiguity / 2.0) * pow(prize, alpha) - 0.5 * pow(safe, alpha);
                gambles: bool ~ Bernoulli(sigmoid(gamma * gain));
            }",
        rows: 8,
        has_target: false,
        prior: |u| vec![between(0.0, 3.0, u[0]), between(-3.0, 3.0, u[1]), between(0.0, 5.0, u[2])],
        sites: &[|p, d| {
            let gain = (d[0] - p[1] * d[1] / 2.0) * d[2].powf(p[0]) - 0.5 * d[3].powf(p[0]);
            bernoulli(sigmoid(p[2] * gain))
        }],
        grid: gambles,
    },
    Task {
        name: "decay",
        blocks: "
            prior! {
                rate: f64 ~ LogUniform(0.1, 10.0);
                height: f64 ~ Uniform(0.5, 2.0);
                noise: f64 ~ LogUniform(0.15, 0.5);
            }
            design! { time: f64 in log(0.01..=30.0); }
            likelihood! { y: f64 ~ Normal(height * exp(-rate * time), noise); }",
        rows: 20,
        has_target: false,
        prior: |u| vec![log_between(0.1, 10.0, u[0]), between(0.5, 2.0, u[1]), log_between(0.15, 0.5, u[2])],
        sites: &[|p, d| Law::Normal { mean: p[1] * (-p[0] * d[0]).exp(), sd: p[2] }],
        grid: || line(150, |share| log_between(0.01, 30.0, share)),
    },
    Task {
        name: "ramsey",
        blocks: "
            prior! {
                frequency: f64 ~ Uniform(0.5, 3.0);
                coherence: f64 ~ Uniform(4.0, 12.0);
            }
            design! { time: f64 in 0.0..=20.0; }
            likelihood! {
                ones: i64 ~ Binomial(12, 0.5 - 0.45 * exp(-time / coherence) * cos(frequency * time));
            }",
        rows: 12,
        has_target: false,
        prior: |u| vec![between(0.5, 3.0, u[0]), between(4.0, 12.0, u[1])],
        sites: &[|p, d| Law::Binomial { trials: 12, chance: 0.5 - 0.45 * (-d[0] / p[1]).exp() * (p[0] * d[0]).cos() }],
        grid: || line(400, |share| 20.0 * share),
    },
    Task {
        name: "photons",
        blocks: "
            prior! {
                centre: f64 ~ Uniform(-1.0, 1.0);
                width: f64 ~ Uniform(0.2, 0.6);
                height: f64 ~ Uniform(3.0, 12.0);
            }
            design! { x: f64 in -2.0..=2.0; }
            likelihood! {
                count: i64 ~ Poisson(1.0 + height * exp(-0.5 * ((x - centre) / width).powi(2)));
            }",
        rows: 20,
        has_target: false,
        prior: |u| vec![between(-1.0, 1.0, u[0]), between(0.2, 0.6, u[1]), between(3.0, 12.0, u[2])],
        sites: &[|p, d| Law::Poisson { rate: 1.0 + p[2] * (-0.5 * ((d[0] - p[0]) / p[1]).powi(2)).exp() }],
        grid: || line(200, |share| between(-2.0, 2.0, share)),
    },
    Task {
        name: "lifetime",
        blocks: "
            prior! {
                base: f64 ~ Uniform(-3.0, 0.0);
                acceleration: f64 ~ Uniform(1.0, 4.0);
            }
            design! { stress: f64 in 0.0..=1.0; }
            likelihood! {
                life: f64 ~ Exponential(exp(base + acceleration * stress)).censored(0.0, 2.0);
            }",
        rows: 30,
        has_target: false,
        prior: |u| vec![between(-3.0, 0.0, u[0]), between(1.0, 4.0, u[1])],
        sites: &[|p, d| Law::Lifetime { rate: (p[0] + p[1] * d[0]).exp(), end: 2.0 }],
        grid: || line(50, |share| share),
    },
    Task {
        name: "two-drugs",
        blocks: "
            prior! {
                base: f64 ~ Uniform(-4.0, -1.0);
                first: f64 ~ Uniform(2.0, 10.0);
                second: f64 ~ Uniform(2.0, 10.0);
            }
            design! {
                dose: [f64; 2] in 0.0..=1.0;
                require(dose[0] + dose[1] <= 1.2);
            }
            likelihood! {
                responds: bool ~ Bernoulli(sigmoid(base + first * dose[0] + second * dose[1]));
            }",
        rows: 40,
        has_target: false,
        prior: |u| vec![between(-4.0, -1.0, u[0]), between(2.0, 10.0, u[1]), between(2.0, 10.0, u[2])],
        sites: &[|p, d| bernoulli(sigmoid(p[0] + p[1] * d[0] + p[2] * d[1]))],
        grid: doses,
    },
    Task {
        name: "robust-edge",
        blocks: "
            prior! {
                edge: f64 ~ Uniform(-1.0, 1.0);
                low: f64 ~ Uniform(-1.0, 1.0);
                jump: f64 ~ Uniform(1.0, 3.0);
            }
            design! { x: f64 in -2.0..=2.0; }
            likelihood! { y: f64 ~ StudentT(3.0, low + jump * sigmoid(4.0 * (x - edge)), 0.5); }",
        rows: 20,
        has_target: false,
        prior: |u| vec![between(-1.0, 1.0, u[0]), between(-1.0, 1.0, u[1]), between(1.0, 3.0, u[2])],
        sites: &[|p, d| Law::Student { location: p[1] + p[2] * sigmoid(4.0 * (d[0] - p[0])), scale: 0.5 }],
        grid: || line(120, |share| between(-2.0, 2.0, share)),
    },
    Task {
        name: "potency",
        blocks: "
            prior! {
                #[target]
                ec50: f64 ~ LogUniform(0.1, 10.0);
                slope: f64 ~ Uniform(0.7, 2.5);
                top: f64 ~ Uniform(60.0, 140.0);
            }
            design! { dose: f64 in log(0.01..=1000.0); }
            likelihood! { y: f64 ~ Normal(top * sigmoid(slope * ln(dose / ec50)), 15.0); }",
        rows: 15,
        has_target: true,
        prior: |u| vec![log_between(0.1, 10.0, u[0]), between(0.7, 2.5, u[1]), between(60.0, 140.0, u[2])],
        sites: &[|p, d| Law::Normal { mean: p[2] * sigmoid(p[1] * (d[0] / p[0]).ln()), sd: 15.0 }],
        grid: || line(70, |share| log_between(0.01, 1000.0, share)),
    },
    Task {
        name: "two-channels",
        blocks: "
            prior! {
                forming: f64 ~ LogUniform(0.5, 3.0);
                fading: f64 ~ LogUniform(0.05, 0.4);
            }
            design! { time: f64 in log(0.05..=40.0); }
            likelihood! {
                let left = exp(-forming * time);
                reactant: f64 ~ Normal(left, 0.2);
                product: f64 ~ Normal(forming / (forming - fading) * (exp(-fading * time) - left), 0.2);
            }",
        rows: 20,
        has_target: false,
        prior: |u| vec![log_between(0.5, 3.0, u[0]), log_between(0.05, 0.4, u[1])],
        sites: &[
            |p, d| Law::Normal { mean: (-p[0] * d[0]).exp(), sd: 0.2 },
            |p, d| {
                let gap = (-p[1] * d[0]).exp() - (-p[0] * d[0]).exp();
                Law::Normal { mean: p[0] / (p[0] - p[1]) * gap, sd: 0.2 }
            },
        ],
        grid: || line(70, |share| log_between(0.05, 40.0, share)),
    },
];
