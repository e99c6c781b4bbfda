//! Ordinary models whose posteriors are hard, with their rows in `tests/data/cases`.

use pasoa::{Experiment, Model, Record, pasoa_model};

use crate::{data, settings};

/// A straight line with an unknown noise, far below its prior.
#[pasoa_model]
pub fn line() {
    prior! {
        slope: f64 ~ Uniform(-1.0, 1.0);
        intercept: f64 ~ Uniform(-1.0, 1.0);
        noise: f64 ~ Exponential(0.1);
    }
    design! {
        x: f64 in 0.0..=1.0;
    }
    likelihood! {
        y: f64 ~ Normal(intercept + slope * x, noise);
    }
}

/// Barely more rows than coefficients, and an unknown noise.
#[pasoa_model]
pub fn regression() {
    prior! {
        beta: [f64; 8] ~ Normal(0.0, 10.0);
        sigma: f64 ~ LogUniform(0.01, 10.0);
    }
    design! {
        x: [f64; 8] in -1.0..=1.0;
    }
    likelihood! {
        y: f64 ~ Normal(dot(beta, x), sigma);
    }
}

/// A circuit's impedance, with an unknown noise.
#[pasoa_model]
pub fn coil() {
    prior! {
        l: f64 ~ Exponential(1000.0);
        r: f64 ~ Exponential(0.1);
        c: f64 ~ Exponential(1e5);
        noise: f64 ~ Exponential(0.1);
    }
    design! {
        hz: f64 in log(100.0..=1e6);
    }
    likelihood! {
        let w = 2.0 * PI * hz;
        let d = r * r + w * w * l * l;
        let [g, b] = [r / d, w * c - w * l / d];
        z: [f64; 2] ~ Normal([g / (g * g + b * b), -b / (g * g + b * b)], noise);
    }
}

/// A centred hierarchy whose groups hardly differ.
#[pasoa_model]
pub fn groups() {
    prior! {
        mu: f64 ~ Normal(0.0, 10.0);
        b: f64 ~ Normal(0.0, 10.0);
        tau: f64 ~ HalfNormal(1.0);
        sigma: f64 ~ HalfNormal(1.0);
        a: [f64; 30] ~ Normal(mu, tau);
    }
    design! {
        group: i64 in 0..=29;
        x: f64 in 0.0..=1.0;
    }
    likelihood! {
        y: f64 ~ Normal(a[group] + b * x, sigma);
    }
}

/// A population of 32 subjects, of whom 8 are measured.
#[pasoa_model]
pub fn population() {
    prior! {
        #[target]
        typical: [f64; 3] ~ Normal([ln(0.15), ln(8.0), 0.0], 0.5);
        clearance: [f64; 32] ~ LogNormal(typical[0], sqrt(0.07));
        volume: [f64; 32] ~ LogNormal(typical[1], sqrt(0.02));
        absorption: [f64; 32] ~ LogNormal(typical[2], sqrt(0.6));
    }
    design! {
        subject: i64 in 0..=31;
        t: [f64; 4] in 0.01..=120.0;
    }
    likelihood! {
        let [k, a] = [clearance[subject] / volume[subject], absorption[subject]];
        let mean = array(|i| 70.0 * a / (volume[subject] * (a - k)) * (exp(-k * t[i]) - exp(-a * t[i])));
        y: [f64; 4] ~ Normal(mean, array(|i| sqrt(0.25 + 0.01 * mean[i] * mean[i])));
    }
}

/// A prior that is a billion times as wide as the posterior.
#[pasoa_model]
pub fn vague() {
    prior! {
        beta: [f64; 10] ~ Normal(0.0, 1e6);
    }
    design! {
        x: [f64; 10] in -1.0..=1.0;
    }
    likelihood! {
        y: f64 ~ Normal(dot(beta, x), 0.001);
    }
}

/// A prior with nearly all of its mass too close to 0 or 1 for an `f64`.
#[pasoa_model]
pub fn coin() {
    prior! {
        p: f64 ~ Beta(0.001, 0.001);
    }
    design! {
        n: i64 in 1..=10;
    }
    likelihood! {
        k: i64 ~ Binomial(n, p);
    }
}

/// Counts that are close to Poisson, so that the posterior reaches a huge dispersion.
#[pasoa_model]
pub fn dispersed() {
    prior! {
        mu: f64 ~ LogNormal(1.5, 1.0);
        a: f64 ~ HalfNormal(1.0);
    }
    design! {
        x: f64 in 0.5..=1.0;
    }
    likelihood! {
        y: i64 ~ NegativeBinomial(mu * x, 1.0 / (a * a));
    }
}

/// The same for readings that are close to normal, and their degrees of freedom.
#[pasoa_model]
pub fn tailed() {
    prior! {
        mu: f64 ~ LogNormal(1.5, 1.0);
        a: f64 ~ Gamma(0.1, 0.1);
    }
    design! {
        x: f64 in 0.5..=1.0;
    }
    likelihood! {
        y: f64 ~ StudentT(1.0 / a, mu * x, 1.0);
    }
}

/// A stiff system, which needs about 600 steps.
#[pasoa_model]
pub fn binding(#[default(200)] steps: i64) {
    prior! {
        cl: f64 ~ LogNormal(ln(0.3), 0.3);
        v: f64 ~ LogNormal(ln(3.0), 0.3);
        kss: f64 ~ LogNormal(ln(0.015), 0.3);
        kdeg: f64 ~ LogNormal(ln(10.0), 0.2);
        kint: f64 ~ LogNormal(ln(0.05), 0.2);
    }
    design! {
        day: f64 in 0.04..=56.0;
        dose: f64 in [100.0, 300.0, 600.0, 1000.0];
    }
    likelihood! {
        let free = |a, r| {
            let u = a / v - r - kss;
            0.5 * (u + sqrt(u * u + 4.0 * kss * a / v))
        };
        let [a, _p, r] = rk4([dose, 0.0, 0.1], day, steps, |_, [a, p, r]| {
            let c = free(a, r);
            let bound = r * c / (kss + c);
            [0.2 / 3.0 * p - (cl + 0.2) * c - kint * bound * v, 0.2 * c - 0.2 / 3.0 * p, kdeg * (0.1 - r) - (kint - kdeg) * bound]
        });
        target: f64 ~ LogNormal(ln(r), 0.2);
        drug: f64 ~ LogNormal(ln(free(a, r)), 0.15);
    }
}

/// The rows of a case.
pub fn rows<M: Model>(case: &str) -> Vec<(M::Design, M::Observation)> {
    let text =
        std::fs::read_to_string(data(&format!("cases/{case}.csv"))).expect("the file exists");
    let row = |line: &str| {
        let values: Vec<f64> =
            line.split(',').map(|cell| cell.trim().parse().expect("a number")).collect();
        let (design, observation) = values.split_at(M::Design::LEN);
        (Record::from_values(design), Record::from_values(observation))
    };
    text.lines().skip(1).map(row).collect()
}

/// An experiment with the default settings that has been told a case's rows.
pub fn told<M: Model>(model: &M, case: &str, seed: u64) -> Experiment<M> {
    crate::told(model, settings(seed, |_| {}), &rows::<M>(case))
}
