//! Distribution functions and quantiles that have no closed form.
//!
//! Quantiles take a standard normal score instead of a probability, so both tails keep their
//! precision and one noise variable drives every family.

use std::f64::consts::TAU;

use super::incomplete::{ln_beta_kernel, ln_beta_tails, ln_gamma_kernel, ln_gamma_tails};
use super::special::{ln_add, ln_complement, ln_gamma, ln_normal_cdf, normal_cdf, normal_quantile};
use super::{beta_binomial, ex_gaussian};

/// A distribution with arguments (a, b).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Law {
    /// Shape a, rate 1.
    Gamma,
    /// a degrees of freedom.
    Student,
    /// Mean 1, shape a.
    InverseGaussian,
    /// Its tails are those of the odds, and its quantile is their log.
    Beta,
    /// Mean 0, concentration a. Its tails are those of tan(angle / 2), and its quantile is the angle.
    VonMises,
    /// A standard normal plus an exponential of mean a.
    ExGaussian,
    /// Shapes a and b. An operation has only three operands, so the first one of its quantile is
    /// the number of trials plus half the probability, in the place of a score.
    BetaBinomial,
    /// Rate a.
    Poisson,
    /// a trials of probability b.
    Binomial,
    /// Mean a, dispersion b.
    NegativeBinomial,
}

/// The most counts that a quantile search steps through.
const MAX_WALK: usize = 1_000_000;
/// It starts from 0 below this mean, and from a normal guess above.
const SMALL_MEAN: f64 = 60.0;
/// Beyond this variance a count is taken as a Gamma, and beyond this shape that as a normal.
const WIDE_VARIANCE: f64 = 1e7;
const LARGE_SHAPE: f64 = 1e6;
/// Beyond this shape a normal quantile is within 10⁻⁵ sds, and Newton's steps are lost in rounding.
const NORMAL_SHAPE: f64 = 1e12;
/// A negative binomial is Poisson long before this, and larger products would overflow.
const MOST_DISPERSION: f64 = 1e150;

/// The integral of exp(concentration · (cos t - 1)) from `angle` to π, by Simpson's rule.
fn von_mises_tail(angle: f64, concentration: f64) -> f64 {
    const INTERVALS: usize = 64;
    /// The integral ends where the log of the integrand has fallen by this much.
    const FALL: f64 = 20.0;
    // 1 - cos t is 2 sin²(t / 2), which keeps its digits near 0.
    let drop = |t: f64| 2.0 * concentration * (0.5 * t).sin().powi(2);
    let end = 2.0 * ((drop(angle) + FALL) / (2.0 * concentration)).sqrt().min(1.0).asin();
    let step = (end - angle) / INTERVALS as f64;
    let weight =
        |node: usize| if node.is_multiple_of(INTERVALS) { 1.0 } else { [2.0, 4.0][node % 2] };
    let terms =
        (0..=INTERVALS).map(|node| weight(node) * (-drop(angle + step * node as f64)).exp());
    terms.sum::<f64>() * step / 3.0
}

impl Law {
    pub(crate) fn is_discrete(self) -> bool {
        matches!(self, Self::Poisson | Self::Binomial | Self::NegativeBinomial | Self::BetaBinomial)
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
            Self::InverseGaussian if x <= 0.0 => [f64::NEG_INFINITY, 0.0],
            Self::InverseGaussian if x == f64::INFINITY => [0.0, f64::NEG_INFINITY],
            Self::InverseGaussian => {
                let root = (a / x).sqrt();
                let mirror = 2.0 * a + ln_normal_cdf(-root * (x + 1.0));
                let above = ln_normal_cdf(root * (1.0 - x));
                [
                    ln_add(ln_normal_cdf(root * (x - 1.0)), mirror),
                    above + ln_complement((mirror - above).min(0.0)),
                ]
            }
            Self::Beta if x == f64::INFINITY => [0.0, f64::NEG_INFINITY],
            Self::Beta => ln_beta_tails(a, b, x / (1.0 + x), 1.0 / (1.0 + x)),
            Self::ExGaussian => ex_gaussian::ln_tails(x, a),
            Self::BetaBinomial => [f64::NAN; 2],
            Self::VonMises => {
                let tail = (0.5 * von_mises_tail(2.0 * x.atan(), a) / von_mises_tail(0.0, a)).ln();
                [ln_complement(tail), tail]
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
            Self::Gamma => ln_gamma_kernel(a, x) - x.ln(),
            // x² / a is the odds of a Beta, and the quantile search keeps x above 0.
            Self::Student => Self::Beta.ln_density(x * x / a, 0.5, 0.5 * a) + (x / a).ln(),
            Self::InverseGaussian => {
                0.5 * ((a / (TAU * x.powi(3))).ln() - a * (x - 1.0).powi(2) / x)
            }
            Self::Beta => ln_beta_kernel(a, b, x / (1.0 + x), 1.0 / (1.0 + x)) - x.ln(),
            Self::VonMises => {
                -2.0 * a * x * x / (1.0 + x * x) - (von_mises_tail(0.0, a) * (1.0 + x * x)).ln()
            }
            Self::ExGaussian => ex_gaussian::ln_density(x, a),
            Self::BetaBinomial => f64::NAN,
            Self::Poisson => ln_gamma_kernel(x + 1.0, a) - a.ln(),
            Self::Binomial => {
                ln_beta_kernel(x + 1.0, a - x + 1.0, b, 1.0 - b) - (b * (1.0 - b) * (a + 1.0)).ln()
            }
            Self::NegativeBinomial => {
                let chance = a / (a + b);
                ln_beta_kernel(x + 1.0, b, chance, b / (a + b)) - (chance * (x + b)).ln()
            }
        }
    }

    /// The quantile at Φ(score), or NaN for invalid arguments.
    pub(crate) fn quantile(self, score: f64, a: f64, b: f64) -> f64 {
        let b =
            if self == Self::NegativeBinomial && b > MOST_DISPERSION { MOST_DISPERSION } else { b };
        if !(score.is_finite() && a.is_finite() && b.is_finite() && a >= 0.0) {
            return f64::NAN;
        }
        match self {
            Self::Gamma if a == 1.0 => -ln_normal_cdf(-score),
            Self::Gamma if a > NORMAL_SHAPE => a + score * a.sqrt(),
            Self::Gamma => {
                let cube_root = 1.0 - 1.0 / (9.0 * a) + score / (3.0 * a.sqrt());
                let near_zero = (ln_normal_cdf(score) + ln_gamma(a + 1.0)) / a;
                self.solve(score, [a, b], near_zero.max((a * cube_root.powi(3)).ln()))
            }
            Self::Student | Self::VonMises if score.abs() < 1e-8 => score,
            Self::Student => self.solve(score.abs(), [a, b], score.abs().ln()).copysign(score),
            Self::VonMises => {
                let guess = 0.5 * score.abs() / (a + 0.5).sqrt();
                2.0 * self.solve(score.abs(), [a, b], guess.ln()).atan().copysign(score)
            }
            Self::InverseGaussian => {
                let variance = a.recip().ln_1p();
                self.solve(score, [a, b], score * variance.sqrt() - 0.5 * variance)
            }
            Self::Beta => {
                let guess = (a / b).ln() + score * (1.0 / a + 1.0 / b).sqrt();
                if a.min(b) > NORMAL_SHAPE {
                    return guess;
                }
                self.solve(score, [a, b], guess).min(f64::MAX).ln()
            }
            Self::ExGaussian => ex_gaussian::quantile(score, a),
            Self::BetaBinomial => Self::successes(2.0 * score.fract(), score.floor(), [a, b]),
            Self::Binomial if b > 0.5 => a - self.quantile(-score, a, 1.0 - b),
            Self::Binomial if b <= 0.0 => 0.0,
            _ => self.count(score, a, b),
        }
    }

    /// The quantile of a beta-binomial count at this `probability`.
    fn successes(probability: f64, trials: f64, [a, b]: [f64; 2]) -> f64 {
        /// With more trials, the share of successes is taken as a Beta with its mean and variance.
        const MOST_SUMMED: f64 = 1e4;
        if trials <= MOST_SUMMED {
            return beta_binomial::quantile(probability, trials, [a, b]);
        }
        let shrinkage = (trials - 1.0) / (trials + a + b);
        let score = normal_quantile(probability.clamp(1e-16, 1.0 - 1e-16));
        let ln_odds = Self::Beta.quantile(score, a * shrinkage, b * shrinkage);
        (trials / (1.0 + (-ln_odds).exp())).round()
    }

    /// Newton's method for the log of the nearer tail, as a function of ln x.
    fn solve(self, score: f64, [a, b]: [f64; 2], mut ln_x: f64) -> f64 {
        const MAX_STEPS: usize = 100;
        const LONGEST_STEP: f64 = 3.0;
        const TOLERANCE: f64 = 1e-8;
        let side = usize::from(score > 0.0);
        let goal = ln_normal_cdf(-score.abs());
        for _ in 0..MAX_STEPS {
            let x = ln_x.exp();
            let tail = self.ln_tails(x, a, b)[side];
            let slope = (self.ln_density(x, a, b) + ln_x - tail).exp();
            let step = if score > 0.0 { tail - goal } else { goal - tail } / slope;
            if !step.is_finite() {
                break;
            }
            ln_x += step.clamp(-LONGEST_STEP, LONGEST_STEP);
            if step.abs() < TOLERANCE {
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
        if variance > WIDE_VARIANCE {
            // Too wide to walk, and the continuous limit is off by a negligible share of an sd.
            let shape = mean * mean / variance;
            let limit = if shape > LARGE_SHAPE {
                mean + score * variance.sqrt()
            } else {
                Self::Gamma.quantile(score, shape, 0.0) * variance / mean
            };
            return limit.round().clamp(0.0, most);
        }
        let goal = normal_cdf(score).min(1.0 - 1e-14);
        let (mut k, mut mass, mut below);
        if mean < SMALL_MEAN {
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
