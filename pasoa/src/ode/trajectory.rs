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
        Self { progress, history: History::new(parameters.len()), parameters }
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
        let fewest = lanes.len().div_ceil(CHUNK) * 2 / 3 * CHUNK;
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
        for (lane, &time) in times.iter().enumerate() {
            if let Some((steps, state)) = self.history.at(lane, time) {
                statuses[lane] = -((steps * step_work) as f64);
                scalars.iter_mut().zip(state).for_each(|(scalar, (value, _))| scalar[lane] = value);
                continue;
            }
            scalars.iter_mut().for_each(|scalar| scalar[lane] = f64::NAN);
            let status = self.progress[STATUS][lane];
            let has_failed = !time.is_nan() && status != Status::Undefined.code();
            statuses[lane] = if has_failed { status } else { 0.0 };
        }
    }

    /// The rates of change of the first `count` scalars, in each lane at its time.
    pub(super) fn rates(&self, times: &[f64], count: usize) -> Columns {
        let mut rates = Columns::new(times.len(), count);
        rates.fill(f64::NAN);
        for (lane, &time) in times.iter().enumerate().filter(|_| count > 0) {
            let Some((_, state)) = self.history.at(lane, time) else { continue };
            (0..count).zip(state).for_each(|(scalar, (_, rate))| rates[scalar][lane] = rate);
        }
        rates
    }
}

/// The lanes with this `status` that are not yet past their `horizons`.
fn behind(progress: &Columns, status: Status, horizons: &[f64]) -> impl Iterator<Item = usize> {
    let lanes = progress[STATUS].iter().zip(&progress[TIME]).zip(horizons).enumerate();
    let code = status.code();
    lanes
        .filter(move |&(_, ((&own, time), horizon))| (own == code) & (time <= horizon))
        .map(|(lane, _)| lane)
}
