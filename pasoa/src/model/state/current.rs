//! What the rows so far leave for the next one.

use super::trail::Trail;

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    pub(crate) known: Vec<f64>,
    /// What any θ's hidden state is worked out from. It stays empty if the model has none.
    pub(crate) trail: Trail,
}

impl State {
    /// The `designs`, and then the known state.
    pub(crate) fn setting(&self, designs: &[f64]) -> Vec<f64> {
        [designs, &self.known].concat()
    }
}
