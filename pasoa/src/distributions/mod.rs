//! Densities, samplers and transforms, written once as graph expressions.

mod continuous;
mod contrast;
mod ex_gaussian;
mod family;
mod gammas;
mod information;
mod joint;
mod modified;
mod observed;
mod pieces;
mod prior;
mod reach;
mod sampling;
mod scalar_prior;
mod transform;
mod truncated;

pub(crate) use contrast::{Contrast, Outcome};
pub(crate) use family::{Family, Reading};
pub(crate) use information::Information;
pub(crate) use joint::Joint;
pub(crate) use observed::Observed;
pub(crate) use pieces::ln_sum;
pub use prior::Prior;
pub(crate) use prior::cholesky;
pub(crate) use scalar_prior::ScalarPrior;
pub(crate) use transform::{HUGE, TINY, Transform};
