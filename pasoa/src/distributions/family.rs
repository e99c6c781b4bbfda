//! The observation families, and what their arguments must be.

/// The distribution of an observation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Normal,
    LogNormal,
    LogitNormal,
    StudentT,
    Gamma,
    Exponential,
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
    Categorical,
    Weibull,
    InverseGaussian,
    Beta,
    VonMises,
    Multinomial,
    MultivariateNormal,
    Uniform,
    ExGaussian,
    BetaBinomial,
}

impl Family {
    /// The one that the language calls so.
    pub(crate) fn named(name: &str) -> Option<Self> {
        use Family::*;
        let all = [
            Normal,
            LogNormal,
            LogitNormal,
            StudentT,
            Gamma,
            Exponential,
            Bernoulli,
            Binomial,
            Poisson,
            NegativeBinomial,
            Categorical,
            Weibull,
            InverseGaussian,
            Beta,
            VonMises,
            Multinomial,
            MultivariateNormal,
            Uniform,
            ExGaussian,
            BetaBinomial,
        ];
        all.into_iter().find(|each| format!("{each:?}") == name)
    }

    /// Whether a draw is one real number.
    pub(crate) fn is_continuous(self) -> bool {
        use Family::*;
        !self.is_joint()
            && !matches!(
                self,
                Bernoulli | Binomial | BetaBinomial | Poisson | NegativeBinomial | Categorical
            )
    }

    /// Whether a draw is a whole vector.
    pub(crate) fn is_joint(self) -> bool {
        matches!(self, Self::Multinomial | Self::MultivariateNormal)
    }

    /// Whether each value rises with its own noise, so that the sampler gives its quantiles.
    pub(crate) fn has_quantiles(self) -> bool {
        !self.is_joint() && self != Self::VonMises
    }

    /// Whether its first argument is a number of trials, which no value exceeds.
    pub(crate) fn has_trials(self) -> bool {
        matches!(self, Self::Binomial | Self::BetaBinomial)
    }

    /// What the arguments must be, in words.
    pub(crate) fn rule(self) -> &'static str {
        match self {
            Self::Normal | Self::LogNormal | Self::LogitNormal => "a finite mean and a positive sd",
            Self::StudentT => "positive degrees of freedom, a finite location and a positive scale",
            Self::Gamma => "a positive shape and rate",
            Self::Exponential => "a positive rate",
            Self::Bernoulli => "a probability between 0 and 1",
            Self::Binomial => "a whole number of trials and a probability between 0 and 1",
            Self::BetaBinomial => "a whole number of trials, and a positive a and b",
            Self::Uniform => "finite bounds with low below high",
            Self::ExGaussian => "a finite mean, and a positive sd and tail mean",
            Self::Poisson => "a finite rate of at least 0",
            Self::NegativeBinomial => "a finite mean of at least 0 and a positive dispersion",
            Self::Categorical => "probabilities that sum to 1",
            Self::Weibull => "a positive shape and scale",
            Self::InverseGaussian => "a positive mean and shape",
            Self::Beta => "a positive a and b",
            Self::VonMises => "a finite mean and a concentration of at least 0",
            Self::Multinomial => "a whole number of trials and probabilities that sum to 1",
            Self::MultivariateNormal => {
                "a finite mean and a symmetric, positive definite covariance"
            }
        }
    }
}

/// What is known about one recorded value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reading {
    Exact,
    AtLow,
    AtHigh,
    Missing,
}
