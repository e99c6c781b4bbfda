//! Remembers what a callee gave at each point, so that no point is evaluated twice in a short while.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use xxhash_rust::xxh3::xxh3_128;

use super::call::{Batch, Callee};

/// A generation is full at this many numbers, where a point's key counts for four: 16 MB.
const MOST_NUMBERS: usize = 1 << 21;
const NUMBERS_PER_KEY: usize = 4;

pub(crate) struct Memo {
    callee: Arc<dyn Callee>,
    /// The newer generation comes first. The older is dropped when that is full.
    generations: Mutex<[Generation; 2]>,
}

#[derive(Default)]
struct Generation {
    /// For the hash of a point's arguments, where its outputs start.
    places: HashMap<u128, usize, BuildHasherDefault<Prehashed>>,
    outputs: Vec<f64>,
}

/// The keys are hashes already.
#[derive(Default)]
struct Prehashed(u64);

impl Hasher for Prehashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = u64::from_le_bytes(*bytes.first_chunk().expect("a key has 16 bytes"));
    }
}

impl Generation {
    fn get(&self, key: u128, width: usize) -> Option<&[f64]> {
        Some(&self.outputs[*self.places.get(&key)?..][..width])
    }

    fn insert(&mut self, key: u128, outputs: impl Iterator<Item = f64>) {
        self.places.insert(key, self.outputs.len());
        self.outputs.extend(outputs);
    }
}

/// The points of one batch.
struct Request {
    keys: Vec<u128>,
    outputs: Vec<f64>,
    /// The lanes that were not remembered, and those of them whose point has not come up before.
    missing: Vec<usize>,
    new: Vec<usize>,
}

impl Memo {
    pub(crate) fn new(callee: Arc<dyn Callee>) -> Self {
        Self { callee, generations: Mutex::default() }
    }

    fn generations(&self) -> MutexGuard<'_, [Generation; 2]> {
        self.generations.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fills in what is remembered of a `batch`. The points that earlier batches will have
    /// evaluated are `wanted` already.
    fn look_up(&self, batch: &Batch<'_>, wanted: &mut Generation) -> Request {
        let width = self.outputs();
        let keys = keys(batch);
        let lanes = keys.len();
        let mut request = Request {
            keys,
            outputs: vec![0.0; width * lanes],
            missing: Vec::new(),
            new: Vec::new(),
        };
        let generations = self.generations();
        for (lane, &key) in request.keys.iter().enumerate() {
            match generations.iter().find_map(|generation| generation.get(key, width)) {
                Some(known) => scatter(known, &mut request.outputs[lane..], lanes),
                None => {
                    request.missing.push(lane);
                    request.new.extend(wanted.places.insert(key, 0).is_none().then_some(lane));
                }
            }
        }
        request
    }

    fn remember(&self, fresh: &Generation) {
        let width = self.outputs();
        let [newer, older] = &mut *self.generations();
        if newer.places.len() * (width + NUMBERS_PER_KEY) > MOST_NUMBERS {
            *older = std::mem::take(newer);
        }
        for (&key, &place) in &fresh.places {
            newer.insert(key, fresh.outputs[place..][..width].iter().copied());
        }
    }
}

impl Callee for Memo {
    fn outputs(&self) -> usize {
        self.callee.outputs()
    }

    fn evaluate(&self, batches: &[Batch<'_>]) -> Vec<Vec<f64>> {
        let width = self.outputs();
        let mut fresh = Generation::default();
        let requests: Vec<Request> =
            batches.iter().map(|batch| self.look_up(batch, &mut fresh)).collect();
        if !fresh.places.is_empty() {
            let new_points = |(batch, request): (&Batch<'_>, &Request)| -> Vec<Vec<f64>> {
                batch
                    .iter()
                    .map(|argument| request.new.iter().map(|&lane| argument[lane]).collect())
                    .collect()
            };
            let points: Vec<_> = batches.iter().zip(&requests).map(new_points).collect();
            let smaller: Vec<Batch<'_>> =
                points.iter().map(|own| own.iter().map(Vec::as_slice).collect()).collect();
            for (request, outputs) in requests.iter().zip(self.callee.evaluate(&smaller)) {
                for (place, &lane) in request.new.iter().enumerate() {
                    fresh.insert(
                        request.keys[lane],
                        outputs[place..].iter().step_by(request.new.len()).copied(),
                    );
                }
            }
            self.remember(&fresh);
        }
        let completed = |Request { keys, mut outputs, missing, .. }| {
            for lane in missing {
                let found =
                    fresh.get(keys[lane], width).expect("every missing point was evaluated");
                scatter(found, &mut outputs[lane..], keys.len());
            }
            outputs
        };
        requests.into_iter().map(completed).collect()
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

/// A hash of each point's arguments, which is long enough that two points never share one.
fn keys(batch: &Batch<'_>) -> Vec<u128> {
    let mut point = vec![0.0; batch.len()];
    let key = |lane: usize| {
        point.iter_mut().zip(batch).for_each(|(value, argument)| *value = argument[lane]);
        xxh3_128(bytemuck::cast_slice(&point))
    };
    (0..batch[0].len()).map(key).collect()
}

/// Writes the `values` to every `stride`-th place of `out`.
fn scatter(values: &[f64], out: &mut [f64], stride: usize) {
    out.iter_mut().step_by(stride).zip(values).for_each(|(place, &value)| *place = value);
}
