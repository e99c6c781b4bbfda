//! The prior of one continuous scalar, with numbers for its arguments.

use std::fmt;

use super::prior::Prior;
use super::transform::Transform;
use crate::backends::Columns;
use crate::graph::{Expr, Graph};
use crate::rng::Rng;
use crate::text::significant;

/// Enough draws to place the median within a tenth of an sd.
const DRAWS: usize = 255;

pub(crate) struct ScalarPrior {
    prior: Prior,
    arguments: Vec<f64>,
}

impl ScalarPrior {
    /// The marginal prior of each value of a draw, or none for a discrete prior.
    pub(crate) fn marginals(prior: Prior, arguments: &[f64], size: usize) -> Vec<Self> {
        let marginal = |i: usize| match prior {
            Prior::Bernoulli | Prior::Categorical | Prior::DiscreteUniform => None,
            Prior::Dirichlet => {
                let others = arguments.iter().sum::<f64>() - arguments[i];
                Some(Self { prior: Prior::Beta, arguments: vec![arguments[i], others] })
            }
            Prior::MultivariateNormal => {
                let factors = &arguments[size * (i + 1)..][..size];
                let sd = factors.iter().map(|factor| factor * factor).sum::<f64>().sqrt();
                Some(Self { prior: Prior::Normal, arguments: vec![arguments[i], sd] })
            }
            _ => Some(Self { prior, arguments: arguments.to_vec() }),
        };
        (0..size).filter_map(marginal).collect()
    }

    /// The ends of its support at which the density is cut off.
    pub(crate) fn bounds(&self) -> Vec<f64> {
        let ends = match self.prior {
            Prior::Uniform | Prior::LogUniform => &self.arguments[..],
            Prior::TruncatedNormal => &self.arguments[2..],
            Prior::HalfNormal | Prior::HalfCauchy | Prior::HalfStudentT | Prior::Exponential => {
                &[0.0]
            }
            _ => &[],
        };
        ends.iter().copied().filter(|end| end.is_finite()).collect()
    }

    fn is_logarithmic(&self) -> bool {
        matches!(self.prior, Prior::LogUniform | Prior::LogNormal)
    }

    /// The value on the scale that the prior is written in.
    pub(crate) fn even_scale(&self, value: f64) -> f64 {
        if self.is_logarithmic() { value.ln() } else { value }
    }

    /// The value after a shift on that scale.
    pub(crate) fn shifted(&self, value: f64, shift: f64) -> f64 {
        if self.is_logarithmic() { value * shift.exp() } else { value + shift }
    }

    pub(crate) fn median(&self) -> f64 {
        let mut draws = Columns::new(DRAWS, 1);
        self.prior.sample(&self.arguments, &mut Rng::new(0), &mut draws, 0..1, 0..DRAWS);
        *draws[0].select_nth_unstable_by(DRAWS / 2, f64::total_cmp).1
    }

    /// How far the log density at `value` is below that at the median: on the prior's own scale, and
    /// in the sampler's coordinates.
    pub(crate) fn remoteness(&self, value: f64) -> [f64; 2] {
        let [typical, here] = [self.median(), value].map(|value| self.ln_densities(value));
        // A median that rounds to the edge of the support has no density to compare with.
        if !typical.iter().all(|log| log.is_finite()) {
            return [0.0; 2];
        }
        [typical[0] - here[0], typical[1] - here[1]]
    }

    /// On those two scales.
    fn ln_densities(&self, value: f64) -> [f64; 2] {
        let graph = Graph::default();
        let arguments: Vec<Expr<'_>> = self.arguments.iter().map(|&a| graph.constant(a)).collect();
        let x = graph.constant(value);
        let ln_density = self.prior.ln_density(&[x], &arguments);
        let transform = Transform::new(self.prior, &arguments);
        let (_, ln_jacobian) = transform.constrain(&transform.unconstrain(&[x]));
        let own = if self.is_logarithmic() { ln_density + x.ln() } else { ln_density };
        [own, ln_density + ln_jacobian].map(|log| log.value().unwrap_or(f64::NAN))
    }
}

impl fmt::Display for ScalarPrior {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |&a: &f64| significant(a, 4).parse().map_or(String::new(), crate::text::exact);
        let arguments: Vec<String> = self.arguments.iter().map(short).collect();
        write!(f, "{:?}({})", self.prior, arguments.join(", "))
    }
}
