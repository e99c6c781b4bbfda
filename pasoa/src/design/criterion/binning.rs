//! Cuts particles into cells by their target values.
//!
//! The particles of a cell stand for the nuisance given the targets, so the information about the
//! cell needs no conditional moves. It is the targets' own, but for what falls within a cell.

use crate::backends::slices;
use crate::model::{Compiled, Kind};
use crate::posterior::Weighted;

/// Only so many scalar targets are cut, since each at least doubles the cells.
const MOST_KEYS: usize = 12;
/// Slices resolve an experiment that tells this many nats less than the log of their number.
const HEADROOM: f64 = 1.2;
/// At that ceiling they lose about this share of the information, mostly in their wide outer slices.
const LOSS_AT_CEILING: f64 = 0.15;
/// Beyond it they may lose any amount, which this many nats stands for.
const LOSS_BEYOND: f64 = 2.0;

pub(crate) struct Cells {
    /// The lanes in each cell.
    pub(super) members: Vec<Vec<usize>>,
    /// The most information that they resolve.
    pub(super) ceiling: f64,
}

/// About how much more the targets are told than this `information` about their cell, where the
/// cells have this `ceiling`.
pub(super) fn loss(information: f64, ceiling: f64) -> f64 {
    match information > ceiling {
        true => LOSS_BEYOND,
        false => LOSS_AT_CEILING * information.max(0.0) * (information - ceiling).exp(),
    }
}

/// About `count` cells of equal weight. A target with so few values gets a slice for each.
pub(crate) fn cut(model: &Compiled, particles: &Weighted, count: usize) -> Cells {
    let keys = keys(model, particles);
    let slices = (count as f64).powf(1.0 / keys.len() as f64).round().max(2.0) as usize;
    let mut cells =
        Cells { members: vec![(0..particles.theta.len()).collect()], ceiling: f64::INFINITY };
    for key in &keys {
        if cells.members.len() >= count {
            cells.ceiling = f64::NEG_INFINITY;
            break;
        }
        for mut lanes in std::mem::take(&mut cells.members) {
            lanes.sort_by(|&a, &b| key[a].total_cmp(&key[b]));
            let ties: Vec<&[usize]> = lanes.chunk_by(|&a, &b| key[a] == key[b]).collect();
            if ties.len() <= slices {
                cells.members.extend(ties.into_iter().map(<[usize]>::to_vec));
            } else {
                cells.members.extend(merged(&ties, &particles.weights, slices));
                cells.ceiling = cells.ceiling.min((slices as f64).ln() - HEADROOM);
            }
        }
    }
    cells
}

/// What each target is sliced by. A real one loses what the real ones before it explain, or a thin
/// ridge between them would never be cut across.
fn keys(model: &Compiled, particles: &Weighted) -> Vec<Vec<f64>> {
    let quantities = model.with_derived(particles.theta.first(model.parameters.len()));
    let mut keys: Vec<Vec<f64>> = Vec::new();
    let mut reals: Vec<usize> = Vec::new();
    for column in model.target_columns().into_iter().take(MOST_KEYS) {
        let mut key = quantities[column].to_vec();
        if model.quantities.kinds[column] == Kind::Real {
            reals
                .iter()
                .for_each(|&earlier| regress_out(&mut key, &keys[earlier], &particles.weights));
            reals.push(keys.len());
        }
        keys.push(key);
    }
    keys
}

fn regress_out(values: &mut [f64], cause: &[f64], weights: &[f64]) {
    let mut gaps = vec![0.0; cause.len()];
    let mut weighted = gaps.clone();
    slices::centre(cause, slices::dot(cause, weights), weights, [&mut gaps, &mut weighted]);
    let slope = slices::dot(&weighted, values) / slices::dot(&weighted, &gaps);
    if slope.is_finite() {
        slices::add_scaled(values, -slope, &gaps);
    }
}

/// Joins neighbouring `ties` into about `count` slices of equal weight.
fn merged(ties: &[&[usize]], weights: &[f64], count: usize) -> Vec<Vec<usize>> {
    let weight_of = |lanes: &[usize]| lanes.iter().map(|&lane| weights[lane]).sum::<f64>();
    let total: f64 = ties.iter().map(|lanes| weight_of(lanes)).sum();
    let mut slices = vec![Vec::new(); count];
    let mut before = 0.0;
    for lanes in ties {
        let weight = weight_of(lanes);
        let slice = ((before + 0.5 * weight) / total * count as f64) as usize;
        slices[slice.min(count - 1)].extend(*lanes);
        before += weight;
    }
    slices.retain(|lanes| !lanes.is_empty());
    slices
}
