//! The SPCE lower and SNMC upper bounds on total information (Foster et al., 2021).
//!
//! With Rₗ = p(rows | θₗ) / p(rows | truth) for L prior draws, and S = Σ Rₗ,
//! SPCE = ln (L + 1)/(1 + S) and SNMC = ln L/S. Draws stream through in constant memory.
//!
//! Two things save time:
//! - A draw is dropped once its ratio over some of the rows falls below δ. The rows were generated
//!   by the truth, so the ratio over the remaining rows has mean at most 1, whatever the model and
//!   however the designs adapted. The dropped part of S therefore has mean at most L δ for each of
//!   the K possible row orders, and δ = ε / (K L) raises the expected SPCE by at most ε.
//! - A step before the last stops taking draws once its S has a relative error of 1%. Its bounds
//!   are then those of a smaller L, and within about 10⁻⁴ of each other.

use rayon::prelude::*;

use crate::backends::{Backend, Columns, Device, Grid, Way, WeightSums, slices};
use crate::error::Result;
use crate::math::special::ln_add;
use crate::model::{Compiled, Data, Resident, Row};
use crate::rng::Seed;

/// ε, in nats.
const TOLERANCE: f64 = 1e-3;
/// The effective number of terms in S at which a step is settled.
const SETTLED: f64 = 1e4;
/// The draws in a chunk, on the host and on a device.
const CHUNK: u64 = 2048;
const DEVICE_CHUNK: u64 = 65_536;
/// The most chunks between two looks at the sums.
const WAVE: u64 = 128;
/// Dropped draws are taken out of a chunk once less than this share is left.
const PACKING_SHARE: f64 = 2.0 / 3.0;

/// SPCE and SNMC after each row: about the targets, if there are any. Empty for no draws.
pub(crate) fn total(
    model: &Compiled,
    rows: &[Row],
    truth: &[f64],
    draws: u64,
    backend: Backend,
    seed: Seed,
) -> Result<Vec<[f64; 2]>> {
    if draws == 0 || rows.is_empty() {
        return Ok(Vec::new());
    }
    let rows: Vec<(Data, f64)> = rows
        .iter()
        .map(|row| Data::of(model, [row]))
        .map(|data| (data.clone(), data.at(truth)))
        .collect();
    let all = Stream { model, rows: &rows, held: None, backend, seed }.run(draws)?;
    if !model.prior.has_nuisance() {
        return Ok(all);
    }
    // I(targets) = I(all) - I(nuisance | targets), so each bound takes off the opposite one.
    let nuisance =
        Stream { model, rows: &rows, held: Some(truth), backend, seed: seed.named("held") }
            .run(draws)?;
    Ok(all
        .iter()
        .zip(nuisance)
        .map(|(all, nuisance)| [all[0] - nuisance[1], all[1] - nuisance[0]])
        .collect())
}

struct Stream<'a> {
    model: &'a Compiled,
    /// Each row, and its log likelihood under the truth.
    rows: &'a [(Data, f64)],
    /// With this, draws share its targets and carry importance weights.
    held: Option<&'a [f64]>,
    backend: Backend,
    seed: Seed,
}

#[derive(Default)]
struct Scratch {
    theta: Columns,
    kept: Columns,
    terms: Columns,
    lanes: Vec<usize>,
    ratios: Vec<f64>,
    logs: Vec<f64>,
}

impl Stream<'_> {
    fn run(&self, draws: u64) -> Result<Vec<[f64; 2]>> {
        let steps = self.rows.len();
        // For each step: S, and the log of the draws' total weight, which is L without targets.
        let mut sums = vec![WeightSums::EMPTY; steps];
        let mut ln_counts = vec![f64::NEG_INFINITY; steps];
        let size = if self.model.device(self.backend).is_some() { DEVICE_CHUNK } else { CHUNK };
        let chunks = draws.div_ceil(size);
        let mut done = 0;
        let mut first = 0;
        while done < chunks {
            // A sum below 1 lowers δ with it, which keeps SNMC accurate too.
            let least = sums[first..].iter().map(|sum| sum.ln_sum()).fold(0.0, f64::min);
            let ln_floor = (TOLERANCE / (steps as f64 * draws as f64)).ln() + least;
            let wave = done..chunks.min(done + done.clamp(1, WAVE));
            done = wave.end;
            let each = wave.into_par_iter().map_init(Scratch::default, |scratch, chunk| {
                self.chunk(chunk, size.min(draws - chunk * size) as usize, first, ln_floor, scratch)
            });
            for outcome in each.collect::<Vec<_>>() {
                let (ln_count, found) = outcome?;
                ln_counts[first..].iter_mut().for_each(|total| *total = ln_add(*total, ln_count));
                sums[first..]
                    .iter_mut()
                    .zip(found)
                    .for_each(|(sum, found)| *sum = sum.merge(found));
            }
            while first + 1 < steps && sums[first].ess() >= SETTLED {
                first += 1;
            }
        }
        let bounds = |(sum, ln_count): (&WeightSums, f64)| {
            [ln_add(0.0, ln_count) - ln_add(0.0, sum.ln_sum()), ln_count - sum.ln_sum()]
        };
        Ok(sums.iter().zip(ln_counts).map(bounds).collect())
    }

    /// One chunk's log weight, and its part of S for the steps from `first` on.
    fn chunk(
        &self,
        index: u64,
        count: usize,
        first: usize,
        ln_floor: f64,
        scratch: &mut Scratch,
    ) -> Result<(f64, Vec<WeightSums>)> {
        let Scratch { theta, kept, terms, lanes, ratios, logs } = scratch;
        let prior = &self.model.prior;
        prior.sample_into(count, self.held, &mut self.seed.at(index as usize).rng(), theta)?;
        ratios.clear();
        ratios.resize(count, 0.0);
        let mut ln_count = (count as f64).ln();
        if let Some(truth) = self.held {
            let own = prior.held_weights(&Columns::one(truth))[0][0];
            ratios
                .iter_mut()
                .zip(&prior.held_weights(theta)[0])
                .for_each(|(ratio, weight)| *ratio = (weight - own).max(f64::NEG_INFINITY));
            ln_count = WeightSums::of(ratios).ln_sum();
        }
        if let Some(device) = self.model.device(self.backend) {
            return Ok((ln_count, self.sums_on(&device, theta, ratios, first)));
        }
        let mut sums = Vec::new();
        // Later rows tell draws apart best, so they go first among those that every open step needs.
        for (position, row) in (0..=first).rev().chain(first + 1..self.rows.len()).enumerate() {
            let (data, own) = &self.rows[row];
            logs.resize(ratios.len(), 0.0);
            data.ln_likelihood(theta, terms, logs);
            let alive = slices::add_above(ratios, logs, *own, ln_floor);
            if alive == 0 {
                break;
            }
            if (alive as f64) < PACKING_SHARE * ratios.len() as f64 {
                pack(ratios, ln_floor, lanes);
                theta.select_into(lanes, kept);
                std::mem::swap(theta, kept);
            }
            if position >= first {
                sums.push(WeightSums::of(ratios));
            }
        }
        Ok((ln_count, sums))
    }

    /// No draw is dropped here, since finding them would take a download for every row.
    fn sums_on(
        &self,
        device: &Device,
        theta: &Columns,
        ln_weights: &[f64],
        first: usize,
    ) -> Vec<WeightSums> {
        let count = theta.len();
        let theta = device.upload_columns(theta, theta.width(), Way::Across);
        let mut ratios = device.upload(&[(ln_weights, Way::Across.shape(count))]).remove(0);
        let mut logs = Vec::new();
        for (step, (data, own)) in self.rows.iter().enumerate() {
            ratios += Resident::new(device, data).ln_likelihood(&theta) - Grid::Number(*own);
            if step >= first {
                let squares = ratios.clone() * Grid::Number(2.0);
                logs.extend([ratios.clone(), squares].map(|own| own.ln_sum_exp(count)));
            }
        }
        let logs: Vec<f64> = device.download(&logs).iter().map(|log| log.at(0, 0)).collect();
        logs.chunks(2).map(|logs| WeightSums::from_logs(logs[0], logs[1])).collect()
    }
}

/// Keeps the `ratios` that are above the floor, and leaves their places in `lanes`. It has no
/// branch, since none could be predicted.
fn pack(ratios: &mut Vec<f64>, ln_floor: f64, lanes: &mut Vec<usize>) {
    lanes.resize(ratios.len(), 0);
    let mut filled = 0;
    for lane in 0..ratios.len() {
        let ratio = ratios[lane];
        lanes[filled] = lane;
        ratios[filled] = ratio;
        filled += usize::from(ratio > ln_floor);
    }
    ratios.truncate(filled);
    lanes.truncate(filled);
}
