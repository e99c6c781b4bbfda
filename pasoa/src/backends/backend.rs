//! The choice of back end.

use crate::choice::choices;

choices! {
    /// What evaluates the model and its gradients.
    Backend {
        /// Vector instructions, chosen at run time.
        Simd,
        /// dfdx tensors on the CPU, by the code that `cuda` runs.
        Dfdx,
        /// dfdx on a CUDA device. Needs the `cuda` feature.
        Cuda,
    }
}

#[cfg(test)]
impl Backend {
    /// Those of this build, with the vector one first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        [Self::Simd, Self::Dfdx].into_iter().chain(cfg!(feature = "cuda").then_some(Self::Cuda))
    }
}
