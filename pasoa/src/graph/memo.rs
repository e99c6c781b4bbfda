//! Remembers what a callee gave at each point, so that no point is evaluated twice in a short while.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use xxhash_rust::xxh3::xxh3_64;

use super::call::{Batch, Callee};

/// A generation is full at this many points, or at this many numbers in their outputs.
const MOST_POINTS: usize = 50_000;
const MOST_NUMBERS: usize = 1 << 21;

pub(crate) struct Memo {
    callee: Arc<dyn Callee>,
    /// The newer generation comes first. The older is dropped when that is full.
    generations: Mutex<[Generation; 2]>,
}

/// From the hash of a point's arguments to its number. So few points are held at once that two of
/// them share a 64-bit hash only about once in 10¹⁴ evaluations.
type Numbers = HashMap<u64, u32, BuildHasherDefault<Prehashed>>;

#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = u64::from_ne_bytes(bytes.try_into().expect("a key is a u64"));
    }
}

#[derive(Default)]
struct Generation {
    numbers: Numbers,
    /// Those of each point in turn.
    outputs: Vec<f64>,
}

/// The points of one batch.
struct Request {
    outputs: Vec<f64>,
    /// The lanes that were not remembered, each with its point's number among the new ones.
    missing: Vec<(usize, u32)>,
    /// Those of them whose point has not come up before.
    new: Vec<usize>,
}

impl Memo {
    pub(crate) fn new(callee: Arc<dyn Callee>) -> Self {
        Self { callee, generations: Mutex::default() }
    }

    fn generations(&self) -> MutexGuard<'_, [Generation; 2]> {
        self.generations.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fills in what is remembered of a `batch`, and adds its other points to the `new` ones.
    fn look_up(&self, batch: &Batch<'_>, new: &mut Numbers) -> Request {
        let width = self.outputs();
        let keys = keys(batch);
        let lanes = keys.len();
        let mut request =
            Request { outputs: vec![0.0; width * lanes], missing: Vec::new(), new: Vec::new() };
        let generations = self.generations();
        for (lane, key) in keys.into_iter().enumerate() {
            let found =
                generations.iter().find_map(|own| Some((&own.outputs, *own.numbers.get(&key)?)));
            if let Some((outputs, number)) = found {
                scatter(&outputs[number as usize * width..][..width], &mut request.outputs, lane);
                continue;
            }
            let next = new.len() as u32;
            let number = *new.entry(key).or_insert(next);
            request.missing.push((lane, number));
            if number == next {
                request.new.push(lane);
            }
        }
        request
    }

    /// The outputs of each new point in turn, by one call.
    fn evaluate_new(&self, batches: &[Batch<'_>], requests: &[Request]) -> Vec<f64> {
        let pairs = batches.iter().zip(requests);
        let points: Vec<Vec<Cow<'_, [f64]>>> = pairs
            .map(|(batch, request)| batch.iter().map(|own| picked(own, &request.new)).collect())
            .collect();
        let smaller: Vec<Batch<'_>> =
            points.iter().map(|own| own.iter().map(AsRef::as_ref).collect()).collect();
        let width = self.outputs();
        let mut all = Vec::new();
        for outputs in self.callee.evaluate(&smaller) {
            let lanes = outputs.len() / width;
            for lane in 0..lanes {
                all.extend((0..width).map(|output| outputs[output * lanes + lane]));
            }
        }
        all
    }

    fn remember(&self, new: Numbers, outputs: &[f64]) {
        let [newer, older] = &mut *self.generations();
        if newer.numbers.len() > MOST_POINTS || newer.outputs.len() > MOST_NUMBERS {
            std::mem::swap(newer, older);
            newer.numbers.clear();
            newer.outputs.clear();
        }
        let first = (newer.outputs.len() / self.outputs()) as u32;
        newer.numbers.extend(new.into_iter().map(|(key, number)| (key, first + number)));
        newer.outputs.extend_from_slice(outputs);
    }
}

impl Callee for Memo {
    fn outputs(&self) -> usize {
        self.callee.outputs()
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let width = self.outputs();
        let mut new = Numbers::default();
        new.reserve(batches.iter().map(|batch| batch[0].len()).sum());
        let mut requests: Vec<Request> =
            batches.iter().map(|batch| self.look_up(batch, &mut new)).collect();
        if !new.is_empty() {
            let fresh = self.evaluate_new(batches, &requests);
            for Request { outputs, missing, .. } in &mut requests {
                for &mut (lane, number) in missing {
                    scatter(&fresh[number as usize * width..][..width], outputs, lane);
                }
            }
            self.remember(new, &fresh);
        }
        requests.into_iter().map(|request| request.outputs).collect()
    }

    fn derivative(&self, places: &[usize]) -> Arc<dyn Callee> {
        self.callee.derivative(places)
    }

    fn work(&self) -> usize {
        self.callee.work()
    }

    fn digest(&self) -> u64 {
        self.callee.digest()
    }
}

/// A hash of each point's arguments.
fn keys(batch: &Batch<'_>) -> Vec<u64> {
    let mut points = vec![0.0; batch.len() * batch[0].len()];
    for (place, argument) in batch.iter().enumerate() {
        points
            .chunks_exact_mut(batch.len())
            .zip(*argument)
            .for_each(|(point, &value)| point[place] = value);
    }
    points.chunks_exact(batch.len()).map(|point| xxh3_64(bytemuck::cast_slice(point))).collect()
}

/// The `values` in these rising `lanes`.
fn picked<'a>(values: &'a [f64], lanes: &[usize]) -> Cow<'a, [f64]> {
    if lanes.len() == values.len() {
        values.into()
    } else {
        lanes.iter().map(|&lane| values[lane]).collect()
    }
}

/// Writes one point's `values` into its `lane` of a batch's `outputs`.
fn scatter(values: &[f64], outputs: &mut [f64], lane: usize) {
    let lanes = outputs.len() / values.len();
    values.iter().enumerate().for_each(|(output, &value)| outputs[output * lanes + lane] = value);
}
