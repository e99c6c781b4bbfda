use pasoa::pasoa_model;

/// Find two hidden sources from noisy readings of their summed signal.
#[pasoa_model]
pub fn source_location(
    /// The sd of a reading's logarithm.
    #[default(0.5)]
    noise: f64,
    /// The prior sd of each coordinate.
    #[default(1.0)]
    prior_sd: f64,
    /// The signal far from any source.
    #[default(0.1)]
    background: f64,
    /// The reciprocal of the signal on top of a source.
    #[default(1e-4)]
    softening: f64,
    /// Half the width of the square in which to measure.
    #[default(4.0)]
    reach: f64,
) {
    prior! {
        /// Where the sources are.
        #[exchangeable]
        sources: [[f64; 2]; 2] ~ Normal(0.0, prior_sd);
    }
    design! {
        /// Where to measure.
        position: [f64; 2] in -reach..=reach;
    }
    likelihood! {
        let signal = background + sum(0..2, |s| 1.0 / (softening + squared_distance(sources[s], position)));
        /// The reading.
        intensity: f64 ~ LogNormal(ln(signal), noise);
    }
}
