//! Points are known by hashes of their arguments. So few are held at once that two of them share a
//! 64-bit hash only about once in 10¹⁴ evaluations.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use xxhash_rust::xxh3::xxh3_64;

const SEED: u64 = 0x243F_6A88_85A3_08D3;

/// Its keys are hashes already.
pub(super) type Table<T> = HashMap<u64, T, BuildHasherDefault<Prehashed>>;

#[derive(Default)]
pub(super) struct Prehashed(u64);

impl Hasher for Prehashed {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 = u64::from_ne_bytes(bytes.try_into().expect("a key is a u64"));
    }
}

pub(super) fn is_constant(values: &[f64]) -> bool {
    // A fold has no early exit, and so runs in the vector lanes.
    values.iter().fold(0, |bits, value| bits | (value.to_bits() ^ values[0].to_bits())) == 0
}

/// One hash of all these `values`.
pub(super) fn of_values(values: impl Iterator<Item = f64>) -> u64 {
    values.fold(SEED, mixed)
}

/// One hash of all these `columns`, which have so many `lanes`.
pub(super) fn of_columns(columns: &[&[f64]], lanes: usize) -> u64 {
    let hashes = columns.iter().map(|column| xxh3_64(bytemuck::cast_slice(column)));
    of_values(hashes.map(f64::from_bits).chain([lanes as f64]))
}

/// A hash for each of the `lanes` of these `columns`.
pub(super) fn of_each_lane(columns: &[&[f64]], lanes: usize) -> Vec<u64> {
    let mut keys = vec![SEED; lanes];
    for column in columns {
        keys.iter_mut().zip(*column).for_each(|(key, &value)| *key = mixed(*key, value));
    }
    keys
}

/// Takes one more `value` into a `hash`, by the folded multiplication of wyhash.
fn mixed(hash: u64, value: f64) -> u64 {
    let product = u128::from(hash ^ value.to_bits()) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}
