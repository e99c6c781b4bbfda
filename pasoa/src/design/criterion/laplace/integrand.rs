//! The joint density of z and some data, with a set of data for each lane, and its expansion.
//!
//! Targets are held by a narrow normal kernel around their values, as if they had been measured.
//! For the normal approximation that comes to a Schur complement, and to the delta method where a
//! target is derived.

use std::cell::Cell;
use std::sync::Arc;

use super::variables::Variables;
use crate::backends::{Columns, Precision, Sparsity, slices};
use crate::model::{Density, Pattern, Targets};

/// The kernel of a target that is held tightly has this share of the target's sd.
const TIGHT: f64 = 1e-5;
/// A derived target is held loosely for sampling, since its level sets curve away from any normal
/// proposal. The kernel costs a log density about a quarter of this share's fourth power.
const LOOSE: f64 = 0.25;
/// The operations that one entry of a precision matrix takes, each time that a row passes it.
pub(super) const WORK_PER_ENTRY: usize = 3;

/// A density and the targets, laid out along the variables.
pub(super) struct Joint<'a> {
    pub(super) variables: &'a Variables,
    density: &'a Density,
    targets: &'a Targets,
    pub(super) sparsity: Arc<Sparsity>,
    gradient: Vec<(usize, usize)>,
    patterns: Vec<Pattern>,
    target_patterns: Vec<Pattern>,
    /// The operations that one lane's expansion takes.
    pub(super) expansion_work: usize,
    /// Whether the curvature is the same everywhere, given the targets or not.
    pub(super) is_normal: bool,
}

/// What holds the targets, with a column for each.
pub(super) struct Kernel {
    centres: Columns,
    precisions: Columns,
}

pub(super) struct Integrand<'a> {
    pub(super) joint: &'a Joint<'a>,
    pub(super) observations: &'a Columns,
    pub(super) kernel: Option<Kernel>,
    /// The operations that have been spent on each lane.
    pub(super) work: &'a Cell<usize>,
}

pub(super) struct Expansion {
    pub(super) ln_densities: Vec<f64>,
    /// It has a column for each variable.
    pub(super) gradient: Columns,
    pub(super) precision: Precision,
}

impl<'a> Joint<'a> {
    pub(super) fn new(
        variables: &'a Variables,
        density: &'a Density,
        targets: &'a Targets,
        sparsity: Arc<Sparsity>,
    ) -> Self {
        let patterns = density.curvature.patterns(&variables.of_place);
        let target_patterns = targets.curvature.patterns(&variables.of_place);
        let rows = patterns.iter().filter(|pattern| pattern.variables.len() > 1);
        let entries: usize = rows
            .chain(&target_patterns)
            .map(|pattern| sparsity.entries_changed(pattern.variables[0]))
            .sum();
        let expansion_work =
            density.curvature.function.work() + WORK_PER_ENTRY * (entries + sparsity.entries());
        let are_linear = targets.coordinates == target_patterns.len();
        let gradient = density.curvature.gradient_along(&variables.of_place);
        Self {
            variables,
            density,
            targets,
            sparsity,
            gradient,
            patterns,
            target_patterns,
            expansion_work,
            is_normal: density.curvature.is_constant() && variables.are_all() && are_linear,
        }
    }

    pub(super) fn has_targets(&self) -> bool {
        !self.target_patterns.is_empty()
    }

    /// The `precision` at `z`, given the targets but for the `spared` one.
    pub(super) fn given_targets(
        &self,
        precision: &Precision,
        z: &Columns,
        spared: Option<usize>,
    ) -> Precision {
        let outputs = self.targets.curvature.function.values(z, &[]);
        let mut given = precision.clone();
        let mut weights = Columns::new(z.len(), 1);
        for (target, pattern) in self.target_patterns.iter().enumerate() {
            if spared != Some(target) {
                // No proposal is drawn from this matrix, so rounding sets no limit to the hold.
                self.weigh(pattern, (precision, &outputs), TIGHT * TIGHT, &mut weights[0]);
                given.add_row(weights.padded(0), &pattern.variables, &outputs, &pattern.outputs);
            }
        }
        given
    }

    /// The kernel that holds the targets at their values at `z`, where there is this `precision`.
    pub(super) fn kernel(&self, precision: &Precision, z: &Columns) -> Kernel {
        let outputs = self.targets.curvature.function.values(z, &[]);
        let mut precisions = Columns::new(z.len(), self.target_patterns.len());
        for (target, pattern) in self.target_patterns.iter().enumerate() {
            if target < self.targets.coordinates {
                self.weigh(pattern, (precision, &outputs), TIGHT, &mut precisions[target]);
            } else {
                // A kernel as wide as the marginal would blur a thin ridge between two targets.
                let given_others = self.given_targets(precision, z, Some(target));
                self.weigh(pattern, (&given_others, &outputs), LOOSE, &mut precisions[target]);
            }
        }
        Kernel { centres: self.targets.function.values(z, &[]), precisions }
    }

    /// Writes the `weights` of a measurement whose sd is this `share` of a target's.
    fn weigh(
        &self,
        target: &Pattern,
        (precision, outputs): (&Precision, &Columns),
        share: f64,
        weights: &mut [f64],
    ) {
        let mut work = Columns::new(outputs.len(), self.variables.len());
        let variances = target.variance(precision, outputs, &mut work);
        for (weight, variance) in weights.iter_mut().zip(variances) {
            *weight = 1.0 / (share * share * variance);
        }
    }
}

impl Kernel {
    /// What its log lacks to be that of a density, but for a constant.
    pub(super) fn ln_normaliser(&self, lane: usize) -> f64 {
        self.precisions.lane(lane).iter().map(|precision| 0.5 * precision.ln()).sum()
    }

    /// Adds its log at these `values` of one target, and returns its slope there.
    fn add_log(&self, target: usize, values: &[f64], ln_densities: &mut [f64]) -> Vec<f64> {
        let mut gaps = self.centres[target].to_vec();
        slices::add_scaled(&mut gaps, -1.0, values);
        let mut slopes = gaps.clone();
        slices::multiply(&mut slopes, &self.precisions[target]);
        slices::multiply(&mut gaps, &slopes);
        slices::add_scaled(ln_densities, -0.5, &gaps);
        slopes
    }
}

impl Integrand<'_> {
    pub(super) fn variables(&self) -> &Variables {
        self.joint.variables
    }

    pub(super) fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work);
    }

    pub(super) fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let Joint { density, targets, .. } = self.joint;
        self.spend(density.function.work());
        let mut ln_densities =
            density.function.values(&z.beside(self.observations), &[])[0].to_vec();
        if let Some(kernel) = &self.kernel {
            let values = targets.function.values(z, &[]);
            for target in 0..values.width() {
                kernel.add_log(target, &values[target], &mut ln_densities);
            }
        }
        ln_densities
    }

    pub(super) fn expand(&self, z: &Columns) -> Expansion {
        let joint = self.joint;
        self.spend(joint.expansion_work);
        let outputs = joint.density.curvature.function.values(&z.beside(self.observations), &[]);
        let mut gradient = Columns::new(z.len(), joint.variables.len());
        let precision = Pattern::sum(&joint.patterns, &outputs, &joint.sparsity, gradient.clone());
        for &(variable, output) in &joint.gradient {
            gradient[variable].copy_from_slice(&outputs[output]);
        }
        let mut expansion = Expansion { ln_densities: outputs[0].to_vec(), gradient, precision };
        if let Some(kernel) = &self.kernel {
            self.add_kernel(kernel, z, &mut expansion);
        }
        expansion
    }

    fn add_kernel(&self, kernel: &Kernel, z: &Columns, expansion: &mut Expansion) {
        let outputs = self.joint.targets.curvature.function.values(z, &[]);
        for (target, pattern) in self.joint.target_patterns.iter().enumerate() {
            let Pattern { weight: value, variables, outputs: row } = pattern;
            let slopes = kernel.add_log(target, &outputs[*value], &mut expansion.ln_densities);
            for (&variable, &output) in variables.iter().zip(row) {
                let mut part = slopes.clone();
                slices::multiply(&mut part, &outputs[output]);
                slices::add_scaled(&mut expansion.gradient[variable], 1.0, &part);
            }
            expansion.precision.add_row(kernel.precisions.padded(target), variables, &outputs, row);
        }
    }
}
