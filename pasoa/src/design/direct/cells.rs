//! Cuts particles into cells by their target values.
//!
//! The particles of a cell stand for the nuisance given the targets, so the information about the
//! cell needs no conditional moves. It is the targets' own, but for what falls within a cell.

use crate::backends::slices;
use crate::model::{Compiled, Kind};
use crate::posterior::Weighted;

/// With more scalar targets than this, each would have too few slices.
const MOST_TARGETS: usize = 2;
/// Slices resolve an experiment that tells this many nats less than the log of their number.
const HEADROOM: f64 = 1.2;

pub(super) struct Cells {
    /// The lanes in each cell.
    pub(super) members: Vec<Vec<usize>>,
    /// The most information that they resolve.
    pub(super) ceiling: f64,
}

/// The columns of the targets. None if every parameter is one.
pub(super) fn targets(model: &Compiled) -> Vec<usize> {
    let marked =
        model.parameters.spans().filter(|(field, _)| field.target && model.prior.has_nuisance());
    marked.flat_map(|(_, span)| span).collect()
}

pub(super) fn can_cut(model: &Compiled) -> bool {
    targets(model).len() <= MOST_TARGETS
}

/// About `count` cells of equal weight. A target with so few values gets a slice for each.
pub(super) fn cut(model: &Compiled, particles: &Weighted, count: usize) -> Cells {
    let keys = keys(model, particles);
    let slices = (count as f64).powf(1.0 / keys.len() as f64).round() as usize;
    let mut cells =
        Cells { members: vec![(0..particles.theta.len()).collect()], ceiling: f64::INFINITY };
    for key in &keys {
        for mut lanes in std::mem::take(&mut cells.members) {
            lanes.sort_by(|&a, &b| key[a].total_cmp(&key[b]));
            let ties: Vec<&[usize]> = lanes.chunk_by(|&a, &b| key[a] == key[b]).collect();
            if ties.len() <= slices {
                cells.members.extend(ties.into_iter().map(<[usize]>::to_vec));
            } else {
                cells.members.extend(merged(&ties, &particles.weights, slices));
                cells.ceiling = (slices as f64).ln() - HEADROOM;
            }
        }
    }
    cells
}

/// What each target is sliced by. A second real one loses what the first explains of it, or a
/// thin ridge between them would never be cut across.
fn keys(model: &Compiled, particles: &Weighted) -> Vec<Vec<f64>> {
    let columns = targets(model);
    let mut keys: Vec<Vec<f64>> =
        columns.iter().map(|&column| particles.theta[column].to_vec()).collect();
    let are_real = columns.iter().all(|&column| model.parameters.kinds[column] == Kind::Real);
    if let ([first, second], true) = (&mut keys[..], are_real) {
        let mut gaps = vec![0.0; first.len()];
        let mut weighted = gaps.clone();
        let mean = slices::dot(first, &particles.weights);
        slices::centre(first, mean, &particles.weights, [&mut gaps, &mut weighted]);
        let variance = slices::dot(&weighted, &gaps).max(f64::MIN_POSITIVE);
        let slope = slices::dot(&weighted, second) / variance;
        slices::add_scaled(second, -slope, &gaps);
    }
    keys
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
