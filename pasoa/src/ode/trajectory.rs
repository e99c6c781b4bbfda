//! The solutions of some lanes, which are extended as later times are asked for.

use super::control::{STATUS, TIME};
use super::history::History;
use super::status::Status;
use crate::backends::{CHUNK, Columns, Function};

/// The most numbers that several lanes may keep: 64 MB.
pub(super) const MOST_NUMBERS: usize = 1 << 23;

/// The steps would not fit, so fewer lanes must be solved at a time.
pub(super) struct TooLarge;

pub(super) struct Trajectory {
    pub(super) parameters: Columns,
    /// For each lane, the first with its parameters, which is solved for them all. Resampled
    /// particles repeat, and so do the modes that a Laplace approximation is expanded around.
    originals: Vec<usize>,
    progress: Columns,
    history: History,
}

/// The lanes that are being advanced together, packed side by side.
#[derive(Default)]
struct Packed {
    /// Their places in the trajectory.
    lanes: Vec<usize>,
    horizons: Vec<f64>,
    parameters: Columns,
    old: Columns,
    new: Columns,
}

impl Trajectory {
    /// `start` gives the first progress.
    pub(super) fn new(start: &Function, parameters: Columns) -> Self {
        let progress = start.values(&parameters, &[]);
        let history = History::new(parameters.len());
        Self { progress, history, originals: originals(&parameters), parameters }
    }

    /// How many numbers it keeps.
    pub(super) fn numbers(&self) -> usize {
        self.history.numbers()
    }

    /// Takes each lane past its `horizon`, or until it fails. `advance` gives the function for
    /// lanes with some status.
    pub(super) fn extend<'a>(
        &mut self,
        horizons: &[f64],
        advance: impl Fn(Status) -> &'a Function,
    ) -> Result<(), TooLarge> {
        let horizons = &self.horizons_of_originals(horizons);
        let mut packed = Packed::default();
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for status in Status::ACTIVE {
                packed.lanes.clear();
                packed.lanes.extend(behind(&self.progress, status, horizons));
                if packed.lanes.is_empty() {
                    continue;
                }
                packed.horizons.clear();
                packed.horizons.extend(packed.lanes.iter().map(|&lane| horizons[lane]));
                self.run(advance(status), status, &mut packed)?;
                has_moved = true;
            }
        }
        Ok(())
    }

    /// An original must reach the latest of its copies' `horizons`, and they need not move.
    fn horizons_of_originals(&self, horizons: &[f64]) -> Vec<f64> {
        let mut latest = vec![f64::NEG_INFINITY; horizons.len()];
        for (&original, &horizon) in self.originals.iter().zip(horizons) {
            latest[original] = latest[original].max(horizon);
        }
        latest
    }

    /// Advances the `packed` lanes, until so many have stopped or arrived that it pays to pack the
    /// others again.
    fn run(
        &mut self,
        advance: &Function,
        status: Status,
        packed: &mut Packed,
    ) -> Result<(), TooLarge> {
        let Packed { lanes, horizons, parameters, old, new } = packed;
        let width = self.progress.width();
        self.parameters.select_into(lanes, parameters);
        self.progress.select_into(lanes, old);
        let fewest = lanes.len().div_ceil(CHUNK) * 7 / 8 * CHUNK;
        loop {
            advance.eval_parts(&[(old, width), (parameters, parameters.width())], &[], new);
            if status.is_stepping() {
                self.history.push(lanes, [&old[TIME], &new[TIME]], (new, width..new.width()));
            }
            std::mem::swap(old, new);
            if self.numbers() > MOST_NUMBERS && self.progress.len() > 1 {
                return Err(TooLarge);
            }
            if !status.is_stepping() || behind(old, status, horizons).count() <= fewest {
                break;
            }
        }
        for column in 0..width {
            let all = &mut self.progress[column];
            lanes.iter().zip(&old[column]).for_each(|(&lane, &value)| all[lane] = value);
        }
        Ok(())
    }

    /// Writes each lane's state at its time into the first columns of `out`, and its status into the
    /// last. The lanes have been extended that far. A time that is NaN gives NaN, and is no failure.
    pub(super) fn read(&self, times: &[f64], step_work: usize, out: &mut Columns) {
        let mut columns = out.runs_mut(times.len()).remove(0);
        let (statuses, scalars) = columns.split_last_mut().expect("there is a status");
        for (lane, (&time, &original)) in times.iter().zip(&self.originals).enumerate() {
            if let Some((steps, state)) = self.history.at(original, time) {
                statuses[lane] = -((steps * step_work) as f64);
                scalars.iter_mut().zip(state).for_each(|(scalar, (value, _))| scalar[lane] = value);
                continue;
            }
            scalars.iter_mut().for_each(|scalar| scalar[lane] = f64::NAN);
            let status = self.progress[STATUS][original];
            let has_failed = !time.is_nan() && status != Status::Undefined.code();
            statuses[lane] = if has_failed { status } else { 0.0 };
        }
    }

    /// The rates of change of the first `count` scalars, in each lane at its time.
    pub(super) fn rates(&self, times: &[f64], count: usize) -> Columns {
        let mut rates = Columns::new(times.len(), count);
        rates.fill(f64::NAN);
        for (lane, &time) in times.iter().enumerate().filter(|_| count > 0) {
            let Some((_, state)) = self.history.at(self.originals[lane], time) else { continue };
            (0..count).zip(state).for_each(|(scalar, (_, rate))| rates[scalar][lane] = rate);
        }
        rates
    }
}

/// For each lane, the first that has the very same `parameters`.
fn originals(parameters: &Columns) -> Vec<usize> {
    let columns: Vec<&[f64]> = (0..parameters.width()).map(|column| &parameters[column]).collect();
    let bits = |lane: usize| columns.iter().map(move |column| column[lane].to_bits());
    let mut originals = Vec::from_iter(0..parameters.len());
    let mut sorted = originals.clone();
    sorted.sort_by(|&a, &b| bits(a).cmp(bits(b)));
    for copies in sorted.chunk_by(|&a, &b| bits(a).eq(bits(b))) {
        copies.iter().for_each(|&lane| originals[lane] = copies[0]);
    }
    originals
}

/// The lanes with this `status` that are not yet past their `horizons`.
fn behind(progress: &Columns, status: Status, horizons: &[f64]) -> impl Iterator<Item = usize> {
    let lanes = progress[STATUS].iter().zip(&progress[TIME]).zip(horizons).enumerate();
    let code = status.code();
    lanes
        .filter(move |&(_, ((&own, time), horizon))| (own == code) & (time <= horizon))
        .map(|(lane, _)| lane)
}
