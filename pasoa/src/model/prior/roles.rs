//! What each parameter does in the model, as read from its graph. That decides how it is moved.

use super::site::PriorSite;
use crate::backends::Columns;
use crate::distributions::{Prior, Transform};
use crate::model::likelihood::sites::Sites;
use crate::model::likelihood::source::Source;
use crate::outside::is_straight;

/// A common factor of this many parameters is their scale, as `tau` is in `mu + tau * z[group]`.
const FEWEST_SCALED: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Discrete,
    /// It sets how widely observations or other parameters scatter, and so can make a funnel.
    Scale,
    /// The means are linear in all of these together, as in an amplitude and an offset, and no
    /// observation's spread depends on them.
    Linear,
    Nonlinear,
}

/// The coordinates along which the posterior is approximated by a normal, with the others held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Split {
    /// All but the scales and the discrete ones.
    Smooth,
    /// Only the linear ones, for which the approximation is exact or nearly so.
    Linear,
}

/// What the sampler needs to know about one coordinate of z.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinate {
    pub(crate) transform: Transform,
    pub(crate) target: bool,
    pub(crate) role: Role,
    /// Whether its prior is cut off at both ends of a range, and does not fade towards them.
    is_boxed: bool,
}

impl Coordinate {
    /// The map from z to the scale on which the split takes it as normal. `None` if the split holds it.
    pub(crate) fn chart(&self, split: Split) -> Option<Transform> {
        match (split, self.role) {
            (Split::Linear, Role::Linear) => Some(self.transform),
            // A logit would bend a straight ridge.
            (Split::Smooth, Role::Linear | Role::Nonlinear) if self.is_boxed => {
                Some(Transform::SHARE)
            }
            (Split::Smooth, Role::Linear | Role::Nonlinear) => Some(Transform::Identity),
            _ => None,
        }
    }
}

/// Points at which to find out what functions from outside do with their arguments.
#[derive(Clone, Copy)]
pub(crate) struct Probe<'a> {
    /// Draws from the prior.
    pub(crate) theta: &'a Columns,
    /// The inputs of some rows.
    pub(crate) rows: &'a [f64],
}

impl Probe<'_> {
    /// Whether the means are straight, and the spreads flat, between draws that differ only in the
    /// `marked` scalars.
    fn is_affine(self, traced: &Sites, marked: &[bool], is_spread: &[bool]) -> bool {
        const PAIRS: usize = 4;
        let points = Columns::from_fn(3 * PAIRS, self.theta.width(), |lane, column| {
            let start = self.theta[column][lane / 3];
            let end = self.theta[column][PAIRS + lane / 3];
            let share = if marked[column] { 0.5 * (lane % 3) as f64 } else { 0.0 };
            start + share * (end - start)
        });
        let mut is_affine = true;
        traced.arguments.eval_each(&points, self.rows, &mut Columns::default(), |outputs| {
            for (output, &is_spread) in is_spread.iter().enumerate() {
                for &[start, middle, end] in outputs[output].as_chunks().0 {
                    // A spread must not change at all. With its start in the middle, any rise is a bend.
                    let middle = if is_spread { start } else { middle };
                    is_affine &= is_straight([start, middle, end]);
                }
            }
        });
        is_affine
    }
}

/// Without a `probe`, whatever passes through a function from outside counts as nonlinear.
pub(crate) fn coordinates(
    priors: &[PriorSite],
    source: &Source,
    probe: Option<Probe<'_>>,
) -> Vec<Coordinate> {
    let width = priors.last().map_or(0, |site| site.columns.end);
    let traced = match source {
        // One row's graph does not show what a parameter does through a hidden state.
        Source::Traced(traced) if traced.arguments.lanes == width => {
            Some((&**traced, spread_outputs(traced)))
        }
        _ => None,
    };
    let scales = scales(priors, traced.as_ref(), width);
    let is_scale = |site: &PriorSite| scales[site.columns.clone()].iter().all(|&scale| scale);
    let linear = match &traced {
        Some((traced, is_spread)) => {
            linear(priors.iter().filter(|site| !is_scale(site)), traced, is_spread, probe)
        }
        None => vec![false; width],
    };
    let mut coordinates = Vec::new();
    for site in priors {
        let transform = site.transform;
        let role = match transform {
            Transform::Integer { .. } => Role::Discrete,
            _ if is_scale(site) => Role::Scale,
            _ if linear[site.columns.start] => Role::Linear,
            _ => Role::Nonlinear,
        };
        let is_bounded =
            matches!(transform, Transform::Interval { .. } | Transform::LogInterval { .. });
        let is_boxed = is_bounded && site.prior != Prior::Beta;
        coordinates
            .resize(site.places.end, Coordinate { transform, target: site.target, role, is_boxed });
    }
    coordinates
}

/// For each scalar of θ, whether it is among some of the `candidates` that the means are linear in together.
fn linear<'a>(
    candidates: impl Iterator<Item = &'a PriorSite>,
    traced: &Sites,
    is_spread: &[bool],
    probe: Option<Probe<'_>>,
) -> Vec<bool> {
    let is_real = |site: &&PriorSite| {
        !matches!(
            site.transform,
            Transform::Integer { .. } | Transform::Circle { .. } | Transform::Simplex
        )
    };
    let mut candidates: Vec<_> = candidates.filter(is_real).collect();
    // Only one factor of a product can be linear, and an unbounded one is nearer to normal.
    candidates.sort_by_key(|site| site.transform != Transform::Identity);
    let mut linear = vec![false; traced.arguments.lanes];
    for site in candidates {
        linear[site.columns.clone()].fill(true);
        let degrees = traced.arguments.degrees(&linear);
        let mut pairs = degrees.iter().zip(is_spread);
        let is_affine = pairs.all(|(&degree, &is_spread)| degree <= u8::from(!is_spread))
            || probe.is_some_and(|probe| probe.is_affine(traced, &linear, is_spread));
        linear[site.columns.clone()].fill(is_affine);
    }
    linear
}

/// Which of the likelihood's arguments say how widely values scatter.
fn spread_outputs(traced: &Sites) -> Vec<bool> {
    let mut is_spread = vec![false; traced.varies.len()];
    for component in is_spread.chunks_exact_mut(traced.stride()).take(traced.components) {
        for site in &traced.sites {
            for branch in &site.branches {
                for (argument, output) in branch.arguments.clone().enumerate() {
                    component[output] = branch.family.is_spread(argument, site.values.len());
                }
            }
        }
    }
    is_spread
}

/// For each of the `width` scalars of θ, whether it is a scale. One that also moves a mean, as a
/// signal does whose noise grows with it, is not.
fn scales(priors: &[PriorSite], traced: Option<&(&Sites, Vec<bool>)>, width: usize) -> Vec<bool> {
    let mut spreads = Vec::new();
    let mut locations = Vec::new();
    for site in priors {
        let is_location = |output: usize| site.prior.is_location(output, site.columns.len());
        spreads.extend(site.arguments.lanes_read(|output| !is_location(output)));
        locations.extend(site.arguments.lanes_read(is_location));
    }
    let mut multiplied = Vec::new();
    if let Some((traced, is_spread)) = traced {
        spreads.extend(traced.arguments.lanes_read(|output| is_spread[output]));
        locations.extend(traced.arguments.lanes_read(|output| !is_spread[output]));
        multiplied = traced.arguments.lanes_multiplied();
    }
    let mut scales = vec![false; width];
    spreads.into_iter().for_each(|column| scales[column] = true);
    locations.into_iter().for_each(|column| scales[column] = false);
    for (scale, count) in scales.iter_mut().zip(multiplied) {
        *scale |= count >= FEWEST_SCALED;
    }
    scales
}
