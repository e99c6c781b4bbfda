//! The posterior, by iterated batch importance sampling (Chopin, 2002) with adaptive tempering,
//! which is Algorithm 2 of Iollo et al. (2024). An independent importance sample checks it
//! whenever it has changed much.
//!
//! | Part | Job |
//! |---|---|
//! | `sequential`, `intake`, `improper`, `draws` | The posterior itself: taking in a row, and drawing from the result |
//! | `smc` | Weighted particles, resampling and tempering |
//! | `mcmc` | Moving the particles until they have mixed |
//! | `approximation` | Gaussians, mixtures, Laplace approximations, mode searches and importance proposals |
//! | `monitor` | Whether the sampler is right, and restarting it if it is not |
//! | `criticism` | Whether the model is right |
//! | `summary` | Means, intervals and distances |

mod approximation;
mod criticism;
mod draws;
mod improper;
mod intake;
mod mcmc;
mod monitor;
mod sequential;
mod smc;
mod summary;

pub(crate) use approximation::defensive::{DefensiveProposal, Weighed};
pub(crate) use approximation::fitting::Fit;
pub(crate) use approximation::variational::MeanField;
pub(crate) use criticism::outliers::Outliers;
pub(crate) use sequential::Posterior;
pub use smc::diagnostics::{Restart, Stage, Trigger, Update};
pub(crate) use smc::tempering::Progress;
pub(crate) use summary::marginals::quantile_levels;
pub use summary::marginals::{Marginal, Summary};
pub(crate) use summary::weighted::Weighted;
