//! The tempered density that the particles follow, and what a block of particles remembers of it.

use crate::backends::{Backend, Columns, slices};
use crate::graph::Inputs;
use crate::model::{Compiled, Data, Scope};

/// A block's columns are the coordinates z, then these.
#[derive(Clone, Copy)]
pub(super) enum Cached {
    LnPrior,
    /// The log likelihood of the rows that count in full.
    Settled,
    /// The log likelihood of the row that is being tempered in.
    Newest,
    LnWeight,
}

pub(super) const CACHED: usize = 4;

impl Cached {
    pub(super) fn of(self, block: &Columns) -> &[f64] {
        &block[block.width() - CACHED + self as usize]
    }

    pub(super) fn of_mut(self, block: &mut Columns) -> &mut [f64] {
        let column = block.width() - CACHED + self as usize;
        &mut block[column]
    }
}

/// Evaluations whose distribution arguments were invalid.
#[derive(Default)]
pub(super) struct Faults {
    pub(super) count: usize,
    pub(super) example: Option<Vec<f64>>,
}

impl Faults {
    pub(super) fn absorb(&mut self, other: Self) {
        self.count += other.count;
        self.example = self.example.take().or(other.example);
    }
}

#[derive(Default)]
pub(super) struct Scratch {
    /// θ, then the log prior density of z.
    theta: Columns,
    terms: Columns,
}

/// A normalised distribution that a bridge starts from.
pub(super) trait Origin: Sync {
    fn ln_density(&self, z: &Columns) -> Vec<f64>;
}

#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) model: &'a Compiled,
    pub(super) scope: &'a Scope,
    pub(super) backend: Backend,
    pub(super) settled: &'a Data,
    /// The newest row, and its power λ.
    pub(super) newest: Option<&'a Data>,
    pub(super) power: f64,
    /// With this, λ leads from it to the posterior of the settled rows. It then stands in the
    /// place of the prior, and the posterior's ratio to it in the place of the newest row.
    pub(super) origin: Option<&'a dyn Origin>,
}

impl<'a> Target<'a> {
    pub(super) fn settled(
        model: &'a Compiled,
        scope: &'a Scope,
        backend: Backend,
        settled: &'a Data,
    ) -> Self {
        Self { model, scope, backend, settled, newest: None, power: 0.0, origin: None }
    }

    /// The rows that count, with the power of their likelihood.
    pub(super) fn powers(&self) -> impl Iterator<Item = (&'a Data, f64)> {
        let newest = self.newest.filter(|_| self.power > 0.0).map(|newest| (newest, self.power));
        [(self.settled, 1.0)].into_iter().chain(newest)
    }

    /// The operations in one particle's density.
    pub(super) fn work(&self) -> usize {
        self.scope.constrain.work() + self.powers().map(|(data, _)| data.work()).sum::<usize>()
    }

    /// Fills a block's cached densities from its coordinates, or just that of the newest row.
    /// Invalid arguments give no likelihood, and are counted where the log prior is above `floor`.
    pub(super) fn evaluate(
        &self,
        block: &mut Columns,
        only_newest: bool,
        floor: f64,
        scratch: &mut Scratch,
    ) -> Faults {
        let Scratch { theta, terms } = scratch;
        self.scope.constrain.eval(self.backend, block, &[], theta);
        let ln_prior = &theta[theta.width() - 1];
        Cached::LnPrior.of_mut(block).copy_from_slice(ln_prior);
        let mut faults = Faults::default();
        let settled = Some(self.settled).filter(|_| !only_newest);
        for (data, cached) in [(settled, Cached::Settled), (self.newest, Cached::Newest)] {
            let Some(data) = data else { continue };
            let values = cached.of_mut(block);
            data.ln_likelihood(self.backend, theta, terms, values);
            if slices::all_below_infinity(values) {
                continue;
            }
            let ordinary = |value: f64| value < f64::INFINITY;
            for (lane, value) in
                values.iter_mut().enumerate().filter(|(_, value)| !ordinary(**value))
            {
                *value = f64::NEG_INFINITY;
                if ln_prior[lane] > floor {
                    faults.count += 1;
                    faults
                        .example
                        .get_or_insert_with(|| theta.lane(lane)[..theta.width() - 1].to_vec());
                }
            }
        }
        if let Some(origin) = self.origin {
            let ln_origin = origin.ln_density(block);
            let ratios = ln_prior.iter().zip(Cached::Settled.of(block)).zip(&ln_origin);
            let ratios: Vec<f64> = ratios
                .map(|((prior, settled), origin)| (prior + settled - origin).max(f64::NEG_INFINITY))
                .collect();
            Cached::Newest.of_mut(block).copy_from_slice(&ratios);
            Cached::LnPrior.of_mut(block).copy_from_slice(&ln_origin);
            Cached::Settled.of_mut(block).fill(0.0);
        }
        faults
    }

    /// Adds `sign` times each particle's log density to `out`.
    pub(super) fn add_ln_density(&self, block: &Columns, sign: f64, out: &mut [f64]) {
        let parts = [Cached::LnPrior, Cached::Settled, Cached::Newest].map(|part| part.of(block));
        slices::add_tempered(out, sign, parts, self.power);
    }

    /// A block at these coordinates, with equal weights.
    pub(super) fn block(&self, z: &Columns) -> Columns {
        let mut block = Columns::new(z.len(), z.width() + CACHED);
        (0..z.width()).for_each(|column| block[column].copy_from_slice(&z[column]));
        self.evaluate(&mut block, false, f64::INFINITY, &mut Scratch::default());
        block
    }

    pub(super) fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let mut densities = vec![0.0; z.len()];
        self.add_ln_density(&self.block(z), 1.0, &mut densities);
        densities
    }

    /// Central differences, for a likelihood written by hand.
    fn differences(&self, z: &Columns) -> Columns {
        let size = self.scope.len();
        let mut gradient = Columns::default();
        gradient.reshape(z.len(), size);
        let step = |value: f64| 1e-6 * (1e-3 + value.abs());
        for column in 0..size {
            let at = |sign: f64| {
                self.ln_density(&Columns::from_fn(z.len(), size, |lane, i| {
                    z[i][lane] + f64::from(i == column) * sign * step(z[i][lane])
                }))
            };
            for (lane, (above, below)) in at(1.0).into_iter().zip(at(-1.0)).enumerate() {
                gradient[column][lane] = (above - below) / (2.0 * step(z[column][lane]));
            }
        }
        gradient
    }

    /// The gradient of the log density in z. With an origin it is still the posterior's, which
    /// serves a proposal well enough.
    pub(super) fn gradient(&self, z: &Columns) -> Columns {
        if !self.model.has_gradients() {
            return self.differences(z);
        }
        let constrain = &self.scope.constrain;
        let theta = constrain.values(self.backend, z, &[]);
        let mut slopes = Columns::new(z.len(), theta.width());
        let mut gradient = Columns::default();
        slopes[theta.width() - 1].fill(1.0);
        for (data, power) in self.powers() {
            data.add_gradient(self.backend, &theta, power, &mut slopes);
        }
        constrain.pullback(self.backend, Inputs::Lanes, (z, &[]), &slopes, &mut gradient);
        gradient
    }
}
