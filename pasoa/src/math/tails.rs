//! Distribution functions and quantiles that have no closed form.
//!
//! Quantiles take a standard normal score instead of a probability, so both tails keep their
//! precision and one noise variable drives every family.

use super::special::{
    ln_beta_tails, ln_complement, ln_gamma, ln_gamma_tails, ln_normal_cdf, normal_cdf,
};

/// A distribution with arguments (a, b).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    /// Shape a, rate 1.
    Gamma,
    /// a degrees of freedom.
    Student,
    /// Rate a.
    Poisson,
    /// a trials of probability b.
    Binomial,
    /// Mean a, dispersion b.
    NegativeBinomial,
}

/// The most counts that a quantile search steps through.
const MAX_WALK: usize = 1_000_000;

impl Law {
    pub(crate) fn is_discrete(self) -> bool {
        !matches!(self, Self::Gamma | Self::Student)
    }

    /// ln P(X ≤ x) and ln P(X > x).
    pub(crate) fn ln_tails(self, x: f64, a: f64, b: f64) -> [f64; 2] {
        match self {
            Self::Gamma => ln_gamma_tails(a, x),
            Self::Student => {
                let near = 1.0 / (1.0 + x * x / a);
                let far = 1.0 / (1.0 + a / (x * x));
                let tail = ln_beta_tails(0.5 * a, 0.5, near, far)[0] - std::f64::consts::LN_2;
                if x < 0.0 { [tail, ln_complement(tail)] } else { [ln_complement(tail), tail] }
            }
            Self::Poisson => {
                let [below, above] = ln_gamma_tails(x + 1.0, a);
                [above, below]
            }
            Self::Binomial if x >= a => [0.0, f64::NEG_INFINITY],
            Self::Binomial => ln_beta_tails(a - x, x + 1.0, 1.0 - b, b),
            Self::NegativeBinomial => ln_beta_tails(b, x + 1.0, b / (a + b), a / (a + b)),
        }
    }

    fn ln_density(self, x: f64, a: f64, b: f64) -> f64 {
        match self {
            Self::Gamma => (a - 1.0) * x.ln() - x - ln_gamma(a),
            Self::Student => {
                let scale = ln_gamma(0.5 * (a + 1.0)) - ln_gamma(0.5 * a);
                scale - 0.5 * ((a * std::f64::consts::PI).ln() + (a + 1.0) * (x * x / a).ln_1p())
            }
            Self::Poisson => x * a.ln() - a - ln_gamma(x + 1.0),
            Self::Binomial => {
                let ways = ln_gamma(a + 1.0) - ln_gamma(x + 1.0) - ln_gamma(a - x + 1.0);
                ways + x * b.ln() + (a - x) * (-b).ln_1p()
            }
            Self::NegativeBinomial => {
                let ways = ln_gamma(x + b) - ln_gamma(b) - ln_gamma(x + 1.0);
                ways - b * (a / b).ln_1p() - x * (b / a).ln_1p()
            }
        }
    }

    /// The quantile at Φ(score), or NaN for invalid arguments.
    pub(crate) fn quantile(self, score: f64, a: f64, b: f64) -> f64 {
        if !(score.is_finite() && a.is_finite() && b.is_finite() && a >= 0.0) {
            return f64::NAN;
        }
        match self {
            Self::Gamma if a == 1.0 => -ln_normal_cdf(-score),
            Self::Gamma => {
                let cube_root = 1.0 - 1.0 / (9.0 * a) + score / (3.0 * a.sqrt());
                let near_zero = (ln_normal_cdf(score) + ln_gamma(a + 1.0)) / a;
                self.solve(score, a, near_zero.max((a * cube_root.powi(3)).ln()))
            }
            Self::Student if score.abs() < 1e-8 => score,
            Self::Student => self.solve(score.abs(), a, score.abs().ln()).copysign(score),
            Self::Binomial if b > 0.5 => a - self.quantile(-score, a, 1.0 - b),
            Self::Binomial if b <= 0.0 => 0.0,
            _ => self.count(score, a, b),
        }
    }

    /// Newton's method for the log of the nearer tail, as a function of ln x.
    fn solve(self, score: f64, a: f64, mut ln_x: f64) -> f64 {
        let side = usize::from(score > 0.0);
        let goal = ln_normal_cdf(-score.abs());
        for _ in 0..100 {
            let x = ln_x.exp();
            let tail = self.ln_tails(x, a, 0.0)[side];
            let slope = (self.ln_density(x, a, 0.0) + ln_x - tail).exp();
            let step = if score > 0.0 { tail - goal } else { goal - tail } / slope;
            if !step.is_finite() {
                break;
            }
            ln_x += step.clamp(-3.0, 3.0);
            if step.abs() < 1e-8 {
                break;
            }
        }
        ln_x.exp().max(f64::MIN_POSITIVE)
    }

    /// Walks from a first guess to the least count whose distribution function reaches Φ(score).
    fn count(self, score: f64, a: f64, b: f64) -> f64 {
        // P(k + 1) / P(k) = (start + slope k) / (k + 1) in all three families.
        let (start, slope, most) = match self {
            Self::Binomial => (a * b / (1.0 - b), -b / (1.0 - b), a),
            Self::NegativeBinomial => (b * a / (a + b), a / (a + b), f64::INFINITY),
            _ => (a, 0.0, f64::INFINITY),
        };
        let ratio = |k: f64| (start + slope * k) / (k + 1.0);
        let mean = start / (1.0 - slope);
        let variance = mean / (1.0 - slope);
        if mean == 0.0 {
            return 0.0;
        }
        if variance > 1e7 {
            // Too wide to walk, and the continuous limit is off by a negligible share of an sd.
            let shape = mean * mean / variance;
            let limit = if shape > 1e6 {
                mean + score * variance.sqrt()
            } else {
                Self::Gamma.quantile(score, shape, 0.0) * variance / mean
            };
            return limit.round().clamp(0.0, most);
        }
        let goal = normal_cdf(score).min(1.0 - 1e-14);
        let (mut k, mut mass, mut below);
        if mean < 60.0 {
            let ln_mass = if slope == 0.0 { -start } else { start / slope * (-slope).ln_1p() };
            k = 0.0;
            mass = ln_mass.exp();
            below = mass;
        } else {
            k = (mean + score * variance.sqrt()).round().clamp(0.0, most);
            mass = self.ln_density(k, a, b).exp();
            below = self.ln_tails(k, a, b)[0].exp();
        }
        for _ in 0..MAX_WALK {
            if below < goal && k < most && mass > 0.0 {
                mass *= ratio(k);
                below += mass;
                k += 1.0;
            } else if below - mass > goal * (1.0 + 1e-12) && k > 0.0 {
                below -= mass;
                k -= 1.0;
                mass /= ratio(k);
            } else {
                break;
            }
        }
        k
    }
}
