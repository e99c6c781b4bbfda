//! The Gauss-Newton approximation of the posterior around each of many points.
//!
//! With the scales s held, ln p(x + δ | s) ≈ ln p(x | s) + g'δ - δ'Pδ / 2 for the other continuous
//! coordinates x. That is exact for a linear model, whether or not it is hierarchical. So it knows
//! how wide a funnel is at every depth, without any particle having been there.
//!
//! A curve is often linear in some of its parameters, such as an amplitude and an offset. Holding
//! the others along with the scales gives a second approximation, which is exact for those.

use std::sync::Arc;

use crate::backends::slices::add_scaled;
use crate::backends::{CHUNK, Columns, Function, Precision, Sparsity};
use crate::distributions::Transform;
use crate::model::{Curvature, Pattern, Role, Scope, Split};
use crate::posterior::smc::target::Target;

/// The lanes that are expanded together hold about this many matrix entries, to stay in cache.
const TILE_ENTRIES: usize = 65_536;
const MAX_TILE: usize = 256;
/// Larger matrices than this take too long for each particle.
const MAX_ENTRIES: usize = 50_000;

/// More nonlinear coordinates than this are too many to treat as scales are.
const MAX_NONLINEAR: usize = 8;

/// The prior, or all rows of one kind.
struct Piece<'a> {
    function: &'a Function,
    rows: &'a [f64],
    power: f64,
    /// Each variable, and the output that holds the gradient along it.
    gradient: Vec<(usize, usize)>,
    patterns: Vec<Pattern>,
}

/// Points here are *charted*: as z, but with each inner coordinate on the scale that the split sees.
pub(crate) struct Laplace<'a> {
    scope: &'a Scope,
    /// The number of coordinates in the whole model.
    width: usize,
    /// The coordinates x, as the variables of P. The least connected come first, which keeps it sparse.
    pub(crate) inner: Vec<usize>,
    /// The other free coordinates: scales, discrete ones, and any that the split leaves out.
    pub(crate) outer: Vec<usize>,
    /// For each coordinate, the map from z to its place in a point.
    charts: Vec<Transform>,
    split: Split,
    /// Whether the model calls a solver or a function from outside.
    pub(super) has_calls: bool,
    /// Whether it calls a solver in particular.
    pub(super) has_solves: bool,
    sparsity: Arc<Sparsity>,
    /// The prior comes first.
    pieces: Vec<Piece<'a>>,
}

pub(crate) struct Expansion {
    /// The log density of z.
    pub(super) ln_densities: Vec<f64>,
    /// g, with a column for each variable.
    pub(crate) slopes: Columns,
    pub(crate) precision: Precision,
}

impl<'a> Laplace<'a> {
    /// Of the target's posterior, whatever its origin, with the `held` coordinates left alone.
    /// `None` if the model has no derivatives, nothing to expand in, or too much.
    pub(crate) fn new(target: &Target<'a>, held: &[usize], split: Split) -> Option<Self> {
        let Target { model, scope, .. } = *target;
        let free = (0..scope.len()).filter(|column| !held.contains(column));
        let (mut inner, outer): (Vec<usize>, Vec<usize>) =
            free.partition(|&column| scope.coordinates[column].chart(split).is_some());
        if inner.is_empty() || (split == Split::Linear && !is_worth_splitting(scope)) {
            return None;
        }
        let mut sources = vec![(model.prior.curvature(scope, split)?, &[][..], 1.0)];
        for (data, power) in target.powers() {
            let kinds = data.curvatures(model, split)?;
            sources.extend(kinds.into_iter().map(|(curvature, rows)| (curvature, rows, power)));
        }
        // Linear parameters that only a hierarchy reads gain nothing from a split of their own.
        if split == Split::Linear
            && sources[1..].iter().all(|(curvature, ..)| curvature.terms.is_empty())
        {
            return None;
        }
        let width = model.prior.whole.len();
        let mut neighbours = vec![0; width];
        for term in sources.iter().flat_map(|(curvature, ..)| &curvature.terms) {
            term.entries.iter().for_each(|entry| neighbours[entry.place] += term.entries.len() - 1);
        }
        inner.sort_by_key(|&column| neighbours[scope.places[column]]);

        let mut variables = vec![None; width];
        let mut charts = vec![Transform::Identity; scope.len()];
        for (variable, &column) in inner.iter().enumerate() {
            variables[scope.places[column]] = Some(variable);
            charts[column] = scope.coordinates[column].chart(split)?;
        }
        let pieces: Vec<Piece<'a>> = sources
            .into_iter()
            .map(|(curvature, rows, power)| Piece::new(curvature, rows, power, &variables))
            .collect();
        let patterns = pieces.iter().flat_map(|piece| &piece.patterns);
        let sparsity = Sparsity::new(inner.len(), patterns.map(|pattern| &pattern.variables[..]));
        (1..=MAX_ENTRIES).contains(&sparsity.entries()).then_some(Self {
            scope,
            width,
            inner,
            outer,
            charts,
            split,
            has_calls: model.has_calls,
            has_solves: !model.solves.is_empty(),
            sparsity: Arc::new(sparsity),
            pieces,
        })
    }

    /// How many lanes to expand at once.
    pub(crate) fn tile(&self) -> usize {
        (TILE_ENTRIES / self.sparsity.entries()).clamp(CHUNK, MAX_TILE) / CHUNK * CHUNK
    }

    /// About how many operations one lane's expansion takes.
    pub(crate) fn work(&self) -> usize {
        const PER_ENTRY: usize = 3;
        let work = |piece: &Piece<'_>| {
            let patterns = piece.patterns.iter();
            let entries: usize =
                patterns.map(|pattern| self.sparsity.entries_changed(pattern.variables[0])).sum();
            (2 * piece.function.work() + PER_ENTRY * entries)
                * piece.function.rows(piece.rows).count()
        };
        self.pieces[1..].iter().map(work).sum::<usize>() + PER_ENTRY * self.sparsity.entries()
    }

    pub(crate) fn rows(&self) -> usize {
        self.pieces[1..].iter().map(|piece| piece.function.rows(piece.rows).count()).sum()
    }

    /// The map from z to a point's column.
    pub(super) fn chart_of(&self, column: usize) -> Transform {
        self.charts[column]
    }

    pub(crate) fn role(&self, column: usize) -> Role {
        self.scope.coordinates[column].role
    }

    /// The charted form of some lanes of `z`.
    pub(crate) fn chart(&self, z: &Columns, lanes: std::ops::Range<usize>) -> Columns {
        let mut points = Columns::new(lanes.len(), self.scope.len());
        for column in 0..self.scope.len() {
            points[column].copy_from_slice(&z[column][lanes.clone()]);
            apply(self.charts[column], &mut points[column]);
        }
        points
    }

    /// Writes the free coordinates of `points` into `z`, from lane `first`. A value outside its
    /// range becomes NaN.
    pub(crate) fn unchart(&self, points: &Columns, z: &mut Columns, first: usize) {
        for &column in self.inner.iter().chain(&self.outer) {
            let values = &mut z[column][first..][..points.len()];
            values.copy_from_slice(&points[column]);
            values.iter_mut().for_each(|value| *value = self.charts[column].coordinate_of(*value));
        }
    }

    /// The log determinant of the chart: add it to a density of charted points to get that of z.
    pub(crate) fn ln_stretch(&self, points: &Columns) -> Vec<f64> {
        let mut totals = vec![0.0; points.len()];
        for (column, &chart) in self.charts.iter().enumerate() {
            if chart != Transform::Identity {
                let logs = points[column].iter().map(|&value| chart.stretch(value).abs().ln());
                totals.iter_mut().zip(logs).for_each(|(total, log)| *total += log);
            }
        }
        totals
    }

    /// Adds `steps`, which has a column for each variable, to `points`.
    pub(crate) fn advance(&self, points: &mut Columns, steps: &Columns) {
        for (variable, &column) in self.inner.iter().enumerate() {
            points[column].iter_mut().zip(&steps[variable]).for_each(|(x, step)| *x += step);
        }
    }

    /// `to - from - steps`, with a column for each variable.
    pub(crate) fn miss(&self, to: &Columns, from: &Columns, mut steps: Columns) -> Columns {
        for (variable, &column) in self.inner.iter().enumerate() {
            let ends = to[column].iter().zip(&from[column]);
            steps[variable]
                .iter_mut()
                .zip(ends)
                .for_each(|(step, (to, from))| *step = to - from - *step);
        }
        steps
    }

    /// The expansion around each point. `damping`, if any, is added to the diagonal of P.
    pub(crate) fn expand(&self, points: &Columns, damping: Option<&Columns>) -> Expansion {
        let lanes = points.len();
        let mut z = Columns::new(lanes, self.width);
        for (column, &place) in self.scope.places.iter().enumerate() {
            z[place].copy_from_slice(&points[column]);
            // The model's functions expect a held coordinate to be charted too.
            let expected = self.scope.coordinates[column].chart(self.split);
            if let Some(chart) = expected.filter(|&chart| chart != self.charts[column]) {
                apply(chart, &mut z[place]);
            }
        }
        let mut ln_densities = vec![0.0; lanes];
        let mut slopes = Columns::new(lanes, self.inner.len());
        let mut outputs = Columns::default();

        let prior = &self.pieces[0];
        prior.function.eval(&z, &[], &mut outputs);
        prior.add(&mut outputs, &mut ln_densities, &mut slopes);
        if self.has_calls {
            self.blank_outside_prior(points, &ln_densities, &mut z);
        }
        let diagonal = damping.cloned().unwrap_or_else(|| Columns::new(lanes, self.inner.len()));
        let mut precision = Pattern::sum(&prior.patterns, &outputs, &self.sparsity, diagonal);
        for piece in &self.pieces[1..] {
            piece.function.eval_each(&z, piece.rows, &mut outputs, |outputs| {
                piece.add(outputs, &mut ln_densities, &mut slopes);
                piece.patterns.iter().for_each(|pattern| pattern.add_to(&mut precision, outputs));
            });
        }
        Expansion { ln_densities, slopes, precision }
    }

    /// Makes `z` NaN, which no call is made for, where a step has taken the `points` out of the
    /// prior. A function from outside may not expect such parameters.
    fn blank_outside_prior(&self, points: &Columns, ln_priors: &[f64], z: &mut Columns) {
        let ranges: Vec<[f64; 2]> = self.charts.iter().map(|chart| chart.range()).collect();
        let is_outside = |&lane: &usize| {
            let mut ranges = ranges.iter().enumerate();
            !ln_priors[lane].is_finite()
                || ranges
                    .any(|(column, &[low, high])| !(low..=high).contains(&points[column][lane]))
        };
        (0..points.len()).filter(is_outside).for_each(|lane| z.blank_lane(lane));
    }
}

fn apply(chart: Transform, coordinates: &mut [f64]) {
    if chart != Transform::Identity {
        coordinates.iter_mut().for_each(|z| *z = chart.value_at(*z));
    }
}

/// Whether the linear split differs from the smooth one, without leaving too much outside.
fn is_worth_splitting(scope: &Scope) -> bool {
    let nonlinear = scope.coordinates.iter().filter(|own| own.role == Role::Nonlinear).count();
    let is_straightened = scope.coordinates.iter().any(|own| {
        let is_bent = match own.transform {
            Transform::Interval { .. } => own.chart(Split::Smooth) != Some(Transform::SHARE),
            other => other != Transform::Identity,
        };
        own.role == Role::Linear && is_bent
    });
    nonlinear <= MAX_NONLINEAR && (nonlinear > 0 || is_straightened)
}

impl<'a> Piece<'a> {
    /// `variables` has the variable, if any, of each of the model's coordinates.
    fn new(
        curvature: &'a Curvature,
        rows: &'a [f64],
        power: f64,
        variables: &[Option<usize>],
    ) -> Self {
        let gradient = curvature.gradient_along(variables);
        let patterns = curvature.patterns(variables);
        Self { function: &curvature.function, rows, power, gradient, patterns }
    }

    /// Adds one row's log density and gradient to the totals, and tempers its patterns in `outputs`.
    fn add(&self, outputs: &mut Columns, ln_densities: &mut [f64], slopes: &mut Columns) {
        add_scaled(ln_densities, self.power, &outputs[0]);
        for &(variable, output) in &self.gradient {
            add_scaled(&mut slopes[variable], self.power, &outputs[output]);
        }
        if self.power < 1.0 {
            for pattern in &self.patterns {
                outputs[pattern.weight].iter_mut().for_each(|weight| *weight *= self.power);
            }
        }
    }
}
