//! The prior over all parameters θ, and its image in the sampler's coordinates z.

use std::ops::Range;
use std::sync::Arc;

use super::hierarchy::Hierarchy;
use super::roles::{Coordinate, Split};
use super::scope::Scope;
use super::site::PriorSite;
use crate::backends::{Columns, Function};
use crate::distributions::{ScalarPrior, Transform};
use crate::error::Result;
use crate::graph::{Expr, Graph};
use crate::model::likelihood::curvature::Curvature;
use crate::rng::Rng;

#[derive(Clone)]
pub(crate) struct JointPrior {
    pub(crate) sites: Vec<PriorSite>,
    /// All parameters.
    pub(crate) whole: Arc<Scope>,
    pub(crate) hierarchy: Option<Hierarchy>,
    density: Function,
    target_density: Function,
    dependent_density: Function,
    effects_density: Function,
}

impl JointPrior {
    pub(crate) fn new(sites: Vec<PriorSite>, coordinates: &[Coordinate]) -> Self {
        let graph = Graph::default();
        let theta = graph.lanes(0..sites.last().map_or(0, |site| site.columns.end));
        let density = |counts: fn(&PriorSite) -> bool| {
            let counted = sites.iter().filter(|site| counts(site));
            let terms =
                counted.map(|site| site.ln_density(&theta[site.columns.clone()], &theta, true));
            Function::new(&graph, theta.len(), 0, &[graph.sum(terms)])
        };
        Self {
            whole: Arc::new(Scope::new(&sites, coordinates, vec![true; sites.len()])),
            hierarchy: Hierarchy::new(&sites, coordinates),
            density: density(|_| true),
            target_density: density(|site| site.target),
            dependent_density: density(|site| !site.each && site.fixed_arguments().is_none()),
            effects_density: density(|site| site.each),
            sites,
        }
    }

    /// The number of scalars in θ.
    pub(crate) fn width(&self) -> usize {
        self.sites.last().map_or(0, |site| site.columns.end)
    }

    pub(crate) fn ln_density(&self, theta: &[f64]) -> f64 {
        self.density.at(theta, &[])[0]
    }

    pub(crate) fn supports(&self, theta: &[f64]) -> bool {
        self.ln_density(theta) > f64::NEG_INFINITY
    }

    /// The log density of the parameters whose priors depend on others, but for a subject's effects.
    pub(crate) fn dependent_density(&self, theta: &Columns) -> Vec<f64> {
        self.dependent_density.values(theta, &[])[0].to_vec()
    }

    /// The log density of a subject's effects, given the shared parameters.
    pub(crate) fn effects_density(&self, theta: &Columns) -> Vec<f64> {
        self.effects_density.values(theta, &[])[0].to_vec()
    }

    /// The continuous scalars whose priors have constant arguments, each as its column and its prior.
    pub(crate) fn scalar_priors(&self) -> impl Iterator<Item = (usize, ScalarPrior)> {
        self.sites.iter().flat_map(|site| {
            let marginals =
                |arguments| ScalarPrior::marginals(site.prior, arguments, site.columns.len());
            site.columns.clone().zip(site.fixed_arguments().map(marginals).unwrap_or_default())
        })
    }

    /// Whether some coordinates are targets and others are not.
    pub(crate) fn has_nuisance(&self) -> bool {
        self.sites.iter().any(|site| site.target) && self.sites.iter().any(|site| !site.target)
    }

    /// The coordinates of every value of θ, if all parameters are discrete and have at most `most`
    /// values between them.
    pub(crate) fn atoms(&self, most: usize) -> Option<Columns> {
        let cells = |coordinate: &Coordinate| match coordinate.transform {
            Transform::Integer { cells } => cells,
            _ => None,
        };
        let cells: Vec<(f64, f64)> =
            self.whole.coordinates.iter().map(cells).collect::<Option<_>>()?;
        let count: f64 = cells.iter().map(|(_, values)| values).product();
        if count > most as f64 {
            return None;
        }
        let mut z = Columns::new(count as usize, cells.len());
        let mut stride = 1;
        for (column, &(lowest, values)) in cells.iter().enumerate() {
            for (atom, z) in z[column].iter_mut().enumerate() {
                *z = lowest + (atom / stride % values as usize) as f64 + 0.5;
            }
            stride *= values as usize;
        }
        Some(z)
    }

    /// Independent draws of θ.
    pub(crate) fn sample(&self, count: usize, rng: &mut Rng) -> Result<Columns> {
        let mut theta = Columns::default();
        self.sample_into(count, None, rng, &mut theta)?;
        Ok(theta)
    }

    /// With `held`, the targets keep their values in it, and the draws need [`Self::held_weights`].
    pub(crate) fn sample_into(
        &self,
        count: usize,
        held: Option<&[f64]>,
        rng: &mut Rng,
        theta: &mut Columns,
    ) -> Result<()> {
        theta.reshape(count, self.width());
        for site in &self.sites {
            match held.filter(|_| site.target) {
                Some(held) => site.columns.clone().for_each(|i| theta[i].fill(held[i])),
                None => site.sample(theta, rng)?,
            }
        }
        Ok(())
    }

    /// The same shared parameters, with the effects of a new subject.
    pub(crate) fn with_new_subject(&self, theta: &[f64], rng: &mut Rng) -> Result<Vec<f64>> {
        let mut theta = Columns::one(theta);
        self.sites
            .iter()
            .filter(|site| site.each)
            .try_for_each(|site| site.sample(&mut theta, rng))?;
        Ok(theta.lane(0))
    }

    /// Independent draws of z, with the targets held as in [`Self::sample_into`].
    pub(crate) fn sample_coordinates(
        &self,
        count: usize,
        held: Option<&[f64]>,
        rng: &mut Rng,
    ) -> Result<Columns> {
        let mut theta = Columns::new(count, self.width());
        let mut z = Columns::new(count, self.whole.len());
        for site in &self.sites {
            match held.filter(|_| site.target) {
                Some(held) => {
                    site.columns.clone().for_each(|i| theta[i].fill(held[i]));
                    site.fill_coordinates(&theta, &mut z, rng);
                }
                None => site.sample_both(&mut theta, &mut z, rng)?,
            }
        }
        Ok(z)
    }

    /// The places in z of each simplex.
    pub(crate) fn simplices(&self) -> impl Iterator<Item = &Range<usize>> {
        self.sites
            .iter()
            .filter(|site| site.transform == Transform::Simplex)
            .map(|site| &site.places)
    }

    /// The scalar of θ that the coordinate at this `place` of z stands for.
    pub(crate) fn column_of(&self, place: usize) -> usize {
        let site = &self.sites[self.sites.partition_point(|site| site.places.end <= place)];
        site.columns.start + place - site.places.start
    }

    /// The log importance weights of draws with held targets: the targets' density given the rest.
    pub(crate) fn held_weights(&self, theta: &Columns) -> Columns {
        self.target_density.values(theta, &[])
    }

    /// All of z at each θ. Where many coordinates stand for one value, it is drawn from among them.
    pub(crate) fn coordinates(&self, theta: &Columns, rng: &mut Rng) -> Columns {
        let mut z = Columns::new(theta.len(), self.whole.len());
        self.sites.iter().for_each(|site| site.fill_coordinates(theta, &mut z, rng));
        z
    }

    /// From the coordinates of `scope` to their log density, without the terms of any held targets.
    pub(crate) fn free_density(&self, scope: &Scope, holds_targets: bool) -> Function {
        let graph = Graph::default();
        let z = graph.lanes(0..scope.len());
        let mut theta = vec![graph.constant(f64::NAN); self.width()];
        let mut terms = Vec::new();
        let mut first = 0;
        for (site, _) in self.sites.iter().zip(&scope.sites).filter(|(_, inside)| **inside) {
            let own = &z[first..first + site.places.len()];
            let ln_density = site.place(own, Transform::Identity, &mut theta);
            terms.extend((!(holds_targets && site.target)).then_some(ln_density));
            first += own.len();
        }
        Function::new(&graph, z.len(), 0, &[graph.sum(terms)])
    }

    /// All of z, from the coordinates of `scope`. The others are drawn from their prior given those.
    pub(crate) fn complete(&self, scope: &Scope, known: &Columns, rng: &mut Rng) -> Columns {
        let mut z = Columns::new(known.len(), self.whole.len());
        for (column, &place) in scope.places.iter().enumerate() {
            z[place].copy_from_slice(&known[column]);
        }
        let mut theta = Columns::new(known.len(), self.width());
        for (site, &inside) in self.sites.iter().zip(&scope.sites) {
            // The prior's own draws were all valid, so a failure is of a vanishing share of the
            // mass. Such a site stays at z = 0.
            if inside || site.sample_both(&mut theta, &mut z, rng).is_err() {
                site.fill_values(&z, &mut theta);
            }
        }
        z
    }

    /// The scope for rows that read these scalars of θ: `present` itself, if that is the one.
    pub(crate) fn scope(&self, read: &[bool], present: &Arc<Scope>) -> Arc<Scope> {
        let mut needed = read.to_vec();
        let mut sites = vec![false; self.sites.len()];
        // Targets are held fixed to draw the rest, so the particles must have them.
        let keeps_targets = self.has_nuisance();
        for (site, inside) in self.sites.iter().zip(&mut sites).rev() {
            *inside =
                needed[site.columns.clone()].contains(&true) || (keeps_targets && site.target);
            if *inside && site.fixed_arguments().is_none() {
                site.arguments.lanes_read(|_| true).into_iter().for_each(|i| needed[i] = true);
            }
        }
        if sites == present.sites { Arc::clone(present) } else { self.scope_of_sites(sites) }
    }

    /// The scope that has these of the prior's `sites`, or the whole if it would have none.
    pub(crate) fn scope_of_sites(&self, sites: Vec<bool>) -> Arc<Scope> {
        if !sites.contains(&true) || !sites.contains(&false) {
            Arc::clone(&self.whole)
        } else {
            Arc::new(Scope::new(&self.sites, &self.whole.coordinates, sites))
        }
    }

    /// Over the sites of `scope`.
    pub(crate) fn curvature<'s>(&self, scope: &'s Scope, split: Split) -> Option<&'s Curvature> {
        let build = || {
            let graph = Graph::default();
            let points = graph.lanes(0..self.whole.len());
            let mut theta = vec![graph.constant(f64::NAN); self.width()];
            let mut ln_density = graph.constant(0.0);
            let mut terms = Vec::new();
            for (site, _) in self.sites.iter().zip(&scope.sites).filter(|(_, inside)| **inside) {
                let chart = self.chart(site, split);
                let point = &points[site.places.clone()];
                ln_density = ln_density + site.place(point, chart, &mut theta);
                terms.extend(site.information(&chart.unconstrain(point), &theta));
            }
            let is_free = |place: usize| self.whole.coordinates[place].chart(split).is_some();
            Curvature::new(is_free, (&points, 0), ln_density, &terms)
        };
        scope.curvatures[split as usize].get_or_init(build).as_ref()
    }

    /// The scale on which the split sees a site.
    pub(crate) fn chart(&self, site: &PriorSite, split: Split) -> Transform {
        self.whole.coordinates[site.places.start].chart(split).unwrap_or(Transform::Identity)
    }

    /// θ from all of the coordinates, as the split sees them.
    pub(crate) fn charted_values<'g>(&self, points: &[Expr<'g>], split: Split) -> Vec<Expr<'g>> {
        let mut theta = vec![points[0]; self.width()];
        for site in &self.sites {
            site.place(&points[site.places.clone()], self.chart(site, split), &mut theta);
        }
        theta
    }
}
