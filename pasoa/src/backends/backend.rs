//! The choice of back end.

use serde::{Deserialize, Serialize};

/// What evaluates the model and its gradients.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// Vector instructions, chosen at run time.
    Simd,
    /// dfdx tensors and autodiff on the CPU.
    Dfdx,
    /// dfdx on a CUDA device. Needs the `cuda` feature.
    Cuda,
}
