//! The choice of back end.

use crate::choice::choices;

choices! {
    /// What evaluates the model and its gradients.
    Backend {
        /// Vector instructions, chosen at run time.
        Simd,
        /// dfdx tensors and autodiff on the CPU.
        Dfdx,
        /// dfdx on a CUDA device. Needs the `cuda` feature.
        Cuda,
    }
}
