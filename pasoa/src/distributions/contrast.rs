//! How an observation enters a contrastive bound, with an unbiased gradient in the design.
//!
//! A continuous value is a differentiable quantile, taken within the interior when censored.
//! A discrete choice (a count, a category, which side was censored) has no such path. It is either
//! enumerated, and weighs its probability, or drawn, and weighs p / stop(p), whose gradient is the
//! score function.

use super::continuous::{Continuous, Standard};
use super::family::Family;
use super::gammas::ln_beta;
use super::modified::Modified;
use super::observed::Observed;
use super::pieces::pick;
use crate::backends::pairs::Term;
use crate::graph::{Expr, Op};

/// Binomials with at most this many outcomes are enumerated.
const SMALL_SUPPORT: f64 = 6.0;
/// Stands in for ln 0, so that sums of terms stay finite.
pub(super) const LN_NEVER: f64 = -1e4;
/// Terms cancel each other, so they take no larger dispersion or degrees of freedom than this. Their
/// rounding is then about 10⁻⁵, and the distribution is as near to its Poisson or normal limit.
const NEAR_LIMIT: f64 = 1e9;
/// Nor do they take a larger shape than this, at which noise is a few millionths of a value.
const SHARPEST: f64 = 1e11;

/// One term of the log likelihood of a row's outcome under another draw.
pub(crate) struct Contrast<'g> {
    pub(crate) term: Term,
    pub(crate) x: Expr<'g>,
    pub(crate) weight: Expr<'g>,
    pub(crate) draw: Vec<Expr<'g>>,
}

/// A simulated outcome: its terms, up to constants of the row, and its weight in the bound.
pub(crate) struct Outcome<'g> {
    pub(crate) terms: Vec<Contrast<'g>>,
    pub(crate) weight: Expr<'g>,
}

pub(super) fn product<'g>(weight: Expr<'g>, draw: Expr<'g>) -> Contrast<'g> {
    Contrast { term: Term::Product, x: draw.graph.constant(0.0), weight, draw: vec![draw] }
}

impl Family {
    /// Whether its log density is a sum of the pair kernel's terms.
    pub(crate) fn has_pair_terms(self) -> bool {
        !matches!(self, Self::Uniform | Self::ExGaussian | Self::BetaBinomial)
    }
}

impl<'g> Observed<'_, 'g> {
    /// How many cases an enumeration of the discrete choice has, if it is small.
    pub(crate) fn cases(self) -> Option<usize> {
        let Some(highest) = self.highest() else { return self.bounds.map(|_| 3) };
        let is_small = |&highest: &f64| highest < SMALL_SUPPORT || !self.family.has_trials();
        highest.value().filter(is_small).map(|highest| highest as usize + 1)
    }

    /// The outcome for this noise. `case` fixes the discrete choice, or else the noise draws it.
    /// `varies` says which arguments depend on the parameters. The family has pair terms, and is
    /// neither shifted nor truncated.
    pub(crate) fn outcome(
        self,
        score: Expr<'g>,
        case: Option<Expr<'g>>,
        varies: &[bool],
    ) -> Outcome<'g> {
        let one = score.graph.constant(1.0);
        let within_rounding =
            |own: Modified<'g>| Modified { law: own.law.no_sharper_than(SHARPEST), ..own };
        let (terms, chance) = match (self.continuous().map(within_rounding), self.bounds) {
            (Some(Modified { law, .. }), None) => {
                let terms = interior_terms(law, law.linked_draw(score), one);
                return Outcome { terms, weight: self.valid().select(1.0, f64::NAN) };
            }
            (Some(continuous), Some(bounds)) => censored(continuous, bounds, score, case),
            (None, _) => {
                let y = case.unwrap_or_else(|| self.draw(score).stop());
                let ln_chance = self.ln_density(y, super::Reading::Exact);
                // Subtracted in logs, since a drawn count may be improbable.
                let ln_weight =
                    if case.is_some() { ln_chance } else { ln_chance - ln_chance.stop() };
                return Outcome { terms: self.count_terms(y, varies), weight: ln_weight.exp() };
            }
        };
        let weight = if case.is_some() { chance } else { chance / chance.stop() };
        Outcome { terms, weight: self.valid().select(weight, f64::NAN) }
    }

    fn count_terms(self, y: Expr<'g>, varies: &[bool]) -> Vec<Contrast<'g>> {
        let a = self.arguments;
        let one = y.graph.constant(1.0);
        let floored = |ln_p: Expr<'g>| ln_p.max(LN_NEVER);
        let ln_gamma = |weight: Expr<'g>, x: Expr<'g>, draw: Expr<'g>| Contrast {
            term: Term::LnGamma,
            x,
            weight,
            draw: vec![draw],
        };
        match self.family {
            Family::Bernoulli | Family::Binomial => {
                let trials = if self.family == Family::Binomial { a[0] } else { one };
                let [yes, no] = Self::ln_odds(a[a.len() - 1]).map(floored);
                if self.family == Family::Bernoulli || !varies[0] {
                    return vec![product(y, yes), product(trials - y, no)];
                }
                let rest = trials * no + (trials + 1.0).ln_gamma();
                vec![product(y, yes - no), product(one, rest), ln_gamma(-one, -y, trials + 1.0)]
            }
            Family::Poisson => vec![product(y, floored(a[0].ln())), product(one, -a[0])],
            Family::NegativeBinomial => {
                let dispersion = a[1].min(NEAR_LIMIT);
                let success = floored(-(dispersion / a[0]).ln_1p());
                let rest = -dispersion * (a[0] / dispersion).ln_1p();
                if !varies[1] {
                    return vec![product(y, success), product(one, rest)];
                }
                vec![
                    product(y, success),
                    product(one, rest - dispersion.ln_gamma()),
                    ln_gamma(one, y, dispersion),
                ]
            }
            _ => a
                .iter()
                .enumerate()
                .map(|(i, p)| product(y.eq(i as f64), floored(p.max(0.0).ln())))
                .collect(),
        }
    }
}

/// The terms for link(y) = x, switched on by `on`.
fn interior_terms<'g>(law: Continuous<'g>, x: Expr<'g>, on: Expr<'g>) -> Vec<Contrast<'g>> {
    let term = |term: Term, draw: Vec<Expr<'g>>| Contrast { term, x, weight: on, draw };
    match law.standard {
        Standard::Normal => {
            vec![term(Term::Gaussian, vec![law.location, law.rate, law.ln_constant()])]
        }
        Standard::Student { df } => {
            let df = df.min(NEAR_LIMIT);
            vec![
                term(Term::Student, vec![law.location, law.rate / df.sqrt(), -0.5 * (df + 1.0)]),
                product(on, law.ln_constant()),
            ]
        }
        Standard::Gumbel => {
            vec![term(Term::Gumbel, vec![law.location, law.rate, law.ln_constant()])]
        }
        Standard::InverseGaussian { shape } => vec![
            product(on.times(x), -0.5 * shape * law.rate),
            product(on.times(1.0 / x), -0.5 * shape * law.scale),
            product(on, law.ln_constant() + shape),
        ],
        Standard::LogitBeta { a, b } => {
            vec![
                product(on.times(x.sigmoid().ln()), a),
                product(on.times((-x).sigmoid().ln()), b),
                product(on, -ln_beta(a, b)),
            ]
        }
        Standard::VonMises { concentration } => {
            let along = |wave: Op| product(x.map(wave), concentration * law.location.map(wave));
            vec![along(Op::Cos), along(Op::Sin), product(on, law.ln_constant() - concentration)]
        }
        Standard::Gamma { shape } => {
            let mut terms = vec![product(on.times(x), -law.rate), product(on, law.ln_constant())];
            if shape.value().is_none() {
                terms.push(product(on.times(x.ln()), shape));
            }
            terms
        }
        Standard::Uniform | Standard::ExGaussian { .. } => unreachable!("these have no pair terms"),
    }
}

/// The terms and the probability of case 0 (low), 1 (interior) or 2 (high).
fn censored<'g>(
    modified: Modified<'g>,
    bounds: [Expr<'g>; 2],
    score: Expr<'g>,
    case: Option<Expr<'g>>,
) -> (Vec<Contrast<'g>>, Expr<'g>) {
    let law = modified.law;
    let [ln_low, ln_high] = modified.ln_atoms();
    let low = ln_low.exp();
    let high = ln_high.exp();
    let mass = modified.interior_mass(bounds);
    // How far through the interior the noise lies, from below and from above.
    let mut from_low = score.normal_cdf();
    let mut from_high = (-score).normal_cdf();
    let case = case.unwrap_or_else(|| {
        let drawn = from_low.gt(low) + from_high.lt(high) * from_low.gt(low);
        from_low = ((from_low - low) / mass).stop();
        from_high = ((from_high - high) / mass).stop();
        drawn
    });
    let below = low + from_low * mass;
    let above = high + from_high * mass;
    let nearer = below.min(above).max(1e-300).map(Op::NormalQuantile);
    let x = law.linked_draw(below.lt(above).select(nearer, -nearer));
    let mut terms = interior_terms(law, x, case.eq(1.0));
    terms.extend([product(case.eq(0.0), ln_low), product(case.eq(2.0), ln_high)]);
    (terms, pick(case, &[low, mass, high]))
}
