//! Whether a study's posteriors held their truths as often as they should.

use serde_json::Value;

const LEVEL: f64 = 0.9;
const ALLOWED_ERRORS: f64 = 4.0;
const LEAST_P_VALUE: f64 = 1e-4;
const MOST_LOST: f64 = 2.0 / 150.0;

/// What a study's summary says of its calibration.
#[derive(Debug)]
pub struct Coverage {
    /// The least and the most, over the parameters.
    pub shares: [f64; 2],
    /// Of the parameters' tests for uniform ranks.
    pub least_p_value: f64,
    /// Rollouts whose posterior lost the truth.
    pub lost: f64,
}

impl Coverage {
    /// `None` if the summary lacks a figure.
    pub fn of(summary: &Value) -> Option<Self> {
        let range = |figure: &str| {
            let rows = summary["calibration"].as_array()?;
            let values = rows.iter().map(|row| row[figure].as_f64());
            let mut values: Vec<f64> = values.collect::<Option<_>>()?;
            values.sort_by(f64::total_cmp);
            Some([*values.first()?, *values.last()?])
        };
        Some(Self {
            shares: range("coverage")?,
            least_p_value: range("uniformity")?[0],
            lost: summary["lost"].as_f64()?,
        })
    }

    /// Whether so many rollouts of a right posterior could well have given these figures.
    pub fn holds(&self, rollouts: usize) -> bool {
        let rollouts = rollouts as f64;
        let allowed = ALLOWED_ERRORS * (LEVEL * (1.0 - LEVEL) / rollouts).sqrt();
        self.shares.iter().all(|share| (share - LEVEL).abs() < allowed)
            && self.least_p_value > LEAST_P_VALUE
            && self.lost / rollouts <= MOST_LOST
    }
}
