//! Calibration on generated models, none of them bundled. `bench calibration` runs it in full, and a
//! test runs a small part.

mod models;
mod problems;
mod quadrature;
mod trial;

pub use problems::Family;
pub use trial::{Orders, Verdict};

/// The verdicts on many posteriors, added up.
#[derive(Debug, Default)]
pub struct Tally {
    /// The problems that they come from.
    pub problems: usize,
    /// Those with a posterior that was wrong, and not in doubt, in either order.
    pub silent_problems: usize,
    /// Valid rows that were refused.
    pub refused: usize,
    /// How many were improper.
    pub improper: usize,
    /// How many were judged against a quadrature.
    pub exact: usize,
    /// How many were judged by ranks.
    pub ranked: usize,
    /// Wrong, and in doubt.
    pub caught: usize,
    /// Wrong, and not in doubt.
    pub silent: usize,
    /// Right, but in doubt.
    pub doubted: usize,
    /// With a warning of another kind.
    pub questioned: usize,
    /// The errors of the log evidence just after a restart had replaced the particles.
    pub restart_errors: Vec<f64>,
    evidence_scores: Vec<f64>,
    mean_scores: Vec<f64>,
    /// For each experiment, the share of its central 90% intervals that held the truth.
    coverages: Vec<f64>,
}

fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

impl Tally {
    /// Adds the verdicts of one problem.
    pub fn add(&mut self, orders: &Orders) {
        let silent_before = self.silent;
        for verdict in orders.iter().flatten() {
            let is_wrong = verdict.fault.is_some();
            self.refused += usize::from(verdict.is_refused);
            self.improper += usize::from(verdict.is_improper);
            self.exact += usize::from(verdict.evidence_score.is_some());
            self.ranked += usize::from(!verdict.ranks.is_empty());
            self.caught += usize::from(is_wrong && verdict.is_doubted);
            self.silent += usize::from(is_wrong && !verdict.is_doubted);
            self.doubted += usize::from(!is_wrong && verdict.is_doubted && !verdict.is_improper);
            self.questioned += usize::from(verdict.is_questioned);
            self.evidence_scores.extend(verdict.evidence_score);
            self.restart_errors.extend(verdict.restart_error);
            self.mean_scores.extend(&verdict.mean_scores);
        }
        self.problems += 1;
        self.silent_problems += usize::from(self.silent > silent_before);
        let [verdicts, _] = orders;
        // Which rows outgrow a grid depends on the truth, so only experiments without one count.
        if verdicts.iter().all(|verdict| !verdict.ranks.is_empty()) {
            let ranks: Vec<f64> =
                verdicts.iter().flat_map(|verdict| verdict.ranks.clone()).collect();
            let covered = ranks.iter().filter(|rank| (0.05..0.95).contains(*rank)).count();
            self.coverages.push(covered as f64 / ranks.len() as f64);
        }
    }

    /// The root mean square of error over reported standard error, for log evidences and for means.
    /// It is 1 if those are right.
    pub fn error_ratios(&self) -> [f64; 2] {
        [&self.evidence_scores, &self.mean_scores].map(|scores| root_mean_square(scores))
    }

    /// The coverage of central 90% intervals, and its standard error over experiments.
    pub fn coverage(&self) -> (f64, f64) {
        crate::mean_and_error(&self.coverages)
    }
}
