//! What a search needs of a design criterion. A new criterion is one `impl` of this trait.

use super::score::Score;
use crate::backends::Columns;
use crate::rng::{Rng, Seed};

/// A Monte Carlo estimate of what designs are worth, where more is better. The search divides it
/// by any cost, so it must be 0 for designs that achieve nothing. Its unit does not matter.
pub(crate) trait Criterion: Sync {
    /// How many samples there are, and how they combine.
    fn samples(&self) -> Samples;

    /// Fixes the random numbers of the sample with this `number`, so that all designs share them.
    fn sample(&self, number: usize, seed: Seed) -> CommonSample<'_>;

    /// Estimates the value on new random numbers, and writes its `gradient` in the designs. It
    /// returns `None` if the criterion has no gradient.
    fn differentiate(
        &self,
        _designs: &[f64],
        _rng: &mut Rng,
        _gradient: &mut [f64],
    ) -> Option<f64> {
        None
    }

    /// The operations in one gradient, if that has so little noise that Adam can settle on the
    /// optimum without averaging.
    fn precise_gradient_work(&self) -> Option<usize> {
        None
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Samples {
    /// Each of so many samples is larger than the one before it, and takes its place.
    Growing(usize),
    /// The samples are independent, and their values are averaged. They repeat after so many.
    Independent(usize),
}

impl Samples {
    pub(crate) const ENDLESS: Self = Self::Independent(usize::MAX);

    pub(crate) fn count(self) -> usize {
        let (Self::Growing(count) | Self::Independent(count)) = self;
        count
    }
}

/// The designs' value, or `None` if they tell more than the sample can resolve.
type Value<'a> = dyn Fn(&[f64]) -> Option<Score> + Send + Sync + 'a;

/// A criterion on common random numbers.
pub(crate) struct CommonSample<'a> {
    pub(crate) value: Box<Value<'a>>,
    /// Roughly the operations in one value.
    pub(crate) work: usize,
    /// The θ at which a value evaluates the likelihood, if they are to be prefetched.
    pub(crate) theta: Vec<Columns>,
}
