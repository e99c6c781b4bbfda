//! The search for the best design.
//!
//! Candidates race on common random numbers (Maron and Moore, 1994), and Adam climbs from the best
//! of them (Kingma and Ba, 2015). A batch is built and improved by exchanging one design at a time.

pub(super) mod arbitration;
pub(super) mod ascent;
pub(super) mod bayes;
pub(super) mod choice;
pub(super) mod comparison;
pub(super) mod evaluator;
pub(super) mod exchange;
pub(super) mod race;
pub(super) mod stages;
pub(super) mod tabulated;
