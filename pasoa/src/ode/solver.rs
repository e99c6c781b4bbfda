//! Gives the state of a system at any times, with one solve for each distinct set of parameters.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cache::Cache;
use super::method::COEFFICIENTS;
use super::status::Status;
use super::system::System;
use super::trajectory::{MOST_NUMBERS, TooLarge, Trajectory};
use super::{control, sensitivity};
use crate::backends::{CHUNK, Columns, Function};
use crate::graph::{Batch, BatchKey};

/// At most this many lanes are solved together, and fewer if so many steps of them would not fit.
const MOST_LANES: usize = 256;
const ROOM_FOR_STEPS: usize = 512;
/// A budget takes a solve to have this many steps.
const USUAL_STEPS: usize = 200;

pub(super) struct Solver {
    pub(super) system: System,
    start: Function,
    /// For each active [`Status`]. A system that is never stiff never needs the largest.
    advances: [OnceLock<Function>; Status::ACTIVE.len()],
    cache: Cache,
    /// The solvers that add the sensitivities to some parameters.
    extended: Mutex<HashMap<Vec<usize>, Arc<Self>>>,
}

/// The states of some `lanes` of one `batch`, with their status in a last column.
pub(super) struct Reading<'a> {
    pub(super) batch: usize,
    pub(super) lanes: Range<usize>,
    pub(super) states: &'a Columns,
    pub(super) times: &'a Columns,
    pub(super) trajectory: &'a Trajectory,
}

impl Solver {
    pub(super) fn new(system: System) -> Self {
        Self {
            start: control::start(&system),
            system,
            advances: Default::default(),
            cache: Cache::default(),
            extended: Mutex::default(),
        }
    }

    /// The solver whose state also has the sensitivities to the `chosen` parameters.
    pub(super) fn extended(self: &Arc<Self>, chosen: &[usize]) -> Arc<Self> {
        if chosen.is_empty() {
            return Arc::clone(self);
        }
        let mut known = self.extended.lock().unwrap_or_else(PoisonError::into_inner);
        let new = || Arc::new(Self::new(sensitivity::extended(&self.system, chosen)));
        Arc::clone(known.entry(chosen.to_vec()).or_insert_with(new))
    }

    fn advance(&self, status: Status) -> &Function {
        self.advances[status as usize].get_or_init(|| control::advance(&self.system, status))
    }

    /// Roughly the operations for one lane at one time.
    pub(super) fn work(&self) -> usize {
        USUAL_STEPS * self.step_work()
    }

    fn step_work(&self) -> usize {
        self.advance(Status::Explicit).work()
    }

    /// Shows `visit` the state in every lane of the `batches`, each of which has a time and then the
    /// parameters.
    pub(super) fn read(&self, batches: &[Batch<'_>], visit: &mut impl FnMut(Reading<'_>)) {
        let length = batches.iter().map(|batch| batch[0].len()).max().unwrap_or(0);
        let fitting = MOST_NUMBERS / (ROOM_FOR_STEPS * COEFFICIENTS * self.system.size());
        let tile = fitting.clamp(CHUNK, MOST_LANES) / CHUNK * CHUNK;
        for first in (0..length).step_by(tile) {
            self.read_lanes(batches, first..length.min(first + tile), visit);
        }
    }

    fn read_lanes(
        &self,
        batches: &[Batch<'_>],
        lanes: Range<usize>,
        visit: &mut impl FnMut(Reading<'_>),
    ) {
        let mut groups: HashMap<(BatchKey<'_>, Range<usize>), Vec<usize>> = HashMap::new();
        for (number, batch) in batches.iter().enumerate() {
            let own = lanes.start..lanes.end.min(batch[0].len());
            if !own.is_empty() {
                groups.entry((key(batch, &own), own)).or_default().push(number);
            }
        }
        for ((_, own), group) in groups {
            self.read_group(batches, &group, own, visit);
        }
    }

    /// The batches in the `group` have the same parameters in these `lanes`.
    fn read_group(
        &self,
        batches: &[Batch<'_>],
        group: &[usize],
        lanes: Range<usize>,
        visit: &mut impl FnMut(Reading<'_>),
    ) {
        let times_of = |&batch: &usize| {
            let times = &batches[batch][0][lanes.clone()];
            Columns::from_fn(times.len(), 1, |lane, _| valid_time(times[lane]))
        };
        let times: Vec<Columns> = group.iter().map(times_of).collect();
        let mut horizons = vec![f64::NEG_INFINITY; lanes.len()];
        for own in &times {
            horizons.iter_mut().zip(&own[0]).for_each(|(latest, &time)| *latest = latest.max(time));
        }
        let key = key(&batches[group[0]], &lanes);
        let new = || {
            let parameters =
                Columns::from_fn(lanes.len(), key.0.len(), |lane, own| key.0[own][lane]);
            Trajectory::new(&self.start, parameters)
        };
        let outcome = self.cache.with(&key, lanes.len(), new, |trajectory| {
            trajectory.extend(&horizons, |status| self.advance(status))?;
            let mut states = Columns::new(lanes.len(), self.system.size() + 1);
            for (&batch, times) in group.iter().zip(&times) {
                trajectory.read(&times[0], self.step_work(), &mut states);
                visit(Reading { batch, lanes: lanes.clone(), states: &states, times, trajectory });
            }
            Ok(())
        });
        if let Err(TooLarge) = outcome {
            let middle = lanes.start.midpoint(lanes.end);
            self.read_group(batches, group, lanes.start..middle, visit);
            self.read_group(batches, group, middle..lanes.end, visit);
        }
    }
}

fn key<'a>(batch: &Batch<'a>, lanes: &Range<usize>) -> BatchKey<'a> {
    BatchKey(batch[1..].iter().map(|parameter| &parameter[lanes.clone()]).collect())
}

/// NaN for a time at which no solution is defined.
fn valid_time(time: f64) -> f64 {
    if (0.0..f64::INFINITY).contains(&time) { time } else { f64::NAN }
}
