//! The parameters that the rows have touched.
//!
//! Given these, all others still follow their prior. So the particles hold only these, and a
//! subject who has not been measured costs nothing.

use std::sync::{Arc, OnceLock};

use super::curvature::Curvature;
use super::joint_prior::JointPrior;
use super::prior_site::PriorSite;
use super::roles::{Coordinate, Split};
use crate::backends::Function;
use crate::distributions::Transform;
use crate::graph::Graph;

pub(crate) struct Scope {
    /// Which of the prior's sites are inside. So are all that their priors depend on.
    pub(crate) sites: Vec<bool>,
    /// Each coordinate's place among all of the model's.
    pub(crate) places: Vec<usize>,
    pub(crate) coordinates: Vec<Coordinate>,
    /// From these coordinates to θ, which is NaN outside the scope, and then their log density.
    pub(crate) constrain: Function,
    /// For each [`Split`].
    curvatures: [OnceLock<Option<Curvature>>; 2],
}

impl Scope {
    pub(super) fn new(all: &[PriorSite], coordinates: &[Coordinate], sites: Vec<bool>) -> Self {
        let graph = Graph::default();
        let width = all.last().map_or(0, |site| site.columns.end);
        let mut theta = vec![graph.constant(f64::NAN); width];
        let mut ln_density = graph.constant(0.0);
        let mut places = Vec::new();
        for (site, _) in all.iter().zip(&sites).filter(|(_, inside)| **inside) {
            let z = graph.lanes(places.len()..places.len() + site.places.len());
            ln_density = ln_density + site.place(&z, Transform::Identity, &mut theta);
            places.extend(site.places.clone());
        }
        theta.push(ln_density);
        Self {
            coordinates: places.iter().map(|&place| coordinates[place]).collect(),
            constrain: Function::new(&graph, places.len(), 0, &theta),
            curvatures: Default::default(),
            sites,
            places,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.places.len()
    }

    /// Of the prior.
    pub(crate) fn curvature(&self, prior: &JointPrior, split: Split) -> Option<&Curvature> {
        let build = || {
            let graph = Graph::default();
            let points = graph.lanes(0..prior.whole.len());
            let mut theta = vec![graph.constant(f64::NAN); prior.width()];
            let mut ln_density = graph.constant(0.0);
            let mut terms = Vec::new();
            for (site, _) in prior.sites.iter().zip(&self.sites).filter(|(_, inside)| **inside) {
                let chart = prior.chart(site, split);
                let point = &points[site.places.clone()];
                ln_density = ln_density + site.place(point, chart, &mut theta);
                terms.extend(site.information(&chart.unconstrain(point), &theta));
            }
            Curvature::new(prior, split, (&points, 0), ln_density, &terms)
        };
        self.curvatures[split as usize].get_or_init(build).as_ref()
    }
}

impl JointPrior {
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
        if sites == present.sites {
            Arc::clone(present)
        } else if !sites.contains(&true) || !sites.contains(&false) {
            Arc::clone(&self.whole)
        } else {
            Arc::new(Scope::new(&self.sites, &self.whole.coordinates, sites))
        }
    }
}
