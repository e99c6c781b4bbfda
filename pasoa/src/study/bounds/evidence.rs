//! Brackets the log evidence after each row, by draws from near a posterior.
//!
//! Draws that chose their own number, or their own end, would be biased. So a pilot sample decides
//! how close a fit to make, how many draws to take from it, and when rows have worn them out.

use super::contrast::{Bracket, Contrast, Draws};
use crate::error::Result;
use crate::model::{Compiled, Data, Row};
use crate::posterior::{DefensiveProposal, Fit, Posterior};
use crate::rng::Seed;

const PILOT: usize = 512;
/// Draws are taken until about this many are effective, which leaves a gap of about its reciprocal.
const EFFECTIVE: f64 = 400.0;
const LEAST_DRAWS: usize = 1024;
/// A quick fit will do if it leaves this many of the pilot effective.
const GOOD_PILOT: f64 = 40.0;
/// Draws are replaced when the pilot is down to this share of its effective number, when the
/// posterior has found this much more log evidence than the pilot has, or when the rows have doubled.
const WORN: f64 = 0.5;
const MISSED: f64 = 0.5;

pub(crate) struct Evidence {
    truth: Vec<f64>,
    holds_targets: bool,
    most_draws: usize,
    seed: Seed,
    data: Data,
    rows: usize,
    sample: Option<Sample>,
}

struct Sample {
    contrast: Contrast,
    pilot: Draws,
    /// When it was drawn: the rows, the pilot's effective number, and the posterior's lead over it.
    rows: usize,
    ess: f64,
    lead: f64,
}

impl Evidence {
    /// With `holds_targets`, it is the evidence for the rows and the true targets together.
    pub(crate) fn new(truth: &[f64], holds_targets: bool, most_draws: usize, seed: Seed) -> Self {
        let truth = truth.to_vec();
        Self {
            truth,
            holds_targets,
            most_draws,
            seed,
            data: Data::default(),
            rows: 0,
            sample: None,
        }
    }

    /// After one more row. The `posterior` makes the bracket narrow, and can't make it wrong.
    pub(crate) fn after(
        &mut self,
        model: &Compiled,
        row: &Row,
        posterior: &Posterior,
    ) -> Result<Bracket> {
        self.data.push(model, row);
        self.rows += 1;
        let newest = Data::of(model, [row]);
        let carried = self.sample.take().and_then(|mut sample| {
            sample.pilot.take_in(&newest);
            let lead = posterior.log_evidence() - sample.pilot.ln_mean();
            let is_sound = sample.pilot.ess() >= WORN * sample.ess
                && lead < sample.lead + MISSED
                && self.rows < 2 * sample.rows;
            is_sound.then(|| {
                sample.contrast.take_in(&newest);
                sample
            })
        });
        let sample = carried.map_or_else(|| self.drawn(posterior), Ok)?;
        Ok(self.sample.insert(sample).contrast.evidence())
    }

    fn drawn(&self, posterior: &Posterior) -> Result<Sample> {
        let held = self.holds_targets.then_some(&self.truth[..]);
        let seed = self.seed.at(self.rows);
        let pilot = |importance: &DefensiveProposal<'_>| {
            Draws::new(importance, &self.data, PILOT, seed.named("pilot"))
        };
        let complete = |importance: &DefensiveProposal<'_>, pilot: Draws| {
            let wanted = (EFFECTIVE * PILOT as f64 / pilot.ess()) as usize;
            let count = wanted.max(LEAST_DRAWS).min(self.most_draws);
            let seed = seed.named("draws");
            Ok(Sample {
                contrast: Contrast::new(importance, &self.data, &self.truth, count, seed)?,
                rows: self.rows,
                ess: pilot.ess(),
                lead: posterior.log_evidence() - pilot.ln_mean(),
                pilot,
            })
        };
        let quick = DefensiveProposal::near(posterior, held, Fit::QUICK, seed);
        let quick_pilot = pilot(&quick)?;
        if quick_pilot.ess() >= GOOD_PILOT {
            return complete(&quick, quick_pilot);
        }
        let close = DefensiveProposal::near(posterior, held, Fit::CLOSE, seed);
        complete(&close, pilot(&close)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::mean_and_error;
    use crate::model::{ModelFile, compile};
    use crate::settings::{Preset, Settings};

    /// The posterior is told of rows that are `shift` away, and so is sure of the wrong place.
    #[test]
    fn a_wrong_posterior_loosens_the_bracket_and_does_not_break_it() {
        for (nats, shift) in [(5.0f64, 0.3), (5.0, 5.0), (20.0, 3e-4), (50.0, 1.0)] {
            let noise = nats.exp_m1().powf(-0.5);
            let text = format!(
                "#[pasoa_model] fn pair() {{
                    prior! {{ means: [f64; 2] ~ Normal(0.0, 1.0); }}
                    design! {{ x: f64 in 0.0..=1.0; }}
                    likelihood! {{ y: [f64; 2] ~ Normal([means[0] + x, means[1]], {noise:e}); }}
                }}"
            );
            let model = compile(&ModelFile::named("pair.rs", &text).unwrap()).unwrap();
            let settings = Settings { particles: 256, ..Settings::preset(Preset::Fast) };
            let errors = (0..60).map(|index| {
                let seed = Seed(1).at(index);
                let mut rng = seed.rng();
                let truth = [rng.normal(), rng.normal()];
                let seen = truth.map(|mean| mean + noise * rng.normal());
                let row =
                    |shift: f64| model.row(vec![0.0], seen.map(|y| y + shift).to_vec()).unwrap();
                let mut wrong = Posterior::new(model.clone(), &settings, seed, None).unwrap();
                crate::posterior::take_in(&mut wrong, &row(shift), &|_| {}).unwrap();
                let mut evidence = Evidence::new(&truth, false, 64, seed);
                let bracket = evidence.after(&model, &row(0.0), &wrong).unwrap();
                let variance = 1.0 + noise * noise;
                let ln_normal =
                    |y: &f64| -0.5 * (y * y / variance + (std::f64::consts::TAU * variance).ln());
                let exact: f64 = seen.iter().map(ln_normal).sum();
                (exact - bracket.under, bracket.over - exact)
            });
            let (below, above): (Vec<f64>, Vec<f64>) = errors.unzip();
            for (margin, error) in [mean_and_error(&below), mean_and_error(&above)] {
                assert!(margin > 2.0 * error, "{nats} nats, off by {shift}: {margin} ± {error}");
            }
        }
    }
}
