//! The parameters that the rows have touched.
//!
//! Given these, all others still follow their prior. So the particles hold only these, and a
//! subject who has not been measured costs nothing.

use std::sync::OnceLock;

use super::roles::Coordinate;
use super::site::PriorSite;
use crate::backends::Function;
use crate::distributions::Transform;
use crate::graph::Graph;
use crate::model::likelihood::curvature::Curvature;

pub(crate) struct Scope {
    /// Which of the prior's sites are inside. So are all that their priors depend on.
    pub(crate) sites: Vec<bool>,
    /// Each coordinate's place among all of the model's.
    pub(crate) places: Vec<usize>,
    pub(crate) coordinates: Vec<Coordinate>,
    /// From these coordinates to θ, which is NaN outside the scope, and then their log density.
    pub(crate) constrain: Function,
    /// The prior's, for each split.
    pub(crate) curvatures: [OnceLock<Option<Curvature>>; 2],
}

impl Scope {
    pub(crate) fn new(all: &[PriorSite], coordinates: &[Coordinate], sites: Vec<bool>) -> Self {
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

    /// The same, but with no density where a coordinate is below its floor. `floors` pairs them with
    /// their places among all of the model's.
    pub(crate) fn floored(&self, floors: &[(usize, f64)]) -> Self {
        let graph = Graph::default();
        let z = graph.lanes(0..self.len());
        let mut outputs = self.constrain.inline(&graph, &z, &[]);
        let last = outputs.len() - 1;
        for (&z, place) in z.iter().zip(&self.places) {
            for (_, floor) in floors.iter().filter(|(own, _)| own == place) {
                outputs[last] = z.ge(*floor).select(outputs[last], f64::NEG_INFINITY);
            }
        }
        Self {
            sites: self.sites.clone(),
            places: self.places.clone(),
            coordinates: self.coordinates.clone(),
            constrain: Function::new(&graph, z.len(), 0, &outputs),
            curvatures: Default::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.places.len()
    }
}
