//! The tempered density that the particles follow, and what a block of particles remembers of it.

use crate::backends::{Backend, Columns, Device, Grid, Rows, Way, slices};
use crate::model::{Compiled, Data, Resident, Scope};
use crate::rng::Rng;

/// A block's columns are the coordinates z, then these.
#[derive(Clone, Copy)]
pub(crate) enum Cached {
    LnPrior,
    /// The log likelihood of the rows that count in full.
    Past,
    /// The log likelihood of the row that is being tempered in.
    Newest,
    LnWeight,
}

pub(super) const CACHED: usize = 4;
/// So many of a block's invalid evaluations are looked into, and they stand for the rest.
const EXAMINED: usize = 2;

impl Cached {
    pub(crate) fn of(self, block: &Columns) -> &[f64] {
        &block[block.width() - CACHED + self as usize]
    }

    pub(crate) fn of_mut(self, block: &mut Columns) -> &mut [f64] {
        let column = block.width() - CACHED + self as usize;
        &mut block[column]
    }
}

/// A block at these coordinates, whose densities have yet to be worked out.
pub(super) fn blank_block(z: &Columns) -> Columns {
    z.beside(&Columns::new(z.len(), CACHED))
}

/// Which of a block's densities to work out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    All,
    /// The log likelihood of the past rows is known already.
    Newest,
}

/// Evaluations whose distribution arguments were invalid.
#[derive(Default)]
pub(crate) struct Faults {
    pub(crate) count: usize,
    pub(crate) example: Option<Vec<f64>>,
}

impl Faults {
    pub(crate) fn absorb(&mut self, other: Self) {
        self.count += other.count;
        self.example = self.example.take().or(other.example);
    }
}

#[derive(Default)]
pub(crate) struct Scratch {
    /// θ, then the log prior density of z.
    theta: Columns,
    terms: Columns,
}

/// A normalised distribution that a restart starts from.
pub(crate) trait Origin: Sync {
    fn ln_density(&self, z: &Columns) -> Vec<f64>;

    /// Roughly the operations in that, for one particle.
    fn work(&self) -> usize;
}

#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) model: &'a Compiled,
    pub(crate) scope: &'a Scope,
    pub(crate) backend: Backend,
    pub(crate) past: &'a Data,
    /// The newest row, and its power λ.
    pub(crate) newest: Option<&'a Data>,
    pub(crate) power: f64,
    /// With this, λ leads from it to the posterior of the past rows. It then stands in the
    /// place of the prior, and the posterior's ratio to it in the place of the newest row.
    pub(crate) origin: Option<&'a dyn Origin>,
    /// Where the log prior density is below this, the density is 0 and the model's calls are skipped.
    pub(crate) least_ln_prior: Option<f64>,
}

impl<'a> Target<'a> {
    pub(crate) fn past(
        model: &'a Compiled,
        scope: &'a Scope,
        backend: Backend,
        past: &'a Data,
    ) -> Self {
        // A function from outside may not expect parameters that the prior rules out.
        let least_ln_prior = model.has_calls.then_some(f64::MIN);
        Self { model, scope, backend, past, newest: None, power: 0.0, origin: None, least_ln_prior }
    }

    /// The target of moves from these `blocks` of particles. A proposal that lies far beyond all of
    /// them in the prior's tail is all but sure to be refused, and can take a solver a hundred times
    /// its usual steps. Refusing it unseen still leaves the whole density invariant.
    pub(crate) fn near(self, blocks: &[Columns], rng: &mut Rng) -> Self {
        /// The nats by which a proposal's log prior may always fall short of the lowest particle's.
        const LEAST_REACH: f64 = 5.0;
        /// Rows that have drawn the particles into the prior's tail will draw them further. So the
        /// reach grows by this much for each nat that they are below the prior's own draws.
        const REACH_PER_DEPTH: f64 = 2.0;
        const PRIOR_DRAWS: usize = 32;
        if !self.model.has_calls {
            return self;
        }
        let ln_priors_of = |z: &Columns| {
            let theta = self.scope.constrain.values(z, &[]);
            theta[theta.width() - 1].to_vec()
        };
        let mean = |values: &[f64]| slices::sum(values) / values.len() as f64;
        let ln_priors: Vec<f64> = blocks.iter().flat_map(ln_priors_of).collect();
        let lowest = ln_priors.iter().copied().fold(f64::INFINITY, f64::min);
        let usual = mean(&ln_priors_of(&self.prior_draws(PRIOR_DRAWS, rng)));
        let depth = (usual - mean(&ln_priors)).max(0.0);
        Self { least_ln_prior: Some(lowest - LEAST_REACH - REACH_PER_DEPTH * depth), ..self }
    }

    /// Writes θ at the coordinates `z`, and then their log prior density. Beyond the target's reach θ
    /// is NaN, which no solver or function from outside is run for.
    pub(super) fn constrain(&self, z: &Columns, theta: &mut Columns) {
        self.scope.constrain.eval(z, &[], theta);
        let Some(least) = self.least_ln_prior else { return };
        let last = theta.width() - 1;
        let is_beyond = |&lane: &usize| theta[last][lane] < least || theta[last][lane].is_nan();
        let beyond: Vec<usize> = (0..z.len()).filter(is_beyond).collect();
        for lane in beyond {
            theta.blank_lane(lane);
            theta[last][lane] = f64::NEG_INFINITY;
        }
    }

    pub(crate) fn device(&self) -> Option<Device> {
        self.model.device(self.backend)
    }

    /// Whether many particles are better evaluated all at once than block by block.
    pub(crate) fn joins_blocks(&self) -> bool {
        self.device().is_some() || self.model.functions.wants_gathering()
    }

    /// The rows that count, with the power of their likelihood.
    pub(crate) fn powers(&self) -> impl Iterator<Item = (&'a Data, f64)> {
        let newest = self.newest.filter(|_| self.power > 0.0).map(|newest| (newest, self.power));
        [(self.past, 1.0)].into_iter().chain(newest)
    }

    /// The operations in one particle's density.
    pub(crate) fn work(&self) -> usize {
        self.scope.constrain.work() + self.powers().map(|(data, _)| data.work()).sum::<usize>()
    }

    /// Fills a block's cached densities from its coordinates.
    /// Invalid arguments give no likelihood, and are counted where the log prior is above `floor`.
    pub(crate) fn evaluate(
        &self,
        block: &mut Columns,
        wanted: Wanted,
        floor: f64,
        scratch: &mut Scratch,
    ) -> Faults {
        let past = Some(self.past).filter(|_| wanted == Wanted::All);
        let parts = [(past, Cached::Past), (self.newest, Cached::Newest)];
        let parts = parts.into_iter().filter_map(|(data, cached)| Some((data?, cached)));
        match self.device() {
            Some(device) => self.fill_on(&device, block, parts.clone()),
            None => self.fill(block, parts.clone(), scratch),
        }
        let mut faults = Faults::default();
        parts.for_each(|(_, cached)| self.rule_out_invalid(block, cached, floor, &mut faults));
        if let Some(origin) = self.origin {
            let ln_origin = origin.ln_density(block);
            let ln_prior = Cached::LnPrior.of(block);
            let ratios = ln_prior.iter().zip(Cached::Past.of(block)).zip(&ln_origin);
            let ratios: Vec<f64> = ratios
                .map(|((prior, past), origin)| (prior + past - origin).max(f64::NEG_INFINITY))
                .collect();
            Cached::Newest.of_mut(block).copy_from_slice(&ratios);
            Cached::LnPrior.of_mut(block).copy_from_slice(&ln_origin);
            Cached::Past.of_mut(block).fill(0.0);
        }
        faults
    }

    /// Writes the log prior density, and the log likelihood of each of `parts`.
    fn fill(
        &self,
        block: &mut Columns,
        parts: impl Iterator<Item = (&'a Data, Cached)>,
        Scratch { theta, terms }: &mut Scratch,
    ) {
        self.constrain(block, theta);
        Cached::LnPrior.of_mut(block).copy_from_slice(&theta[theta.width() - 1]);
        parts.for_each(|(data, cached)| data.ln_likelihood(theta, terms, cached.of_mut(block)));
    }

    fn fill_on(
        &self,
        device: &Device,
        block: &mut Columns,
        parts: impl Iterator<Item = (&'a Data, Cached)>,
    ) {
        let z = device.upload_columns(block, self.scope.len(), Way::Across);
        let theta = self.scope.constrain.apply(device, &z, &Rows::one(&[]));
        let (mut places, mut grids): (Vec<Cached>, Vec<Grid>) = parts
            .map(|(data, cached)| (cached, Resident::new(device, data).ln_likelihood(&theta)))
            .unzip();
        places.push(Cached::LnPrior);
        grids.push(theta[theta.len() - 1].clone());
        for (cached, fetched) in places.into_iter().zip(device.download(&grids)) {
            fetched.write(cached.of_mut(block));
        }
    }

    fn rule_out_invalid(
        &self,
        block: &mut Columns,
        cached: Cached,
        floor: f64,
        faults: &mut Faults,
    ) {
        if slices::all_below_infinity(cached.of(block)) {
            return;
        }
        let mut invalid = Vec::new();
        for lane in 0..block.len() {
            let value = &mut cached.of_mut(block)[lane];
            if *value < f64::INFINITY {
                continue;
            }
            *value = f64::NEG_INFINITY;
            if Cached::LnPrior.of(block)[lane] > floor {
                invalid.push(lane);
            }
        }
        let theta_of = |&lane: &usize| {
            let mut theta = self.scope.constrain.at(&block.lane(lane), &[]);
            theta.pop();
            theta
        };
        // The model need not be defined for parameters that one of the rows rules out.
        let matters = |theta: &Vec<f64>| {
            ![Some(self.past), self.newest].iter().flatten().any(|data| data.rules_out(theta))
        };
        if let Some(theta) = invalid.iter().take(EXAMINED).map(theta_of).find(matters) {
            faults.absorb(Faults { count: invalid.len(), example: Some(theta) });
        }
    }

    /// Adds `sign` times each particle's log density to `out`.
    pub(crate) fn add_ln_density(&self, block: &Columns, sign: f64, out: &mut [f64]) {
        let parts = [Cached::LnPrior, Cached::Past, Cached::Newest].map(|part| part.of(block));
        slices::add_tempered(out, sign, parts, self.power);
    }

    /// The scope's coordinates of so many draws from the prior.
    pub(crate) fn prior_draws(&self, count: usize, rng: &mut Rng) -> Columns {
        let Self { model, scope, .. } = self;
        // An invalid draw is too rare to have shown at the start, and any point will do for it.
        let draws = model.prior.sample_coordinates(count, None, rng);
        draws.map_or_else(|_| Columns::new(count, scope.len()), |z| z.columns(&scope.places))
    }

    /// A block at these coordinates, with equal weights.
    pub(crate) fn block(&self, z: &Columns) -> Columns {
        let mut block = blank_block(z);
        self.evaluate(&mut block, Wanted::All, f64::INFINITY, &mut Scratch::default());
        block
    }

    pub(crate) fn ln_density(&self, z: &Columns) -> Vec<f64> {
        let mut densities = vec![0.0; z.len()];
        self.add_ln_density(&self.block(z), 1.0, &mut densities);
        densities
    }
}
